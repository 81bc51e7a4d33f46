"""An estimate among other papers, and among its own past."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext

from mam.core.charts import Series, chart
from mam.core.models import User
from mam.core.roles import STAFF
from pricing.analysis.estimates import evidence
from pricing.analysis.estimates.account import Account
from pricing.engine.arithmetic import YEAR
from pricing.engine.estimator import Kind
from pricing.models import Price, selectors

# Places in the charts' colours.
_ESTIMATE, _MARK, _NEAR, _FURTHER, _REST = 0, 1, 2, 3, 5
_MOST_TRADES = 400


def by_duration(account: Account, width: float) -> bytes | None:
    spreads, around = account.explanation.spreads, account.neighbours
    if spreads is None or around is None:
        return None
    years = float(account.explanation.duration) / YEAR
    ranges = [(spreads.low, spreads.high)]
    series = [
        Series(gettext("Similar paper"), *around.similar, "faint", _REST),
        Series(gettext("Its group"), *around.group, "dots", _FURTHER),
        Series(gettext("Its payer"), *around.party, "dots", _NEAR),
        Series(gettext("Related, on other terms"), *around.unlike, "crosses", _NEAR),
        Series(gettext("Estimate"), [years], [spreads.spread], "line", _ESTIMATE, ranges),
    ]
    x_label, y_label = gettext("Duration (years)"), gettext("Spread (%)")
    return chart([one for one in series if one.x], x_label=x_label, y_label=y_label, width=width)


def over_time(account: Account, viewer: User, width: float) -> bytes:
    """In the paper's rate, or for distressed paper in % of its PU par."""
    price, inputs, quoted = account.price, account.inputs, account.explanation.price
    first = inputs.calendar.shift(inputs.day, -inputs.methodology.estimate_window)
    # A run that came later was not known then.
    earlier = selectors.prices_of(price.asset, viewer).filter(
        run__lt=price.run_id, run__day__gte=first, run__day__lt=inputs.day
    )
    prices = [*earlier.reverse(), price]
    series = list(_observed(account)) if viewer.reads_as(STAFF) else []
    if quoted:
        days, figures, ranges = [inputs.day], [quoted.price], [(quoted.low, quoted.high)]
        series.append(Series(gettext("Estimate"), days, figures, "line", _ESTIMATE, ranges))
    else:
        series.append(_estimates(prices))
    marks = {one.run.day: one.percent_of_par if quoted else one.rate for one in prices}
    known = {day: mark for day, mark in marks.items() if mark is not None}
    style: Any = "dashed" if len(known) > 1 else "crosses"
    series.append(Series(gettext("Our mark"), list(known), list(known.values()), style, _MARK))
    y_label = gettext("% of the PU par") if quoted else gettext("Rate (%)")
    return chart([one for one in series if one.x], y_label=y_label, width=width)


def _estimates(prices: list[Price]) -> Series:
    known = [one for one in prices if None not in (one.estimate_low, one.estimate_high)]
    days, rates = [one.run.day for one in known], [one.estimate for one in known]
    ranges = [(one.estimate_low, one.estimate_high) for one in known]
    return Series(gettext("Estimate"), days, rates, "line", _ESTIMATE, ranges)


def _observed(account: Account) -> Iterator[Series]:
    figure = "price" if account.explanation.price else "rate"
    counted = [
        one
        for one in evidence.readings(account)
        if one.paper.id == account.paper.id
        and not one.left_out
        and getattr(one, figure) is not None
    ]
    sets: tuple[tuple[Kind, str, Any, int], ...] = (
        (Kind.TRADE, gettext("Trades"), "dots", _NEAR),
        (Kind.QUOTE, gettext("Quotes"), "crosses", _FURTHER),
        (Kind.ANBIMA, "ANBIMA", "marked", _REST),
    )
    for kind, label, style, colour in sets:
        own, sizes = [one for one in counted if one.kind == kind], []
        if kind == Kind.TRADE:
            own = sorted(own, key=lambda one: -(one.volume or 0))[:_MOST_TRADES]
            sizes = [one.volume or 0 for one in own]
        days, figures = [one.day for one in own], [getattr(one, figure) for one in own]
        yield Series(label, days, figures, style, colour, sizes=sizes)
