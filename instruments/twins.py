"""Records that look like one asset, or one issuer, registered twice."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from django.db.models import Count

from instruments.codes import also_called, spelt_otherwise
from instruments.merges import Merges
from instruments.models import Asset, Issuer, SndEntry
from mam.core.batches import CURRENT
from mam.core.messages import Message, msg
from mam.core.parsing import fold

# Words that are often left out of a firm's name.
_OPTIONAL = {"sa", "ltda", "limitada", "eireli", "epp", "me", "cia", "companhia"}
_OPTIONAL |= {"de", "da", "do", "das", "dos", "e"}
# What tells sister companies apart, such as Eólica II and Eólica III.
_NUMERAL = re.compile(r"\w*\d\w*|[ivxl]+|[a-z]")
# In a shorter name, one letter more or less is as likely another firm.
_LONG_ENOUGH = 10
# A CNPJ's first characters are the firm's, and the rest its branch's.
CNPJ_ROOT = 8


class Suspects(NamedTuple):
    twin: Asset | Issuer
    kept: Asset | Issuer
    why: Message


def twin_issuers(among: Collection[Issuer] | None = None) -> list[Suspects]:
    """Pairs of which at least one is among these. The one with a CNPJ, or the older, is to stay."""
    if among is not None and not among:
        return []
    wanted = None if among is None else {issuer.pk for issuer in among}
    issuers = Issuer.objects.exclude(pk__in=Merges.of().issuers).order_by("pk")
    seen: dict[object, list[Issuer]] = defaultdict(list)
    pairs: dict[tuple[int, int], Suspects] = {}
    for issuer in sorted(issuers, key=lambda one: not one.cnpj):
        root = issuer.cnpj[:CNPJ_ROOT]
        for key in {root or None, *_likenesses(issuer.name)} - {None}:
            for other in seen[key]:
                is_wanted = wanted is None or issuer.pk in wanted or other.pk in wanted
                if is_wanted and root in ("", other.cnpj[:CNPJ_ROOT]):
                    why = msg("Branches of one CNPJ") if root else msg("Nearly the same name")
                    pairs[other.pk, issuer.pk] = Suspects(issuer, other, why)
            seen[key].append(issuer)
    return [pairs[key] for key in sorted(pairs)]


def name_words(name: str) -> list[str]:
    """The words that tell a firm from others: no legal form, accents or punctuation."""
    plain = re.sub(r"\bs ?[./]? ?a\b", " ", fold(name))
    return [word for word in re.findall(r"[^\W_]+", plain) if word not in _OPTIONAL]


def _likenesses(name: str) -> Iterator[tuple[str, ...]]:
    """Names that differ only in punctuation, legal form or one letter share one of these."""
    words = name_words(name)
    numerals = [word for word in words if _NUMERAL.fullmatch(word)]
    letters = "".join(word for word in words if word not in numerals)
    if words:
        yield letters, *numerals
    if len(letters) >= _LONG_ENOUGH:
        yield from ((letters[:at] + letters[at + 1 :], *numerals) for at in range(len(letters)))


def notice_of(pair: Suspects) -> Message:
    return msg(
        "The issuer “%(twin)s” may be the same as “%(kept)s”. If it is, merge them under Twins.",
        twin=str(pair.twin),
        kept=str(pair.kept),
    )


def twin_assets() -> list[Suspects]:
    """Those of one CNPJ or one ISIN. SND's is to stay, else the one with terms, else the older."""
    by_cnpj = spelt_otherwise()
    for plain in Asset.objects.filter(code__in=by_cnpj):
        by_cnpj[plain.code].insert(0, plain)
    isins = Asset.objects.filter(terms__isin__gt="").values("terms__isin")
    repeated = isins.annotate(count=Count("pk")).filter(count__gt=1).values("terms__isin")
    by_isin = defaultdict(list)
    for asset in Asset.objects.filter(terms__isin__in=repeated).select_related("terms"):
        by_isin[asset.terms and asset.terms.isin].append(asset)
    # SND gives some series of one issue the same ISIN, and they are different papers.
    entries = CURRENT.filter(SndEntry.objects.filter(asset__terms__isin__in=repeated))
    official = set(entries.values_list("asset", flat=True))
    merged, pairs = Merges.of().assets, dict[int, Suspects]()
    for groups, why in ((by_isin, msg("The same ISIN")), (by_cnpj, msg("The same CNPJ"))):
        for group in groups.values():
            live = [asset for asset in group if asset.pk not in merged]
            live.sort(key=lambda asset: (asset.pk not in official, not asset.terms_id, asset.pk))
            pairs |= {
                twin.pk: Suspects(twin, live[0], why)
                for twin in live[1:]
                if twin.pk not in official
            }
    pairs |= {pair.twin.pk: pair for pair in _under_another_code() if pair.twin.pk not in pairs}
    return [pairs[pk] for pk in sorted(pairs)]


def _under_another_code() -> Iterator[Suspects]:
    """Registered by a file that came before the terms which gave another asset that code."""
    lacking = Asset.objects.filter(terms=None).exclude(pk__in=Merges.of().assets)
    named = also_called(list(lacking.values_list("code", flat=True)))
    sole = {code: own[0] for code, own in named.items() if len(own) == 1}
    found = Asset.objects.in_bulk([*sole, *sole.values()], field_name="code")
    for code, own in sole.items():
        yield Suspects(found[code], found[own], msg("One of its other codes"))
