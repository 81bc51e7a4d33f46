"""The period's trades against the marks that came before them."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from statistics import median
from typing import Any

from committee.oversight.period import Period
from committee.oversight.tables import Chart, Link, Section, Selection, Table
from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up
from pricing.analysis.backtest import Basis, Comparison, compare
from pricing.sources import all_sources

IN_RATE, IN_PU, LEFT_OUT = msg("Rate"), msg("PU"), msg("Not comparable")
_BASES = {Basis.RATE.value: IN_RATE, Basis.PU.value: IN_PU, "": LEFT_OUT}
_DISTANCE = msg("Median absolute error (bp)")


def section(period: Period) -> Section:
    made = Section(
        "trades",
        msg("Marks against later trades"),
        msg(
            "The back-test: each secondary trade of the period meets the last mark before it, "
            "which for the first day is the eve's. The error is the mark less the trade, in basis "
            "points of the rate or of the PU, and includes the market's own move in between."
        ),
    )
    found = compare(*period.span)
    if not found:
        made.missing.append(msg("No trade could be compared with a mark."))
        return made
    trades = _trades(found)
    traded = len({one.trade.day for one in found})
    # Before the first day priced there may be no mark to meet.
    days = sum(day >= period.runs[0].day for day in period.days) if period.runs else 0
    if traded < days:
        made.missing.append(
            msg(
                "Days with trades to compare: only %(traded)s of %(days)s.",
                traded=traded,
                days=days,
            )
        )
    by_basis = dict(trades.where().by("basis"))
    rows: list[Sequence[Any]] = []
    for basis in (one for one in _BASES.values() if one in by_basis):
        sources = sorted(by_basis[basis].by("source"), key=lambda pair: -len(pair[1]))
        for source, own in [(msg("All trades"), by_basis[basis]), *sources]:
            errors = own.measure("error", median), own.measure("error", _median_size)
            rows.append([basis, source, own.count(), *errors])
    columns = {
        "basis": msg("Compared in"),
        "source": msg("Source"),
        "trades": msg("Trades"),
        "error": msg("Median error (bp)"),
        "distance": _DISTANCE,
    }
    made.tables, made.details = [Table("errors", msg("Errors by source"), columns, rows)], [trades]
    if measured := [basis for basis in (IN_RATE, IN_PU) if basis in by_basis]:
        main = max(measured, key=lambda basis: len(by_basis[basis]))
        _tell(made, main, by_basis[main])
    return made


def _trades(found: list[Comparison]) -> Table:
    # Many trades meet the same mark.
    marks = {one.price.pk: one.price for one in found}
    about = {
        pk: (
            Link(price.asset.code, price.get_absolute_url()),
            Message(all_sources()[price.source].label),
        )
        for pk, price in marks.items()
    }
    rows: list[Sequence[Any]] = [
        [
            *(one.trade.day, *about[one.price.pk], _BASES[str(one.basis)]),
            *(figure and round_half_up(figure, 6) for figure in (one.marked, one.traded)),
            one.error,
        ]
        for one in found
    ]
    columns = {
        "day": msg("Traded on"),
        "asset": msg("Asset"),
        "source": msg("Source"),
        "basis": msg("Compared in"),
        "marked": msg("Our mark"),
        "traded": msg("The trade"),
        "error": msg("Error (bp)"),
    }
    return Table("trades", msg("Marks and trades"), columns, rows)


def _median_size(errors: Iterable[Decimal]) -> Decimal:
    return median(map(abs, errors))


def _tell(made: Section, basis: Message, trades: Selection) -> None:
    made.tell(
        trades,
        msg(
            "Half of the later trades (%(count)s, compared by %(basis)s) were within %(error)s "
            "basis points of our mark.",
            count=Decimal(len(trades)),
            basis=msg("rate") if basis == IN_RATE else basis,
            error=trades.measure("error", _median_size).value,
        ),
    )
    days = trades.by("day")
    errors = [own.measure("error", _median_size).value for _day, own in days]
    title = msg("Distance from the trades, by day (%(basis)s)", basis=basis)
    made.charts.append(
        Chart("errors", title, _DISTANCE, [day for day, _own in days], [(_DISTANCE, errors)])
    )
