"""The code under which the register has what someone typed.

`normal_code` spells a CNPJ without punctuation. An earlier release kept it as typed, and stored
prices and policies name such an asset by that spelling, so it keeps it.
"""

from collections.abc import Iterable

from django.db.models import Q, QuerySet

from instruments.merges import Merges
from instruments.models import Asset
from instruments.products import cnpj_in, normal_code


def registered_code(text: str) -> str:
    """`normal_code`, unless the asset is registered under another spelling of its CNPJ."""
    code, typed = normal_code(text), " ".join(text.upper().split())
    if code != typed and cnpj_in(code) and Asset.objects.filter(code=typed).exists():
        return typed
    return older_spellings([code]).get(code, code)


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
