"""How near a system came to us on each day of a period."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Max

from mam.core.batches import CURRENT, holidays_read_once
from mam.core.calendars import LAST_DAY
from mam.core.errors import Refused
from mam.core.messages import msg
from pricing.analysis.reconciliation import theirs
from pricing.analysis.reconciliation.assets import Line
from pricing.analysis.reconciliation.days import Comparison, compare, comparisons_of
from pricing.analysis.reconciliation.explanations import Explanations
from pricing.models.selectors import standing_runs
from pricing.policies.kinds.going_live import DayFigures, Tolerances
from pricing.valuation.tally import ZERO

USUAL_SPAN, LONGEST_SPAN = timedelta(days=31), timedelta(days=92)


@dataclass
class Period:
    system: str
    tolerances: Tolerances
    days: tuple[DayFigures, ...]
    # The last day that was compared.
    last: Comparison | None
    explanations: Explanations
    # The business days for which they gave figures and we have no run, and the reverse.
    unpriced: list[date]
    not_given: list[date]

    @property
    def rows_unexplained(self) -> int:
        """On the last day."""
        return len(self.explanations.unexplained(self.last)) if self.last else 0


def usual_period(until: date = LAST_DAY) -> tuple[date, date] | None:
    """The month up to the last day that has figures of another system."""
    priced = standing_runs().filter(day__lte=until).aggregate(last=Max("day"))["last"]
    recent = theirs.systems_between(priced - USUAL_SPAN, priced) if priced else {}
    # A date mistyped far ahead must not hide the days that can be compared.
    last = theirs.last_day_given(min(priced + timedelta(days=7), until) if priced else until)
    end = max(filter(None, [last, *map(max, recent.values())]), default=None)
    end = end or theirs.last_day_given(until)
    return (end - USUAL_SPAN, end) if end else None


@holidays_read_once()
def period_of(system: str, first: date, last: date, tolerances: Tolerances) -> Period:
    if not first <= last <= first + LONGEST_SPAN:
        raise Refused(msg("Choose an end within three months after the start."))
    given = theirs.systems_between(first, last).get(system, set())
    runs, explanations = (
        list(standing_runs().filter(day__in=given).order_by("day")),
        Explanations(system),
    )
    compared = [
        compare(run, system, with_causes=run == runs[-1] or explanations.reach(run.day))
        for run in runs
    ]
    days = tuple(figures_of(one, explanations, tolerances) for one in compared)
    between = CURRENT.calendar(last).business_days(min(given), max(given)) if given else []
    return Period(
        system,
        tolerances,
        days,
        compared[-1] if compared else None,
        explanations,
        unpriced=sorted(given - {one.day for one in days}),
        not_given=[day for day in between if day not in given],
    )


def figures_of(day: Comparison, explanations: Explanations, tolerances: Tolerances) -> DayFigures:
    both = [one for one in day.lines if one.difference is not None]
    within = [one for one in both if one.is_within(tolerances.price)]
    return DayFigures(
        day=day.day,
        assets=len(both),
        assets_beyond=len(both) - len(within),
        one_sided=len(day.lines) - len(both),
        value=_value(day.lines),
        value_compared=_value(both),
        value_within=_value(within),
        funds=len(day.funds),
        funds_within=sum(one.is_within(tolerances.quota) for one in day.funds),
        funds_estimated=sum(one.is_estimate for one in day.funds),
        gross=sum((row.size.gross for row in day.rows), ZERO),
        unexplained=sum((row.size.gross for row in explanations.unexplained(day)), ZERO),
    )


def read_ahead() -> None:
    """Compares the usual period's days, so that its page finds them done."""
    if period := usual_period():
        for run in standing_runs().filter(day__range=period).order_by("-day"):
            comparisons_of(run)


def _value(lines: Iterable[Line]) -> Decimal:
    return sum((one.exposure for one in lines), ZERO)
