"""The sample that a spread curve keeps as its evidence, as a table and as a chart."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext

from mam.core import wording
from mam.core.charts import Series, chart
from mam.core.messages import Message, noop

ISSUE, TRADE, PURCHASE, ANBIMA = "issue", "trade", "purchase", "anbima"
QUOTE = "quote"
ORIGINS = {
    ISSUE: noop("New issue"),
    TRADE: noop("Trade"),
    PURCHASE: noop("Fund's purchase"),
    ANBIMA: noop("ANBIMA's rate"),
    QUOTE: noop("Broker's quote"),
}
_ORIGIN_KEYS = {label: key for key, label in ORIGINS.items()}

# Business days to maturity, and the spread there in % a year.
Vertex = tuple[int, Decimal]
# More than this would swamp a page or the minutes. The download has them all.
ROWS_SHOWN = 200


class Row(NamedTuple):
    code: str
    origin: Message
    day: date
    du: int
    spread: Decimal
    volume: Decimal | None
    outlier: bool
    borrowed: bool
    # The spread in % of the CDI, for a curve in that unit.
    percent: Decimal | None = None

    @classmethod
    def of(cls, code: str, origin: str, *rest: Any) -> "Row":
        return cls(code, Message(ORIGINS[origin]), *rest)


def pack_rows(rows: Iterable[Row], first: date, last: date) -> dict[str, Any]:
    points = [
        [
            *(row.code, _ORIGIN_KEYS[row.origin.text], row.day.isoformat(), row.du),
            *(format(row.spread, "f"), format(row.volume, "f") if row.volume else ""),
            *(row.outlier, row.borrowed),
            *([] if row.percent is None else [format(row.percent, "f")]),
        ]
        for row in rows
    ]
    return {"first": first.isoformat(), "last": last.isoformat(), "points": points}


def pack_vertices(vertices: Sequence[Vertex]) -> list[list[Any]]:
    return [[du, format(spread, "f")] for du, spread in vertices]


def rows_of(evidence: Mapping[str, Any]) -> list[Row]:
    points = evidence.get("points", ())
    return [
        Row(
            code,
            Message(ORIGINS[origin]),
            date.fromisoformat(day),
            du,
            Decimal(spread),
            Decimal(volume) if volume else None,
            outlier,
            borrowed,
            *map(Decimal, percent),
        )
        for code, origin, day, du, spread, volume, outlier, borrowed, *percent in points
    ]


def summary_of(evidence: Mapping[str, Any]) -> dict[str, Any]:
    """What `credit/sample.html` shows."""
    rows = rows_of(evidence)
    return {
        "rows": rows[:ROWS_SHOWN],
        "count": len(rows),
        "not_shown": len(rows[ROWS_SHOWN:]),
        "outliers": sum(row.outlier for row in rows),
        "borrowed": sum(row.borrowed for row in rows),
        "in_percent": any(row.percent is not None for row in rows),
        "start": evidence.get("start"),
        "warnings": evidence.get("warnings", []),
        "left_out": evidence.get("left_out", [])[:ROWS_SHOWN],
        "left_out_count": len(evidence.get("left_out", ())),
    } | {end: date.fromisoformat(evidence[end]) for end in ("first", "last") if end in evidence}


def calibrated_of(evidence: Mapping[str, Any]) -> tuple[Vertex, ...]:
    return tuple((du, Decimal(spread)) for du, spread in evidence.get("calibrated", ()))


def adjustments_of(
    evidence: Mapping[str, Any], vertices: Sequence[Vertex]
) -> list[tuple[int, Decimal | None, Decimal | None]]:
    """Each term at which the proposal departs from the calibration, with both figures."""
    calibrated, proposed = dict(calibrated_of(evidence)), dict(vertices)
    pairs = ((du, calibrated.get(du), proposed.get(du)) for du in sorted(calibrated | proposed))
    return [(du, before, after) for du, before, after in pairs if before != after]


def curve_chart(
    evidence: Mapping[str, Any],
    proposed: Sequence[Vertex],
    current: Sequence[Vertex],
    premium: bool = False,
    in_percent: bool = False,
) -> bytes:
    """Deals and ANBIMA's curve are drawn only if the evidence has them in the curve's unit."""
    rows = rows_of(evidence)
    figures = [(row, row.percent if in_percent else row.spread) for row in rows]
    kept, outliers = (
        [(row.du, figure) for row, figure in figures if row.outlier is o and figure is not None]
        for o in (False, True)
    )
    drawn: list[tuple[str, Sequence[Vertex], Any, int]] = [
        (gettext("Sample"), kept, "dots", 5),
        (gettext("Outliers"), outliers, "crosses", 4),
        (gettext("Current curve"), current, "dashed" if len(current) > 1 else "marked", 1),
        (gettext("Proposed curve"), proposed, "marked", 0),
    ]
    series = [series_of(label, xy, style, colour) for label, xy, style, colour in drawn if xy]
    if "anbima" in evidence and evidence.get("in_percent", False) == in_percent:
        grade, day, vertices = evidence["anbima"]
        published = [(du, Decimal(figure)) for du, figure in vertices]
        series += anbima_series(grade, date.fromisoformat(day), published, series, 2)
    return spread_chart(series, premium, in_percent)


def anbima_series(
    grade: str, day: date, vertices: Sequence[Vertex], ours: Sequence[Series], colour: int
) -> list[Series]:
    """ANBIMA's curve, as far as `ours` go. Empty if it starts beyond them."""
    longest = max((du for one in ours for du in one.x), default=0)
    shown = [vertex for vertex in vertices if vertex[0] <= longest]
    label = f"ANBIMA {grade}, {wording.day(day)}"
    return [series_of(label, shown, "dotted", colour)] if shown else []


def series_of(label: str, xy: Sequence[Vertex], style: Any, colour: int | None = None) -> Series:
    return Series(label, [du for du, _ in xy], [spread for _, spread in xy], style, colour)


def spread_chart(series: Sequence[Series], premium: bool, in_percent: bool = False) -> bytes:
    label = gettext("Premium (% a year)") if premium else gettext("Spread (% a year)")
    return chart(
        series,
        x_label=gettext("Term to maturity (du)"),
        y_label=gettext("% of CDI") if in_percent else label,
    )
