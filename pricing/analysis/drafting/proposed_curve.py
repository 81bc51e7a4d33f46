"""A calibrated curve in its own unit, term by term, with what a member needs to judge it."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import ROUND_CEILING, Decimal
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from mam.core.calendars import Ints
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from pricing import engine
from pricing.analysis.drafting.curve_fit import Calibrator, Fitted
from pricing.analysis.drafting.deal_table import Deals, Lines
from pricing.analysis.drafting.gradual import CONVINCING, Curve, reach_at
from pricing.market.credit.curves import Scope, inversion, spread_on
from pricing.market.credit.units import percent_of_spread
from pricing.policies import curve_evidence
from pricing.policies.curve_evidence import Vertex, pack_rows, pack_vertices
from pricing.policies.kinds.spread_curve import PERCENT, PLACES, SpreadCurve

# The gradual method proposes whole basis points, or hundredths of a point of the CDI.
_SHOWN = 2
_HALF_A_BP = 0.005
_ABOVE = noop("The deals near %(du)s du lie %(bp)s bp above it, but are too few to move it there.")
_BELOW = noop("The deals near %(du)s du lie %(bp)s bp below it, but are too few to move it there.")


class Row(NamedTuple):
    """A curve to calibrate. Of `curve`, only the scope and the unit count, not the vertices."""

    curve: SpreadCurve
    # In du. With none, the method chooses them.
    terms: Sequence[int] = ()


class Cell(NamedTuple):
    """One term of a row. Its figures are in the row's unit, and None where there is none."""

    du: int
    # Where the method started: the curve in force, or what stands in for it.
    start: Decimal | None
    # What the deals nearest to this term say alone: their mean by volume.
    observed: Decimal | None
    calibrated: Decimal | None
    # Those deals, outliers first. In a row in % of the CDI, each also has its `percent`.
    deals: Sequence[curve_evidence.Row]
    # How many of them are no outliers.
    counted: int = 0


class Calibrated(NamedTuple):
    row: Row
    # In the row's unit. Empty if there is neither a deal nor a curve to start from.
    vertices: tuple[Vertex, ...]
    cells: list[Cell]
    # The code of each deal that did not count, and why.
    left_out: list[tuple[str, Message]]
    # What a member should look at, such as an inversion.
    warnings: list[Message]
    # The last day of the sample. None if no deal counted.
    sampled_on: date | None
    # The curve in force for this paper, its own or a more general one, in the row's unit.
    current: tuple[Vertex, ...]
    pack_sample: Callable[[], dict[str, Any]]

    @property
    def curve(self) -> SpreadCurve:
        update = {"vertices": self.vertices, "sampled_on": self.sampled_on}
        return self.row.curve.model_copy(update=update)

    @property
    def evidence(self) -> dict[str, Any]:
        """To store with the draft. It lists every deal, so it is built only when asked for."""
        return self.pack_sample() | {
            "calibrated": pack_vertices(self.vertices),
            "left_out": [[code, why.to_json()] for code, why in self.left_out],
            "warnings": [warning.to_json() for warning in self.warnings],
        }

    @classmethod
    def failed(cls, row: Row, calibrator: Calibrator, why: Message) -> Self:
        cells = [Cell(du, None, None, None, []) for du in row.terms]
        return cls(row, (), cells, [], [why], None, (), partial(_packed, calibrator, row, None))

    @classmethod
    def of(
        cls,
        row: Row,
        calibrator: Calibrator,
        fitted: Fitted,
        curve: Curve | None,
        own_terms: Sequence[int],
        better: SpreadCurve | None = None,
    ) -> Self:
        """`curve` is the fitted one, once in order. `better` is that of the bucket above."""
        figures = _Figures(row.curve, calibrator, fitted)
        terms = sorted(set(row.terms or (own_terms if curve else ())))
        vertices = tuple((du, figures.proposed(curve, du, better)) for du in terms if curve)
        proposed, cells = dict(vertices), []
        nearest = _nearest(terms, fitted.deals)
        for place, du in enumerate(terms):
            near = fitted.deals[nearest == place]
            start, observed = figures.start(du), figures.observed(near, du)
            lines, counted = Lines(near, figures.market), int((~near["outlier"]).sum())
            cells.append(Cell(du, start, observed, proposed.get(du), lines, counted))
        approved = fitted.start.terms if fitted.start else ()
        inverted = inversion(row.curve.model_copy(update={"vertices": vertices}))
        doubts = _doubts(fitted, curve, terms) if curve and calibrator.is_gradual else []
        return cls(
            row,
            vertices,
            cells,
            fitted.left_out,
            [*filter(None, [inverted]), *doubts],
            calibrator.inputs.day if len(fitted.kept) else None,
            tuple((du, figure) for du in approved if (figure := figures.start(du)) is not None),
            partial(_packed, calibrator, row, fitted),
        )


class _Figures:
    """Puts spreads into a row's unit."""

    def __init__(self, content: SpreadCurve, calibrator: Calibrator, fitted: Fitted) -> None:
        self.fitted, self.unit, self.inputs = fitted, content.unit, calibrator.inputs
        self.market = _percent_market(content, calibrator)
        self.places = _SHOWN if calibrator.is_gradual or self.market else PLACES
        own = calibrator.in_force.get(content.key())
        is_alike = own and (own.unit, own.is_premium) == (content.unit, content.is_premium)
        self.own = own if is_alike else None

    def start(self, du: int) -> Decimal | None:
        if self.own:
            return self.own.at(du)
        start = self.fitted.start
        return self._rounded(float(start.curve.at(du)), du) if start else None

    def observed(self, deals: Deals, du: int) -> Decimal | None:
        spreads, sizes = (deals[name][~deals["outlier"]] for name in ("spread", "size"))
        if not len(spreads):
            return None
        usual = np.median(sizes[sizes > 0]) if sizes.any() else 1
        return self._rounded(np.average(spreads, weights=np.where(sizes, sizes, usual)), du)

    def proposed(self, curve: Curve, du: int, better: SpreadCurve | None) -> Decimal:
        """Rounding neither changes a figure that did not move, nor takes it below `better`."""
        spread, start = float(curve.at(du)), self.fitted.start
        # Beyond its deals, a new row in % of the CDI must not rise and fall with the DI alone.
        dealt = self.fitted.kept["du"] if start and not start.terms else ()
        read_at = int(np.clip(du, np.min(dealt), np.max(dealt))) if len(dealt) else du
        figure = self._rounded(spread, read_at)
        if self.own and start and abs(spread - start.curve.at(du)) < 10**-self.places / 2:
            figure = self.own.at(du)
        if better is None:
            return figure
        least = better.at(du)
        if better.unit != self.unit:
            least = self.in_unit(spread_on(better, du, self.inputs.market), du)
        return figure if figure >= least else least.quantize(Decimal("0.01"), ROUND_CEILING)

    def _rounded(self, spread: float, du: int) -> Decimal:
        return round_half_up(self.in_unit(Decimal(f"{spread:.8f}"), du), self.places) + 0

    def in_unit(self, spread: Decimal, du: int) -> Decimal:
        return percent_of_spread(self.market, spread, du) if self.market else spread


def _percent_market(content: SpreadCurve, calibrator: Calibrator) -> engine.Market | None:
    return calibrator.inputs.market if content.unit == PERCENT else None


def _nearest(terms: list[int], deals: Deals) -> Ints:
    """For each deal, the place of the term that is nearest to its own."""
    return np.searchsorted(np.diff(terms) / 2 + terms[:-1], deals["du"])


def _doubts(fitted: Fitted, curve: Curve, terms: list[int]) -> list[Message]:
    assert fitted.curve
    found, kept = [], fitted.kept
    pushed = curve.at(terms) - fitted.curve.at(terms)
    if abs(most := pushed[np.abs(pushed).argmax()]) >= _HALF_A_BP:
        found.append(
            msg(
                "It was moved by %(bp)s bp at %(du)s du, so that no worse rating pays less.",
                bp=round(100 * float(most)),
                du=terms[np.abs(pushed).argmax()],
            )
        )
    nearest, gaps = _nearest(terms, kept), kept["spread"] - fitted.curve.at(kept["du"])
    far = {}
    for place in np.unique(nearest):
        near, du = gaps[nearest == place], terms[place]
        # One or two deals may well be off by themselves.
        limit = reach_at(float(curve.at(du))) * (1 if len(near) >= CONVINCING else 2)
        if abs(gap := float(np.median(near))) > limit:
            far[du] = gap
    if far:
        du = max(far, key=lambda du: abs(far[du]))
        text = _ABOVE if far[du] > 0 else _BELOW
        found.append(Message(text, {"du": du, "bp": round(100 * abs(far[du]))}))
    return found


def _packed(calibrator: Calibrator, row: Row, fitted: Fitted | None) -> dict[str, Any]:
    inputs, method = calibrator.inputs, calibrator.inputs.methodology
    lines = Lines(fitted.deals, _percent_market(row.curve, calibrator)) if fitted else ()
    evidence = pack_rows(lines, calibrator.first, inputs.day) | {
        "origins": list(calibrator.origins),
        "deviations": str(method.outlier_deviations),
        "method": method.calibration,
        "in_percent": row.curve.unit == PERCENT,
    }
    if fitted and fitted.start and calibrator.is_gradual:
        evidence["start"] = fitted.start.name.to_json()
    if fitted and not row.curve.is_premium and (anbima := calibrator.anbima(Scope.of(row.curve))):
        figures = _Figures(row.curve, calibrator, fitted)
        vertices = [(du, figures.in_unit(spread, du)) for du, spread in anbima.vertices]
        evidence["anbima"] = [anbima.grade, anbima.day.isoformat(), pack_vertices(vertices)]
    return evidence
