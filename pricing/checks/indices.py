"""Index values that are out of line with their own series. Nothing here writes."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter
from statistics import median
from typing import NamedTuple

import numpy as np

from mam.core.bulk import among
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from marketdata.models import IndexValue
from pricing import engine
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, fund_check
from pricing.checks.what_if import batches_since, earlier_inputs, effects
from pricing.engine.indices import CURRENCIES, DAILY, MONTHLY, TR
from pricing.engine.months import month_of
from pricing.market.inputs import Inputs

# A daily value is compared with this many days on each side.
_DAYS_AROUND = 10
# Of its level, what a daily rate and a currency may differ by. Selic rose by a sixth on 2002-10-15.
_RATE_SHARE, _CURRENCY_SHARE = 0.2, 0.25
# Wholesale prices swing this many times as much as consumer prices.
_SWING = {"DIM": 3}
_MONTHS_AROUND = 6
# An older value has been used for years, and the real CDI of 2002-06-04 is out of line.
_YEARS_BACK = 10
# Each index, with each series that feeds it.
_USED = (
    *((name, name) for name in (*DAILY, *MONTHLY, TR)),
    *((name, f"{name}_PROJECAO") for name in MONTHLY),
    *((name, currency.series) for name, currency in CURRENCIES.items()),
)

Values = Sequence[engine.IndexValue]


class Doubt(NamedTuple):
    series: str
    given: engine.IndexValue
    expected: Decimal


@fund_check("index", noop("Unlikely index value"))
def unlikely_index(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """A value of CDI, Selic, a price index, a projection or PTAX is out of line with the rest."""
    for index, doubts in _doubts(inputs):
        if not doubts:
            continue
        last = max(doubts, key=lambda doubt: doubt.given.day)
        text = msg(
            "%(series)s of %(day)s is %(value)s, where the rest of the series suggests about "
            "%(expected)s. Values in doubt: %(count)s.",
            series=last.series,
            day=last.given.day,
            value=last.given.value,
            expected=last.expected,
            count=len(doubts),
        )
        mended = _mended(inputs, doubts)
        for fund_id, excess in effects(inputs, run_id, [index], other_series=mended):
            yield FindingDraft(fund_id, text, excess, "index", causes.of_index(index), _why(last))


@fund_check("index_changed", noop("Changed index value"))
def changed_index(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """An index value that the run of the day before used has been replaced."""
    if (then := inputs.derived(earlier_inputs)) is None:
        return
    arrived = IndexValue.objects.filter(batch__in=among(inputs.derived(batches_since)))
    names = set(arrived.filter(day__lte=then.day).values_list("series", flat=True).distinct())
    for index, series in _USED:
        if series not in names:
            continue
        old = {one.day: one for one in _known(then, series)}
        doubts = [
            Doubt(series, one, was.value)
            for one in _known(inputs, series)
            if (was := old.get(one.day)) and was.value != one.value
            # A projection with a new release date is a new figure, not a correction.
            if not series.endswith("_PROJECAO") or was.released == one.released
        ]
        if not doubts:
            continue
        text = msg(
            "%(series)s of %(day)s was %(before)s and is now %(value)s. Values changed: %(count)s.",
            series=series,
            day=doubts[-1].given.day,
            before=doubts[-1].expected,
            value=doubts[-1].given.value,
            count=len(doubts),
        )
        cause, likely, mended = causes.of_index(index), _why(doubts[-1]), _mended(inputs, doubts)
        for fund_id, excess in effects(inputs, run_id, [index], other_series=mended):
            yield FindingDraft(fund_id, text, excess, "index", cause, likely, event=True)


def _doubts(inputs: Inputs) -> Iterator[tuple[str, list[Doubt]]]:
    method = inputs.methodology
    inputs.series.read(series for _index, series in _USED if series != TR)
    for name in DAILY:
        limit = float(method.daily_index_gap)
        yield name, daily_doubts(name, _known(inputs, name), limit, _RATE_SHARE)
    for name, currency in CURRENCIES.items():
        yield (
            name,
            daily_doubts(currency.series, _known(inputs, currency.series), 0, _CURRENCY_SHARE),
        )
    for name, index in MONTHLY.items():
        limit = float(method.monthly_index_gap) * _SWING.get(index.curve, 1)
        numbers, projections = _known(inputs, name), _known(inputs, f"{name}_PROJECAO")
        yield name, monthly_doubts(name, numbers, projections, limit)


def _known(inputs: Inputs, series: str) -> list[engine.IndexValue]:
    """The latest value of each date that the day's prices may use, oldest first."""
    monthly = MONTHLY.get(series)
    dated = (
        (
            one.day,
            one.released or (monthly.due_date(month_of(one.day)) if monthly else one.day),
            one,
        )
        for one in inputs.market.values(series)
        # Accrual stops the day before.
        if series not in DAILY or one.day < inputs.day
        if one.day.year >= inputs.day.year - _YEARS_BACK
    )
    return list(
        {
            day: one for day, out, one in sorted(dated, key=itemgetter(0, 1)) if out <= inputs.day
        }.values()
    )


def daily_doubts(series: str, values: Values, limit: float, share: float) -> list[Doubt]:
    """Those far from the median of the days around. A step that lasts is its own median."""
    if len(values) < 3:
        return []
    given = np.array([float(one.value) for one in values])
    # Mirrored, so that the last value is judged by the days before it.
    padded = np.pad(given, _DAYS_AROUND, mode="reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _DAYS_AROUND + 1), 1)
    far = np.abs(given - usual) > np.maximum(limit, share * np.abs(usual))
    places = np.flatnonzero(far).tolist()
    return [Doubt(series, values[i], Decimal(f"{usual[i]:.6g}")) for i in places]


def monthly_doubts(series: str, numbers: Values, projections: Values, limit: float) -> list[Doubt]:
    """Index numbers and the projections still in use. `limit` is in percentage points."""
    level = {month_of(one.day): float(one.value) for one in numbers if one.value > 0}
    change = {m: 100 * (level[m] / level[m - 1] - 1) for m in level if m - 1 in level}
    projected = {month_of(one.day): float(one.value) for one in projections}

    def usual(month: int) -> float | None:
        near = range(month - _MONTHS_AROUND, month + _MONTHS_AROUND + 1)
        around = [change[m] for m in near if m in change and m not in (month, month + 1)]
        return median(around) if len(around) >= 3 else None

    doubts: list[Doubt] = []
    for one in numbers:
        month = month_of(one.day)
        if month not in change or (trend := usual(month)) is None:
            continue
        expected = projected.get(month, trend)
        if month + 1 in change:
            # A wrong number moves two months' changes in opposite ways. Real inflation does not.
            into, out = change[month] - trend, change[month + 1] - trend
            is_far = into * out < 0 and min(abs(into), abs(out)) > limit * 0.75
        elif doubts and month_of(doubts[-1].given.day) == month - 1:
            continue
        elif month in projected and abs(projected[month] - trend) <= limit:
            is_far = abs(change[month] - expected) > limit / 2
        else:
            is_far, expected = abs(change[month] - trend) > limit, trend
        if is_far:
            number = Decimal(level[month - 1] * (1 + expected / 100))
            doubts.append(Doubt(series, one, round_half_up(number, 2)))
    for one in projections:
        month = month_of(one.day)
        trend = None if month in level or month < max(level, default=0) else usual(month)
        if trend is not None and abs(float(one.value) - trend) > limit:
            doubts.append(Doubt(f"{series}_PROJECAO", one, round_half_up(Decimal(trend), 2)))
    return doubts


def _mended(inputs: Inputs, doubts: list[Doubt]) -> dict[str, list[engine.IndexValue]]:
    expected: dict[tuple[str, date], Decimal] = {
        (doubt.series, doubt.given.day): doubt.expected for doubt in doubts
    }
    return {
        series: [
            one._replace(value=expected.get((series, one.day), one.value))
            for one in inputs.market.values(series)
        ]
        for series in {doubt.series for doubt in doubts}
    }


def _why(doubt: Doubt) -> Message:
    return causes.slip(doubt.given.value, doubt.expected) or msg(
        "A mistyped value, or that of another series."
    )
