"""The code under which the register has what someone typed.

A CNPJ is one code however it is punctuated. An asset keeps the spelling that it was registered
with, because other programs look for that one in exports.
"""

from collections.abc import Collection, Iterable

from django.db.models import Q, QuerySet

from instruments.merges import Merges
from instruments.models import Asset
from instruments.products import cnpj_in, normal_code


class Cnpj(str):
    """A code that equals every spelling of its CNPJ, and remembers its own."""

    typed: str


def read_code(text: str) -> str:
    code, typed = normal_code(text), " ".join(text.upper().split())
    if code == typed or not cnpj_in(code):
        return code
    cnpj = Cnpj(code)
    cnpj.typed = typed
    return cnpj


def registered_code(text: str) -> str:
    """As the register has it, or would take it."""
    code = read_code(text)
    if isinstance(code, Cnpj) and Asset.objects.filter(code=code.typed).exists():
        return code.typed
    return spellings([code]).get(code, code)


def spellings(codes: Collection[str]) -> dict[str, str]:
    """For results of `read_code`, the register's spelling or, for a new CNPJ, the typed one."""
    typed: dict[str, str] = {code: code.typed for code in codes if isinstance(code, Cnpj)}
    for plain in Asset.objects.filter(code__in=typed).values_list("code", flat=True):
        typed[plain] = plain
    return {str(code): spelt for code, spelt in typed.items()} | older_spellings(codes)


def older_spellings(codes: Iterable[str]) -> dict[str, str]:
    """For those of these normal codes that are registered under another spelling, that one."""
    if not (cnpjs := {code for code in codes if len(code) == 14 and cnpj_in(code)}):
        return {}
    found = {cnpj: assets for cnpj, assets in spelt_otherwise().items() if cnpj in cnpjs}
    for plain in Asset.objects.filter(code__in=found):
        found[plain.code].insert(0, plain)
    twins = Merges.of().assets if found else {}
    chosen = {
        cnpj: min(assets, key=lambda one: (one.pk in twins, one.terms_id is None)).code
        for cnpj, assets in found.items()
    }
    return {cnpj: code for cnpj, code in chosen.items() if code != cnpj}


def spelt_otherwise() -> dict[str, list[Asset]]:
    """By CNPJ, the assets whose code is that CNPJ with punctuation or without its first zeros."""
    found: dict[str, list[Asset]] = {}
    for asset in _possibly_cnpjs().order_by("pk"):
        if (cnpj := cnpj_in(asset.code)) and cnpj != asset.code:
            found.setdefault(cnpj, []).append(asset)
    return found


def _possibly_cnpjs() -> QuerySet[Asset]:
    numbers = Asset.objects.filter(Q(code__contains="/") | Q(code__regex=r"^[0-9][0-9. -]+$"))
    return numbers.exclude(code__regex=r"^[0-9]{14}$")
