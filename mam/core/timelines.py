"""A chart of figures by business day, with a lane for each kind of event under them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import accumulate
from math import ceil, nan
from typing import Any

from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.charts import COLOURS, GRID, INK, label_numbers, svg_of

# In inches. The margins are fixed, so that a page can tell which day is under the pointer.
WIDTHS = {"wide": 11.0, "medium": 6.5, "narrow": 3.3}
LEFT, RIGHT = 0.08, 0.85
_FIRST_PANEL, _PANEL, _TITLE, _LANE, _DATES = 2.1, 1.0, 0.42, 0.24, 0.3
# The width that a date takes, with the space around it.
_DATE = 1.0
# Each day has a dot of its own while that leaves this much between them.
_ROOM_FOR_A_DOT = 0.09
# The browser sets the text, in the page's own type.
_SETTINGS = {
    "svg.fonttype": "none",
    "font.sans-serif": ["Segoe UI", "Roboto", "Helvetica", "Liberation Sans", "DejaVu Sans"],
}

Figures = Sequence[Decimal | None]


@dataclass(frozen=True)
class Panel:
    label: str
    values: Figures
    # What the values are compared with, drawn as a thin line.
    reference: Figures = ()


@dataclass(frozen=True)
class Lane:
    label: str
    # As matplotlib names it.
    marker: str
    colour: str
    # For each day: 0 for nothing, 1 for a faint mark and 2 for a full one.
    weights: Sequence[int]


def places_of(days: Sequence[date]) -> list[float]:
    """How far across the plot each day is, from 0 to 1. A day that is left out keeps its room."""
    calendar = CURRENT.calendar(days[-1])
    count = calendar.count(days[0], days[-1]) + 1
    return [(calendar.count(days[0], day) + 0.5) / count for day in days]


def timeline(
    days: Sequence[date],
    is_final: Sequence[bool],
    panels: Sequence[Panel],
    lanes: Sequence[Lane],
    width: float,
) -> bytes:
    """Days are in order. Those that are not final are dashed, with hollow dots."""
    x, plot_width = places_of(days) if days else [], width - LEFT - RIGHT
    heights = [_PANEL if n else _FIRST_PANEL for n in range(len(panels))]
    rows = [*((_TITLE, height) for height in heights), (0.08, _LANE * len(lanes))]
    bottoms = list(accumulate(above + height for above, height in rows))
    total = bottoms[-1] + _DATES

    def compose(figure: Any) -> None:
        if not x:
            return
        # The first day is half a step from the edge.
        step = 2 * x[0]
        ticked = _ticked(x, step, plot_width)
        for (_, height), bottom, panel in zip(rows, bottoms, [*panels, None], strict=True):
            box = LEFT / width, 1 - bottom / total, plot_width / width, max(height, 0.01) / total
            axes = figure.add_axes(box, xlim=(0, 1))
            axes.spines[:].set_visible(False)
            axes.yaxis.tick_right()
            axes.tick_params(colors=INK, length=0, pad=6)
            if panel:
                _draw_panel(axes, panel, x, is_final, step * plot_width >= _ROOM_FOR_A_DOT)
                axes.set_xticks([])
            else:
                _draw_lanes(axes, lanes, x, min(6.0, max(3.0, 72 * step * plot_width)))
                axes.set_xticks([x[n] for n in ticked], [wording.day(days[n]) for n in ticked])

    return svg_of(compose, (width, total), _SETTINGS)


def _draw_panel(
    axes: Any, panel: Panel, x: list[float], is_final: Sequence[bool], has_dots: bool
) -> None:
    from matplotlib.ticker import MaxNLocator

    y, blue = _floats(panel.values), COLOURS[0]
    if panel.reference:
        axes.plot(*_broken(x, _floats(panel.reference)), color="#8b96a1", linewidth=1)
    final = [value if done else nan for value, done in zip(y, is_final, strict=True)]
    axes.plot(*_broken(x, y), color=blue, linewidth=1.2, dashes=(3, 1.6))
    axes.plot(*_broken(x, final), color=blue, linewidth=1.9)
    # Even where dots would crowd, a day with no neighbour needs one to be seen.
    dots = {"linestyle": "none", "marker": "o", "markersize": 4 if has_dots else 1.6, "color": blue}
    axes.plot(x, y, markerfacecolor="white", markeredgewidth=1, **dots)
    axes.plot(x, final, **dots)
    axes.margins(y=0.1)
    is_small = axes.bbox.height < axes.figure.dpi * _FIRST_PANEL / 1.5
    axes.yaxis.set_major_locator(MaxNLocator(4 if is_small else 6, steps=[1, 2, 5, 10]))
    label_numbers(axes.yaxis)
    axes.grid(axis="y", color=GRID)
    axes.set_axisbelow(True)
    axes.set_title(panel.label, loc="left", color=INK, fontsize=9, fontweight="bold", y=1, pad=8)


def _draw_lanes(axes: Any, lanes: Sequence[Lane], x: list[float], size: float) -> None:
    for row, lane in enumerate(lanes):
        axes.axhspan(row - 0.42, row + 0.42, color="#f5f6f8", linewidth=0)
        for weight, fill in ((1, "white"), (2, lane.colour)):
            marked = [place for place, one in zip(x, lane.weights, strict=True) if one == weight]
            style = {"marker": lane.marker, "markersize": size, "markerfacecolor": fill}
            axes.plot(marked, [row] * len(marked), linestyle="none", color=lane.colour, **style)
    axes.set_ylim(max(len(lanes), 1) - 0.5, -0.5)
    axes.set_yticks(range(len(lanes)), [lane.label for lane in lanes])


def _ticked(x: list[float], step: float, plot_width: float) -> list[int]:
    """Which days have room for their date. The last always has."""
    apart = ceil(_DATE / plot_width / step) * step - step / 2
    chosen = [len(x) - 1]
    for n in reversed(range(len(x))):
        if x[chosen[-1]] - x[n] >= apart and x[n] * plot_width >= _DATE / 2 - 2 * LEFT:
            chosen.append(n)
    return chosen[::-1]


def _floats(values: Figures) -> list[float]:
    return [nan if value is None else float(value) for value in values]


def _broken(x: list[float], y: list[float]) -> tuple[list[float], list[float]]:
    """With a gap wherever a business day is left out, since a line would make up its figure."""
    xs, ys, step = x[:1], y[:1], 2 * x[0]
    for place, value in zip(x[1:], y[1:], strict=True):
        if place - xs[-1] > 1.5 * step:
            xs.append(nan)
            ys.append(nan)
        xs.append(place)
        ys.append(value)
    return xs, ys
