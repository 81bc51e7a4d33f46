"""Calibrating spread curves, and saving one as a draft with its sample."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from pricing import engine
from pricing.analysis.drafting import gradual
from pricing.analysis.drafting.curve_fit import NO_SENIOR, Calibrator, Fitted
from pricing.analysis.drafting.proposed_curve import Calibrated, Row
from pricing.analysis.drafting.proposed_curve import Cell as Cell
from pricing.engine.indices import DI_CURVE
from pricing.market.credit.curves import Scope, is_usable, senior_curve, spread_on
from pricing.market.credit.fitting import Fit, fit
from pricing.market.credit.ratings import buckets_of
from pricing.market.credit.samples import Sample, sample_of
from pricing.market.inputs import Inputs
from pricing.models import Policy
from pricing.policies.curve_evidence import ORIGINS, Vertex
from pricing.policies.kinds.ratings import UNRATED
from pricing.policies.kinds.spread_curve import PERCENT, SPREAD, SpreadCurve
from pricing.policies.services import policy_draft

__all__ = ["Calibrated", "Calibration", "Cell", "Row", "calibrate", "curve_draft"]


def calibrate(
    inputs: Inputs,
    rows: Sequence[Row],
    first: date | None = None,
    origins: Collection[str] = tuple(ORIGINS),
) -> list[Calibrated]:
    """Each row's curve, in order, from the deals since `first` or else of the window."""
    first = first or inputs.window_start
    calibrator = Calibrator(inputs, [row.curve for row in rows], first, origins)
    found: dict[int, Calibrated] = {}
    for places in _ladders(rows, inputs):
        try:
            results = _ladder(calibrator, [rows[place] for place in places])
        except engine.MissingInput as lack:
            results = [Calibrated.failed(rows[p], calibrator, lack.message) for p in places]
        for place, result in zip(places, results, strict=True):
            calibrator.settle(result.curve)
            found[place] = result
    return [found[place] for place in range(len(rows))]


def _ladders(rows: Sequence[Row], inputs: Inputs) -> list[list[int]]:
    """The places of the rows that differ only by rating, best first. Any other row is alone.

    Premiums come last, since they are measured over the senior curves.
    """
    buckets = buckets_of(inputs)
    ranks = {name: rank for rank, name in enumerate(buckets.names()) if name != UNRATED}
    ladders = defaultdict(list)
    for place, (curve, _) in enumerate(rows):
        is_rated = curve.bucket in ranks and is_usable(curve, buckets)
        key = (Scope.of(curve)._replace(bucket=""), curve.is_premium) if is_rated else place
        ladders[key].append(place)
    for places in ladders.values():
        places.sort(key=lambda place: ranks.get(rows[place].curve.bucket, 0))
    return sorted(ladders.values(), key=lambda places: rows[places[0]].curve.is_premium)


def _ladder(calibrator: Calibrator, rows: list[Row]) -> list[Calibrated]:
    if any(row.curve.unit == PERCENT for row in rows):
        # Raises now what would otherwise be raised when a page lists the deals.
        calibrator.inputs.market.curve(DI_CURVE)
    fits = [calibrator.fitted(row.curve) for row in rows]
    if not calibrator.is_gradual:
        return [
            Calibrated.of(row, calibrator, one, one.curve, _band_terms(one))
            for row, one in zip(rows, fits, strict=True)
        ]
    drawn = [one for one in fits if one.curve]
    curves = [one.curve for one in fits if one.curve]
    ordered = iter(gradual.in_order(curves, [one.weight for one in drawn]) if drawn else ())
    # Curves that are in order at the same terms are in order between them too.
    terms = sorted({du for one in drawn for du in one.own_terms()})
    found, better = [], None
    for row, one in zip(rows, fits, strict=True):
        curve = next(ordered) if one.curve else None
        found.append(Calibrated.of(row, calibrator, one, curve, terms, better))
        better = found[-1].curve if found[-1].vertices else better
    return found


def _band_terms(fitted: Fitted) -> Sequence[int]:
    if fitted.curve and len(fitted.kept):
        return fitted.curve.du.tolist()
    return fitted.start.terms if fitted.start else ()


@dataclass(frozen=True)
class Calibration:
    """The curve of `scope`, whose blank parts take in everything, from a window's sample."""

    inputs: Inputs
    scope: Scope
    first: date
    origins: Collection[str] = tuple(ORIGINS)
    # If blank, that of the curve in force.
    unit: str = ""

    @cached_property
    def result(self) -> Calibrated:
        return calibrate(self.inputs, [Row(self._blank)], self.first, self.origins)[0]

    @property
    def vertices(self) -> tuple[Vertex, ...]:
        return self.result.vertices

    @cached_property
    def evidence(self) -> dict[str, Any]:
        return self.result.evidence

    @property
    def current(self) -> tuple[Vertex, ...]:
        """The curve that this paper takes now: its own, else a more general one."""
        return self.result.current

    def curve(self, vertices: Sequence[Vertex]) -> SpreadCurve:
        return self.result.curve.model_copy(update={"vertices": tuple(sorted(vertices))})

    @cached_property
    def sample(self) -> Sample:
        """Every deal of the scope with its paper, before any is left out as unlike."""
        inputs = self.inputs
        sample = sample_of(inputs, self.first, self.origins, self.scope.takes)
        if not self._blank.is_premium:
            return sample
        premiums = []
        for point in sample.points:
            if senior := senior_curve(inputs, point.scope):
                base: Decimal = spread_on(senior.content, point.du, inputs.market)
                premiums.append(point._replace(spread=point.spread - base))
            else:
                sample.left_out.append((point.deal, NO_SENIOR))
        return Sample(premiums, sample.left_out)

    @cached_property
    def fit(self) -> Fit:
        return fit(self.sample.points, self.inputs.methodology.outlier_deviations)

    @cached_property
    def _blank(self) -> SpreadCurve:
        scheme = buckets_of(self.inputs).scheme if self.scope.bucket else ""
        curve = SpreadCurve(**self.scope._asdict(), scheme=scheme, vertices=())
        own = self.inputs.policies(SpreadCurve).get(curve.key())
        unit, whole = (own.content.unit, own.content.whole) if own else (SPREAD, False)
        return curve.model_copy(update={"unit": self.unit or unit, "whole": whole})


def curve_draft(
    *,
    actor: User,
    calibration: Calibration,
    vertices: Sequence[Vertex],
    adjustment: str = "",
    **terms: Any,
) -> Policy:
    """`adjustment` says why `vertices` differ from the calibrated. `terms` go to `policy_draft`."""
    curve = calibration.curve(vertices)
    if curve.bucket and curve.bucket not in buckets_of(calibration.inputs).names():
        raise Refused(msg("There is no bucket %(bucket)s.", bucket=curve.bucket))
    adjusted = curve.vertices != calibration.vertices or not curve.sampled_on
    if adjusted and not adjustment.strip():
        raise Refused(msg("These vertices are not the calibrated ones. Say why."))
    evidence = calibration.evidence | {"adjustment": adjustment if adjusted else ""}
    return policy_draft(actor=actor, content=curve, evidence=evidence, **terms)
