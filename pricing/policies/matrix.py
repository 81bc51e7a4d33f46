"""The rows of the spread matrix as data: a curve by term, or an issuer's flat spread.

The keys of the two kinds never meet, so a policy's key names its row.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Self

from instruments.models import Issuer
from instruments.products import Family
from mam.core import bulk
from mam.core.messages import Message, msg, noop
from pricing.policies.content import joined
from pricing.policies.curve_evidence import Vertex, pack_vertices
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.ratings import Buckets, bucket_label
from pricing.policies.kinds.spread_curve import (
    FAMILIES,
    PERCENT,
    SPREAD,
    SpreadCurve,
    spread_at,
)

Spread = SpreadCurve | IssuerSpread
ROW_KINDS = (SpreadCurve.kind, IssuerSpread.kind)

PREMIUM, FLAT = "premium", "flat"
UNITS = {
    SPREAD: noop("CDI +"),
    PERCENT: noop("% of CDI"),
    PREMIUM: noop("Senior +"),
    FLAT: noop("CDI +"),
}
# The matrix has one table for each family, and one for the flat spreads.
SECTIONS = FAMILIES | {FLAT: noop("Committee's flat spreads by issuer")}

MONTH, YEAR = 21, 252
# A flat spread has no terms. These stand for its two columns.
ANY_TERM, SUBORDINATED = -2, -1
_SHORT = (126, 252, 504, 756, 1260)
_USUAL_TERMS = {Family.BANK_SENIOR: _SHORT, Family.DPGE: _SHORT, FLAT: (ANY_TERM, SUBORDINATED)}
_LONG = (*_SHORT, 1764, 2520)
MOST_COLUMNS = 9


class Figures(NamedTuple):
    """What a row says, in one of `UNITS`."""

    unit: str
    vertices: tuple[Vertex, ...]

    @classmethod
    def of(cls, spread: Spread) -> Self:
        if isinstance(spread, SpreadCurve):
            return cls(PREMIUM if spread.is_premium else spread.unit, spread.vertices)
        both = ((ANY_TERM, spread.spread), (SUBORDINATED, spread.subordinated_premium))
        return cls(FLAT, tuple((du, figure) for du, figure in both if figure is not None))

    @property
    def terms(self) -> tuple[int, ...]:
        return tuple(du for du, _ in self.vertices)

    @property
    def unit_label(self) -> Message:
        return Message(UNITS[self.unit])

    def at(self, du: int) -> Decimal | None:
        own = dict(self.vertices).get(du)
        return spread_at(self.vertices, du) if own is None and self.unit != FLAT else own

    def fits(self, columns: Collection[int]) -> bool:
        return all(du in columns for du in self.terms)

    def in_words(self) -> Message:
        pairs = (joined([term_label(du), figure], ": ") for du, figure in self.vertices)
        return joined([self.unit_label, joined(list(pairs), "; ")], " ")

    def to_json(self) -> list[Any]:
        return [self.unit, pack_vertices(self.vertices)]

    @classmethod
    def from_json(cls, data: Sequence[Any]) -> Self:
        return cls(data[0], tuple((du, Decimal(figure)) for du, figure in data[1]))


def with_figures(spread: Spread, figures: Figures) -> Spread:
    """The same row, saying this. A curve loses its sample."""
    if isinstance(spread, IssuerSpread):
        given = dict(figures.vertices)
        return IssuerSpread(
            issuer=spread.issuer,
            spread=given.get(ANY_TERM, Decimal(0)),
            subordinated_premium=given.get(SUBORDINATED),
        )
    return spread.model_copy(
        update={
            "unit": PERCENT if figures.unit == PERCENT else SPREAD,
            "whole": figures.unit == SPREAD and PREMIUM in units_of(spread),
            "vertices": figures.vertices,
            "sampled_on": None,
        }
    )


def subject_of(spread: Spread) -> Spread:
    """Only what the row is for, with no figures."""
    return with_figures(spread, Figures(PREMIUM, ()))


def units_of(spread: Spread) -> tuple[str, ...]:
    """Those that the row may be in."""
    if isinstance(spread, IssuerSpread):
        return (FLAT,)
    has_senior = spread.family == Family.BANK_SUBORDINATED and not spread.asset
    return (SPREAD, PERCENT, PREMIUM) if has_senior else (SPREAD, PERCENT)


def section_of(spread: Spread) -> str:
    return spread.family if isinstance(spread, SpreadCurve) else FLAT


def term_label(du: int) -> Message:
    if du < 0:
        return msg("Any term") if du == ANY_TERM else msg("Premium if subordinated")
    if du % YEAR == 0:
        return msg("%(years)sy", years=du // YEAR)
    return msg("%(du)s du", du=du) if du % MONTH else msg("%(months)sm", months=du // MONTH)


def columns_for(section: str, rows: Iterable[Figures]) -> list[int]:
    """The usual terms, and those of as many rows as fit, the commonest first."""
    columns = set(_USUAL_TERMS.get(section, _LONG))
    for terms, _ in Counter(figures.terms for figures in rows).most_common():
        if len(columns.union(terms)) <= MOST_COLUMNS:
            columns.update(terms)
    return sorted(columns)


def issuers_of(spreads: Iterable[Spread]) -> dict[int, Issuer]:
    ids = {spread.issuer for spread in spreads if spread.issuer}
    return {issuer.pk: issuer for issuer in Issuer.objects.filter(pk__in=bulk.among(ids))}


def name_of(spread: Spread, issuers: Mapping[int, Issuer]) -> Message:
    """Within its section. Unlike a policy's title, it takes no query."""
    if isinstance(spread, IssuerSpread):
        return joined([issuers[spread.issuer].name])
    holder = issuers[spread.issuer].name if spread.issuer else spread.asset
    name = holder or bucket_label(spread.bucket) or msg("Any bucket")
    return joined([name, *spread.narrowing()], " · ")


def place_of(spread: Spread, issuers: Mapping[int, Issuer], buckets: Buckets) -> tuple[Any, ...]:
    """By section: the buckets from the best, any bucket, then issuers and assets by name."""
    names, section = buckets.names(), list(SECTIONS).index(section_of(spread))
    bucket, asset = getattr(spread, "bucket", ""), getattr(spread, "asset", "")
    issuer = issuers[spread.issuer].search if spread.issuer else ""
    rank = names.index(bucket) if bucket in names else len(names)
    return section, asset, issuer, rank, spread.key()
