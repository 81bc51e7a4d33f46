"""How often each broker answered, and how far it was from the others."""

from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from committee.oversight.period import Period
from committee.oversight.tables import Link, Section, Table
from mam.core.messages import msg
from mam.core.rounding import round_half_up
from pricing.analysis.quotes.records import replies
from pricing.market.inputs import Inputs
from pricing.market.quotes import pool_of


def section(period: Period) -> Section:
    inputs = Inputs.current(period.end)
    pool = pool_of(inputs)
    members = {key for day in period.days for key in pool.members(day)}
    names = {key: one.latest.name for key, one in pool.contributors.items()}
    columns = {
        "day": msg("Date"),
        "broker": msg("Contributor"),
        "subject": msg("Subject"),
        "answered": msg("Answered"),
        "outlier": msg("Outlier"),
        "gap": msg("Distance from the median (%)"),
    }
    asked = Table(
        "quotes", msg("Quotes asked and given"), columns, [*_replies(inputs, period, names)]
    )
    made = Section(
        "brokers",
        msg("Brokers"),
        msg(
            "Coverage is the share that a broker quoted of all that anyone quoted while it was in "
            "the pool. Distance is the median gap between its quote and that day's median, in % "
            "of that median."
        ),
        details=[asked],
    )
    rows: list[Sequence[Any]] = []
    for name in sorted(names[key] for key in members):
        own = asked.where(broker=name)
        given = own.where(answered=True)
        coverage = own.share(len(given), len(own))
        distance = given.measure("gap", lambda gaps: median(map(abs, gaps)))
        outliers = own.where(outlier=True).count()
        rows.append([name, own.count(), given.count(), coverage, distance, outliers])
    if rows:
        columns = {
            "broker": msg("Contributor"),
            "asked": msg("Asked"),
            "answered": msg("Answered"),
            "coverage": msg("Coverage (%)"),
            "distance": columns["gap"],
            "outliers": columns["outlier"],
        }
        made.tables.append(Table("brokers", msg("Coverage and distance"), columns, rows))
    if not asked.rows:
        made.missing.append(msg("No broker quoted in the period."))
    return made


def _replies(inputs: Inputs, period: Period, names: dict[str, str]) -> Iterator[Sequence[Any]]:
    for one in replies(inputs, period.first):
        subject = Link(one.subject, one.quote.get_absolute_url()) if one.quote else one.subject
        gap = None if one.gap is None else round_half_up(one.gap, 4)
        yield [one.day, names[one.contributor], subject, bool(one.quote), one.is_outlier, gap]
