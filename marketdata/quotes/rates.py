"""A rate as a broker writes it: a figure and its unit."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum

from mam.core.messages import msg
from mam.core.parsing import ParseError, excerpt, fold, number_readings, parse_number


class RateUnit(StrEnum):
    # `1,25`: whatever the paper is quoted in.
    BARE = ""
    # `14,3% a.a.`: a yearly rate, which does not say over what.
    YEARLY = "yearly"
    # `14,3% pré`
    FIXED = "fixed"
    # `112% CDI`
    PERCENT = "percent"
    # `DI+1,25`
    SPREAD = "spread"
    # `IPCA+7,2`
    REAL = "real"
    # `NTN-B 35 + 80`
    OVER_NTNB = "ntnb"


@dataclass(frozen=True)
class Rate:
    """`value` is always in %, so `B35+80` has 0.80."""

    value: Decimal
    unit: RateUnit = RateUnit.BARE
    # CDI, SELIC, IPCA, IGPM or PRE, where the unit names one.
    index: str = ""
    # The year in which the NTN-B matures.
    year: int | None = None

    def __str__(self) -> str:
        """As the market writes it, and as `parse_rate` reads it back."""
        figure, signed = (f"{self.value:{sign}f}".replace(".", ",") for sign in "-+")
        return {
            RateUnit.BARE: figure,
            RateUnit.YEARLY: f"{figure}% a.a.",
            RateUnit.FIXED: f"{figure}% pré",
            RateUnit.PERCENT: f"{figure}% {self.index}",
            RateUnit.OVER_NTNB: f"NTN-B {self.year}{signed}%",
        }.get(self.unit, f"{self.index}{signed}%")


NO_QUOTE = frozenset({"", "-", "--", "---", "n/d", "nd", "n.d.", "n/a", "na", "s/c", "sem cotacao"})
# Settles that 1.250 is no thousand.
PLAUSIBLE = (Decimal(-100), Decimal(900))
# Over an NTN-B, a whole figure with no unit is in basis points from here up.
_LEAST_POINTS = 5
# From here up, a figure with no unit is too large to be taken for a percentage.
_DOUBTFUL_POINTS = 20

_FIGURE = r"(?P<figure>\d+(?:[.,]\d+)?|[.,]\d+)"
_SCALE = r"(?: ?(?P<scale>%|bps?\b|pbs?\b))?"
_YEARLY = r"(?: ?(?:a\.? ?a\b\.?|ao ano\b))"
_DAILY = r"(?P<index>cdi|di|selic)"
_INDEX = r"(?P<index>cdi|di|selic|ipc-?a|igp-?m)"
_MARGIN = rf" ?(?:(?:\+ ?(?=-))?(?P<sign>[-+]) ?{_FIGURE}{_SCALE}{_YEARLY}?|flat\b)"
_PRE = r"pre(?:-?fixad[oa])?\b"
# Each way to write a rate with its unit, in text that went through `plain`.
SPELLINGS = tuple(
    (unit, re.compile(pattern, re.ASCII))
    for unit, pattern in (
        (RateUnit.OVER_NTNB, rf"(?:ntn-? ?)?b ?(?:20)?(?P<year>\d\d){_MARGIN}"),
        (RateUnit.SPREAD, rf"(?:100 ?% ?(?:d[oa] )?)?{_INDEX}{_MARGIN}"),
        (RateUnit.PERCENT, rf"{_FIGURE} ?%? ?(?:d[oa] )?{_DAILY}\b"),
        (RateUnit.FIXED, rf"{_FIGURE} ?%?{_YEARLY}? ?{_PRE}"),
        (RateUnit.FIXED, rf"{_PRE}:? ?{_FIGURE}(?: ?%)?{_YEARLY}?"),
        (RateUnit.YEARLY, rf"(?P<sign>[-+]?){_FIGURE} ?%?{_YEARLY}"),
    )
)
_DASHES = str.maketrans(dict.fromkeys("−–—‐", "-"))


def plain(text: str) -> str:
    return fold(text).translate(_DASHES)


def parse_rate(text: str) -> Rate | None:
    """Read `DI+1,25%`, `112% CDI`, `B35+80`, `IPCA+7,2`, `14,3% pré` or a bare number.

    `n/d`, a dash and a blank give None.
    """
    written = plain(text)
    if written in NO_QUOTE:
        return None
    for unit, spelling in SPELLINGS:
        if found := spelling.fullmatch(written):
            return _rate(unit, found.groupdict(), text)
    if number_readings(written):
        return Rate(parse_number(written, plausible=PLAUSIBLE))
    raise ParseError(
        msg(
            "“%(text)s” is not a rate. Write a number, or one with its unit: DI+1,25, 112%% CDI, "
            "IPCA+7,2, NTN-B 35 + 80 or 14,3%% pré.",
            text=excerpt(text),
        )
    )


def mid(bid: Rate, ask: Rate) -> Rate:
    """Their plain mean, unrounded. A bare side is in the other's unit."""
    units = {replace(side, value=Decimal(0)) for side in (bid, ask) if side.index}
    if len(units) > 1:
        raise ParseError(
            msg(
                "The bid and the ask are in two units: %(bid)s, %(ask)s.",
                bid=str(bid),
                ask=str(ask),
            )
        )
    return replace(units.pop() if units else bid, value=(bid.value + ask.value) / 2)


def _index_named(word: str) -> str:
    return "CDI" if word == "di" else word.replace("-", "").upper()


def _rate(unit: RateUnit, parts: dict[str, str | None], text: str) -> Rate:
    figure = parts["figure"] or "0"
    value = parse_number(f"{parts.get('sign') or ''}{figure}", plausible=PLAUSIBLE)
    if "scale" in parts and _is_in_points(unit, value, parts["scale"], text):
        value = value.scaleb(-2)
    if unit is RateUnit.OVER_NTNB:
        return Rate(value, unit, "IPCA", 2000 + int(parts["year"] or 0))
    index = "PRE" if unit is RateUnit.FIXED else _index_named(parts.get("index") or "")
    return Rate(value, RateUnit.REAL if index in ("IPCA", "IGPM") else unit, index)


def _is_in_points(unit: RateUnit, value: Decimal, scale: str | None, text: str) -> bool:
    """Desks write `B35+80` in basis points and `DI+1,25` in %. What could be either is refused."""
    if scale or not value:
        return bool(scale) and scale != "%"
    size, places = abs(value), -int(value.as_tuple().exponent)
    if unit is RateUnit.OVER_NTNB:
        if size >= (_DOUBTFUL_POINTS if places else _LEAST_POINTS):
            return True
        if size < _LEAST_POINTS and (size < 1 or places >= 2):
            return False
    elif places or size < _DOUBTFUL_POINTS:
        return False
    raise ParseError(
        msg(
            "“%(text)s” may be in basis points or in percent. Write bps or %% after the figure.",
            text=excerpt(text),
        )
    )
