"""Calibrating a spread curve, and saving it as a draft with its sample."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from instruments.products import Family
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from pricing.market.credit.curves import Scope, curves_for, senior_curve, spread_on
from pricing.market.credit.fitting import Fit, fit, pack_fit
from pricing.market.credit.ratings import buckets_of
from pricing.market.credit.samples import Sample, sample_of
from pricing.market.inputs import Inputs
from pricing.models import Policy
from pricing.policies import curve_evidence
from pricing.policies.curve_evidence import ORIGINS, Vertex, pack_vertices
from pricing.policies.kinds.spread_curve import SpreadCurve, spread_at
from pricing.policies.services import policy_draft

NO_SENIOR = msg("No senior curve is in force to measure its premium against.")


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
    # What the deals nearest to this term say alone.
    observed: Decimal | None
    calibrated: Decimal | None
    # Those deals, outliers first. Their `spread` is in % a year whatever the row's unit.
    deals: list[curve_evidence.Row]


class Calibrated(NamedTuple):
    row: Row
    # In the row's unit. Empty if there is neither a deal nor a curve to start from.
    vertices: tuple[Vertex, ...]
    cells: list[Cell]
    # The code of each deal that did not count, and why.
    left_out: list[tuple[str, Message]]
    # What a member should look at, such as an inversion.
    warnings: list[Message]
    # The last day of the sample, for `SpreadCurve.sampled_on`. None if no deal counted.
    sampled_on: date | None
    # To store with the draft. `credit/evidence.html` shows it.
    evidence: dict[str, Any]


def calibrate(
    inputs: Inputs,
    rows: Sequence[Row],
    first: date | None = None,
    origins: Collection[str] = tuple(ORIGINS),
) -> list[Calibrated]:
    """Each row's curve, in order, from the deals since `first` or else of the window."""
    found = []
    for row in rows:
        scope = Scope(*(getattr(row.curve, name) for name in Scope._fields))
        one = Calibration(inputs, scope, first or inputs.window_start, origins)
        terms = row.terms or [du for du, _ in one.vertices or one.current]
        deals = curve_evidence.rows_of(one.evidence)
        cells = []
        for du in terms:
            near = [d for d in deals if min(terms, key=lambda t, d=d: abs(t - d.du)) == du]
            start = spread_at(one.current, du) if one.current else None
            value = spread_at(one.vertices, du) if one.vertices else start
            cells.append(Cell(du, start, value if near else None, value, near))
        vertices = tuple((c.du, c.calibrated) for c in cells if c.calibrated is not None)
        left_out = [(deal.paper.code, why) for deal, why in one.sample.left_out]
        sampled_on = inputs.day if one.fit.kept else None
        found.append(Calibrated(row, vertices, cells, left_out, [], sampled_on, one.evidence))
    return found


@dataclass(frozen=True)
class Calibration:
    """The curve of `scope`, whose blank parts take in everything, from a window's sample."""

    inputs: Inputs
    scope: Scope
    first: date
    origins: Collection[str] = tuple(ORIGINS)

    @cached_property
    def sample(self) -> Sample:
        sample = sample_of(self.inputs, self.first, self.origins, self._takes)
        if self.scope.family != Family.BANK_SUBORDINATED:
            return sample
        premiums = []
        for point in sample.points:
            if senior := senior_curve(self.inputs, point.scope):
                premiums.append(
                    point._replace(
                        spread=point.spread
                        - spread_on(senior.content, point.du, self.inputs.market)
                    )
                )
            else:
                sample.left_out.append((point.deal, NO_SENIOR))
        return Sample(premiums, sample.left_out)

    @cached_property
    def fit(self) -> Fit:
        return fit(self.sample.points, self.inputs.methodology.outlier_deviations)

    @cached_property
    def vertices(self) -> tuple[Vertex, ...]:
        return self.fit.vertices()

    @cached_property
    def evidence(self) -> dict[str, Any]:
        left_out = [[deal.paper.code, why.to_json()] for deal, why in self.sample.left_out]
        return pack_fit(self.fit, self.first, self.inputs.day) | {
            "origins": list(self.origins),
            "deviations": str(self.inputs.methodology.outlier_deviations),
            "calibrated": pack_vertices(self.vertices),
            "left_out": left_out,
        }

    @property
    def current(self) -> tuple[Vertex, ...]:
        """The curve that this paper takes now: its own, else a more general one."""
        own = self.inputs.policies(SpreadCurve).get(self.curve(()).key())
        rules = (own,) if own else curves_for(self.inputs, self.scope)
        return rules[-1].content.vertices if rules else ()

    def curve(self, vertices: Sequence[Vertex]) -> SpreadCurve:
        return SpreadCurve(
            **self.scope._asdict(),
            scheme=buckets_of(self.inputs).scheme if self.scope.bucket else "",
            vertices=tuple(sorted(vertices)),
            sampled_on=self.inputs.day if self.fit.kept else None,
        )

    def _takes(self, scope: Scope) -> bool:
        return self.scope.takes(scope)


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
    adjusted = curve.vertices != calibration.vertices
    if adjusted and not adjustment.strip():
        raise Refused(msg("These vertices are not the calibrated ones. Say why."))
    evidence = calibration.evidence | {"adjustment": adjustment if adjusted else ""}
    return policy_draft(actor=actor, content=curve, evidence=evidence, **terms)
