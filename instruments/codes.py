"""The code under which the register has what someone typed.

That may be the asset's own code, its ISIN, the house's internal code or its fund's CNPJ. A twin's
code stays as it is, to be read through `Merges`, so that undoing the merge gives its rows back.

A CNPJ is one code however it is punctuated. An asset keeps the spelling that it was registered
with, because other programs look for that one in exports.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from django.db.models import Q, QuerySet

from instruments.merges import Merges
from instruments.models import Asset, AssetTerms
from instruments.own_codes import ambiguous, code_key, code_shape, repeated
from instruments.products import cnpj_in, normal_code
from instruments.products.equities import FUND_CNPJ, SUBCLASS
from instruments.registry import IN_LIMIT
from mam.core import bulk
from mam.core.errors import Refused
from mam.core.messages import Message, msg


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
    """The own code of the asset that this names, or the one that a new asset would take.

    Raises `Refused` where it names several.
    """
    return registered_codes([text])[0]


def registered_codes(texts: Sequence[str]) -> list[str]:
    codes = [spelt_code(text) for text in texts]
    found = resolved(codes)
    for refusal in (one for one in found.values() if isinstance(one, Refused)):
        raise refusal
    return [str(found.get(code, code)) for code in codes]


def resolved(codes: Collection[str], by_cnpj: bool = True) -> dict[str, str | Refused]:
    """For those of these codes that are not an asset's own: that one, or why there is none."""
    return {
        code: named[0] if len(named) == 1 else Refused(ambiguous(code, *named[:2]))
        for code, named in also_called(codes, by_cnpj).items()
    }


def also_called(codes: Collection[str], by_cnpj: bool = True) -> dict[str, list[str]]:
    """The own codes of the assets that each names through an ISIN, an internal code or a CNPJ.

    An asset with terms keeps its own code from another's ISIN or CNPJ, as twins often share those.
    Another's internal code makes it ambiguous. One with no terms gives way.
    """
    internal, public = _by_internal_code(codes), _by_public_code(codes, by_cnpj)
    if not (internal or public):
        return {}
    merges, asked = Merges.of(), {*internal, *public}
    own = assets_among("code", asked, "terms")
    taken = {code for code, terms in own if terms or code in merges.codes}
    found = {}
    for code in asked:
        named = internal.get(code, []) + ([code] if code in taken else public.get(code, []))
        kept = sorted({merges.code(one) for one in named})
        if kept != [merges.code(code)]:
            found[code] = kept
    return found


def assets_called(text: str) -> QuerySet[Asset]:
    """Each asset that has this among its codes. A twin's code gives the asset that stays."""
    code, merges = spelt_code(text), Merges.of()
    return Asset.objects.filter(code__in=also_called([code]).get(code, [merges.code(code)]))


def with_code(text: str, via: str = "asset__") -> Q:
    """A filter on rows about the assets that have this code. It is empty for a blank."""
    return Q(**{f"{via}pk__in": assets_called(text)}) if text.strip() else Q()


def _by_internal_code(codes: Collection[str]) -> dict[str, list[str]]:
    assets = Asset.objects.filter(terms__internal_code__gt="") if codes else Asset.objects.none()
    # A number may be stored in another form, so only a word narrows the search.
    if len(codes) == 1 and not (word := code_key(min(codes))).isdigit():
        assets = assets.filter(search__contains=word)
    owners = defaultdict(list)
    for internal, own in assets.values_list("terms__internal_code", "code"):
        owners[code_key(internal)].append(own)
    return {code: owners[key] for code in codes if owners and (key := code_key(code)) in owners}


def _by_public_code(codes: Collection[str], by_cnpj: bool) -> dict[str, list[str]]:
    found = defaultdict(list)
    isins = (code for code in codes if len(code) == 12 and code.isalnum())
    for isin, own in assets_among("terms__isin", isins, "code"):
        found[isin].append(own)
    if cnpjs := {cnpj: code for code in codes if by_cnpj and (cnpj := cnpj_in(code))}:
        quotas = Asset.objects.filter(terms__details__has_key=FUND_CNPJ.name)
        for details, own in quotas.values_list("terms__details", "code"):
            # A class's CNPJ does not say which of its subclasses is meant.
            if details and details[FUND_CNPJ.name] in cnpjs and not details.get(SUBCLASS.name):
                found[cnpjs[details[FUND_CNPJ.name]]].append(own)
    return found


def assets_among(field: str, values: Iterable[str], *more: str) -> Iterator[tuple[Any, ...]]:
    """That field and these others, of the assets that have one of any number of values in it."""
    for part in bulk.chunked(values, IN_LIMIT):
        yield from Asset.objects.filter(**{f"{field}__in": part}).values_list(field, *more)


def unknown_internal_codes(codes: Collection[str]) -> dict[str, Message]:
    """Those that no asset has, and that are written as only the house's own codes are."""
    # Codes that were taken back count too, since old files still use them.
    given = AssetTerms.objects.filter(internal_code__gt="").values_list("internal_code", flat=True)
    if not (shapes := set(map(code_shape, given.distinct()))):
        return {}
    alike = {code for code in set(codes) if code_shape(code) in shapes}
    alike -= {code for (code,) in assets_among("code", alike)}
    described = Asset.objects.exclude(terms=None).values_list("code", flat=True)
    usual = set(map(code_shape, described)) if alike else set()
    return {
        code: msg(
            "No asset has the code %(code)s, which looks like an internal code. Correct it, or "
            "first register the asset.",
            code=code,
        )
        for code in alike
        if code_shape(code) not in usual
    }


def internal_code_problems(given: Mapping[str, str]) -> Iterator[tuple[str, Message]]:
    """Of internal codes that were just stored, by own code: those that also name another asset."""
    typed = {own: normal_code(code) for own, code in given.items() if code}
    named, merges = also_called(set(typed.values())), Merges.of()
    for own, code in typed.items():
        if others := [one for one in named.get(code, ()) if one != merges.code(own)]:
            yield own, repeated(given[own], others[0])


def why_taken(code: str) -> Message | None:
    """Why a new asset cannot have this as its own code."""
    if Asset.objects.filter(code=code).exclude(terms=None).exists():
        return msg("%(code)s is already registered.", code=code)
    named = also_called([code], by_cnpj=False)
    return repeated(code, named[code][0]) if named else None


def spelt_code(text: str) -> str:
    """An asset's own code, as the register spells it or would take it."""
    # PostgreSQL refuses a null character.
    code = read_code(text.replace("\0", "\ufffd"))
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
