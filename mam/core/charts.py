"""Charts as SVG, the same for pages and PDFs."""

import io
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from django.http import HttpResponse

from mam.core import wording
from mam.core.plain_text import plain

COLOURS = ("#14587a", "#c2691d", "#3f7d4e", "#8a4f9e", "#a83a3a", "#6b7280")
INK, GRID = "#475461", "#e3e7eb"
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.8},
    "marked": {"linewidth": 1.8, "marker": "o", "markersize": 3.5},
    "dashed": {"linewidth": 1.5, "linestyle": "--"},
    "dotted": {"linewidth": 1.5, "linestyle": ":"},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 4, "alpha": 0.55},
    "crosses": {"linestyle": "none", "marker": "x", "markersize": 6},
    "faint": {"linestyle": "none", "marker": "o", "markersize": 3, "alpha": 0.25, "mew": 0},
}
# In square points: the least dot, and what the largest adds to it.
_LEAST_DOT, _MOST_DOT = 8, 160
# Under this many inches, the legend and the dates have less room.
_NARROW, _HALF = 4.5, 7.0
# Matplotlib's settings and font cache are shared by every thread.
_drawing = threading.Lock()


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[Any]
    y: Sequence[Any]
    style: Literal["line", "marked", "dashed", "dotted", "dots", "crosses", "faint"] = "line"
    # A place in `COLOURS`, for a series that must look the same whichever others are drawn.
    colour: int | None = None
    # A low and a high for each point: a band around a line, or a bar through a single point.
    ranges: Sequence[tuple[Any, Any]] = ()
    # For dots: an amount for each, which its area follows.
    sizes: Sequence[Any] = ()


def chart(
    series: Sequence[Series], *, x_label: str = "", y_label: str = "", width: float = 9.0
) -> bytes:
    """Plot numbers against numbers or dates. `width` is in inches."""

    def draw(axes: Any) -> None:
        for position, one in enumerate(series):
            style = _STYLES["marked" if one.style == "line" and len(one.x) == 1 else one.style]
            x: Any = [value if isinstance(value, date) else float(value) for value in one.x]
            colour = COLOURS[position % len(COLOURS) if one.colour is None else one.colour]
            y = [float(y) for y in one.y]
            if one.sizes:
                most = float(max(one.sizes)) or 1
                areas = [_LEAST_DOT + _MOST_DOT * float(size) / most for size in one.sizes]
                axes.scatter(x, y, areas, colour, label=one.label, alpha=0.45, lw=0, zorder=2)
            else:
                axes.plot(x, y, label=one.label, color=colour, **style)
            if one.ranges:
                _draw_ranges(axes, x, one.ranges, colour)
        days = [x for one in series for x in one.x if isinstance(x, date)]
        _label_ticks(axes, days, 2 if width < _NARROW else 4 if width < _HALF else 6)

    return _svg(draw, len(series), x_label, y_label, width)


def _draw_ranges(axes: Any, x: list[Any], ranges: Sequence[tuple[Any, Any]], colour: str) -> None:
    low, high = ([float(end) for end in ends] for ends in zip(*ranges, strict=True))
    if len(x) > 1:
        axes.fill_between(x, low, high, color=colour, alpha=0.14, linewidth=0)
    else:
        axes.plot(x * 2, low + high, color=colour, linewidth=1.8, marker="_", markersize=9)


def bar_chart(series: Series, width: float = 9.0) -> bytes:
    """A bar for each name in `x`."""

    def draw(axes: Any) -> None:
        places = range(len(series.x))
        axes.bar(places, [float(y) for y in series.y], 0.6, color=COLOURS[0])
        _label_ticks(axes, [])
        axes.set_xticks(places, series.x)
        axes.set_axisbelow(True)

    return _svg(draw, 1, "", series.label, width)


def _svg(
    draw: Callable[[Any], None], count: int, x_label: str, y_label: str, width: float
) -> bytes:
    def compose(figure: Any) -> None:
        axes = figure.subplots()
        draw(axes)
        axes.set_xlabel(x_label, color=INK)
        axes.set_ylabel(y_label, color=INK)
        axes.tick_params(colors=INK, length=0, pad=6)
        axes.grid(color=GRID)
        axes.spines[:].set_visible(False)
        if count > 1:
            columns = 2 if width < _NARROW else 3 if width < _HALF else 4
            figure.legend(loc="outside upper left", ncols=columns, frameon=False)

    return svg_of(compose, (width, 3.0), {"figure.constrained_layout.use": True})


def svg_of(
    compose: Callable[[Any], None], inches: tuple[float, float], settings: dict[str, Any]
) -> bytes:
    """A figure that `compose` fills, under these of matplotlib's settings."""
    # Imported on use: it takes half a second that commands should not pay.
    import matplotlib
    from matplotlib.figure import Figure

    options: Any = {"font.size": 9, "text.parse_math": False, "svg.hashsalt": "mam"} | settings
    with _drawing, matplotlib.rc_context(options):
        figure = Figure(figsize=inches)
        compose(figure)
        output = io.BytesIO()
        figure.savefig(output, format="svg", metadata={"Date": None, "Creator": None})
    # Each label is also written as a comment, where a control character would spoil the XML.
    return plain(output.getvalue().decode()).encode()


def label_numbers(axis: Any) -> None:
    """In the reader's language, with as few decimals as tell the ticks apart."""
    ticks = axis.get_majorticklocs()
    places = next((n for n in range(8) if all(abs(t - round(t, n)) < 1e-9 for t in ticks)), 8)
    labels = {float(tick): wording.number(float(tick), places) for tick in ticks}
    axis.set_major_formatter(lambda t, _: labels.get(float(t), ""))
    low, high = axis.get_view_interval()
    axis.set_ticks([tick for tick in ticks if low <= tick <= high])


def _label_ticks(axes: Any, days: list[date], most: int = 6) -> None:
    from matplotlib.dates import num2date
    from matplotlib.ticker import MaxNLocator

    for axis in (axes.yaxis,) if days else (axes.xaxis, axes.yaxis):
        label_numbers(axis)
    if days:
        if len(set(days)) <= most:
            axes.set_xticks(sorted(set(days)))
        else:
            axes.xaxis.set_major_locator(MaxNLocator(most, integer=True))
        axes.xaxis.set_major_formatter(lambda tick, _: wording.day(num2date(tick).date()))


def chart_response(svg: bytes) -> HttpResponse:
    # Matplotlib styles its shapes inline. The middleware leaves a policy that is already set.
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    return HttpResponse(svg, "image/svg+xml", headers={"Content-Security-Policy": policy})
