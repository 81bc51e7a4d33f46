"""The consensus (PMR, PIC) of one asset's quotes. Nothing here reads the database."""

import statistics
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from mam.core.messages import Message, noop
from mam.core.rounding import round_half_up
from marketdata.models import Quote

# Makes the median absolute deviation estimate a normal sample's standard deviation.
MAD_SCALE = Decimal("1.4826")
# When most quotes are equal the deviation is zero, and one tick away would be an outlier.
# This share of the median stands in for it.
TIED_SCALE = Decimal("0.01")
PLACES = 6


class Standing(Enum):
    COUNTED = noop("Counted")
    OUTLIER_KEPT = noop("Outlier, kept in the median")
    OUTLIER_DROPPED = noop("Outlier, left out of the mean")
    SPARE = noop("Not needed: three others were taken")
    EXCLUDED = noop("Excluded")
    LATER = noop("Dated after the pricing day")
    EXPIRED = noop("Older than the window")
    BEFORE_PAYMENT = noop("A PU from before the asset's last payment")
    OUTSIDE_POOL = noop("Not in the pool on the pricing day")
    NOT_A_DEALER = noop("Not one of ANBIMA's top ten dealers")
    OTHER_MEASURE = noop("Quoted in another unit")
    REPLACED = noop("The contributor has a later quote")
    SECOND = noop("The contributor's other quote of this term was taken")
    NO_CURVE = noop("Its day lacks the curve or the NTN-B that would make it a spread")


USED = (Standing.COUNTED, Standing.OUTLIER_KEPT)
SAMPLED = (*USED, Standing.OUTLIER_DROPPED)


@dataclass(frozen=True)
class Rules:
    day: date
    window_start: date
    # Keys of the contributors in the pool on `day`.
    members: Collection[str]
    measure: str = "rate"
    statistic: str = "median"
    minimum: int = 3
    deviations: Decimal = Decimal(3)
    # A PU quoted before this day still holds cash that has since been paid.
    last_payment: date | None = None
    # Given, the consensus is the plain mean of `minimum` of these contributors.
    dealers: Collection[str] | None = None
    # Takes that cash out of a PU of an earlier day. Where it gives None, the quote does not count.
    less_cash: Callable[[Decimal, date], Decimal | None] | None = None
    # Brings quotes in several units to one. Where it gives None, the quote does not count.
    converted: Callable[[Quote], Decimal | None] | None = None


class Line(NamedTuple):
    quote: Quote
    value: Decimal | None
    standing: Standing

    @property
    def label(self) -> Message:
        return Message(self.standing.value)

    @property
    def is_less_cash(self) -> bool:
        own = (None, self.quote.pu, self.quote.rate, self.quote.volatility)
        return not self.quote.benchmark and self.value not in own

    @property
    def tone(self) -> str:
        if self.standing is Standing.COUNTED:
            return "good"
        return "warn" if self.standing in SAMPLED else "neutral"


@dataclass(frozen=True)
class Consensus:
    """`value` is None with too few quotes. `mean` and `deviation` leave the outliers out."""

    rules: Rules
    lines: list[Line]
    count: int = 0
    value: Decimal | None = None
    median: Decimal | None = None

    @property
    def mean(self) -> Decimal | None:
        return _short(statistics.mean(kept)) if (kept := _kept(self.lines)) else None

    @property
    def deviation(self) -> Decimal | None:
        return _short(statistics.stdev(kept)) if len(kept := _kept(self.lines)) > 1 else None

    @property
    def sample(self) -> list[Line]:
        return [line for line in self.lines if line.standing in SAMPLED]

    @property
    def heard(self) -> list[Line]:
        """Each contributor's one quote, whether or not the statistic took it."""
        return [line for line in self.lines if line.standing in (*SAMPLED, Standing.SPARE)]

    @property
    def used(self) -> list[Quote]:
        return [line.quote for line in self.lines if line.standing in USED]

    @property
    def used_values(self) -> list[Decimal]:
        return [one.value for one in self.lines if one.standing in USED and one.value is not None]

    @property
    def as_of(self) -> date:
        """Evidence is as old as the oldest quote in it."""
        return min(quote.day for quote in self.used)


def consensus(quotes: Iterable[Quote], rules: Rules) -> Consensus:
    """`quotes` has one version for each contributor and day, under the contributor's key."""
    lines = _sift(quotes, rules)
    sample = {
        index: line.value
        for index, line in enumerate(lines)
        if line.standing is Standing.COUNTED and line.value is not None
    }
    if not sample:
        return Consensus(rules, lines)
    median = statistics.median(sample.values())
    if rules.dealers is None:
        limit = outlier_limit(list(sample.values()), rules.deviations)
        apart = [index for index, value in sample.items() if abs(value - median) > limit]
        mark = Standing.OUTLIER_KEPT if rules.statistic == "median" else Standing.OUTLIER_DROPPED
    else:
        ranked = sorted(
            sample, key=lambda i: (rules.day - lines[i].quote.day, abs(sample[i] - median))
        )
        apart, mark = ranked[rules.minimum :], Standing.SPARE
    for index in apart:
        lines[index] = lines[index]._replace(standing=mark)
    counted = [value for index, value in sample.items() if lines[index].standing in SAMPLED]
    median = statistics.median(counted)
    value = median if rules.statistic == "median" else _short(statistics.mean(_kept(lines)))
    return Consensus(
        rules, lines, len(counted), value if len(counted) >= rules.minimum else None, median
    )


def is_enough(quotes: Iterable[Quote], rules: Rules) -> bool:
    """Whether `consensus` has a value, without its statistics."""
    return sum(line.standing is Standing.COUNTED for line in _sift(quotes, rules)) >= rules.minimum


def is_heard(quote: Quote, rules: Rules) -> bool:
    """Whether it would count, if it were its contributor's only quote."""
    return _bar(quote, getattr(quote, rules.measure), rules) is None


def _sift(quotes: Iterable[Quote], rules: Rules) -> list[Line]:
    """Newest first, each with why it cannot count, if there is a reason."""
    lines = []
    heard: dict[str, date] = {}
    for quote in sorted(quotes, key=lambda quote: (rules.day - quote.day, quote.contributor)):
        value = getattr(quote, rules.measure)
        standing = _bar(quote, value, rules)
        less_cash = rules.less_cash if standing is Standing.BEFORE_PAYMENT else None
        if less_cash and (left := less_cash(value, quote.day)) is not None:
            value, standing = left, None
        if standing is None and quote.contributor in heard:
            is_older = quote.day < heard[quote.contributor]
            standing = Standing.REPLACED if is_older else Standing.SECOND
        converted = rules.converted if standing is None and rules.measure == "rate" else None
        if converted and (value := converted(quote)) is None:
            is_waiting = quote.family or quote.benchmark
            standing = Standing.NO_CURVE if is_waiting else Standing.OTHER_MEASURE
        if standing is None:
            standing, heard[quote.contributor] = Standing.COUNTED, quote.day
        lines.append(Line(quote, value, standing))
    return lines


def _bar(quote: Quote, value: Decimal | None, rules: Rules) -> Standing | None:
    if quote.excluded:
        return Standing.EXCLUDED
    if quote.day > rules.day:
        return Standing.LATER
    if quote.day < rules.window_start:
        return Standing.EXPIRED
    if quote.contributor not in rules.members:
        return Standing.OUTSIDE_POOL
    if rules.dealers is not None and quote.contributor not in rules.dealers:
        return Standing.NOT_A_DEALER
    if value is None:
        return Standing.OTHER_MEASURE
    if rules.measure == "pu" and quote.day < (rules.last_payment or date.min):
        return Standing.BEFORE_PAYMENT
    return None


def _kept(lines: Iterable[Line]) -> list[Decimal]:
    return [v for _, v, standing in lines if standing is Standing.COUNTED and v is not None]


def outlier_limit(values: Sequence[Decimal], deviations: Decimal) -> Decimal:
    """How far from their median one of these may lie."""
    median = statistics.median(values)
    deviation = statistics.median(abs(value - median) for value in values)
    return deviations * (MAD_SCALE * deviation or TIED_SCALE * max(abs(median), Decimal(1)))


def _short(value: Decimal) -> Decimal:
    rounded = round_half_up(value, PLACES)
    return value if value == rounded else rounded
