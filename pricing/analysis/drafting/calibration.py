"""Calibrating a spread curve, and saving it as a draft with its sample."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from instruments.products import Family
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from pricing.market.credit.curves import Scope, curves_for, senior_curve
from pricing.market.credit.fitting import Fit, fit, pack_fit
from pricing.market.credit.ratings import buckets_of
from pricing.market.credit.samples import Sample, sample_of
from pricing.market.inputs import Inputs
from pricing.models import Policy
from pricing.policies.curve_evidence import ORIGINS, Vertex, pack_vertices
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.services import policy_draft

NO_SENIOR = msg("No senior curve is in force to measure its premium against.")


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
                premiums.append(point._replace(spread=point.spread - senior.content.at(point.du)))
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
        return all(not asked or asked == has for asked, has in zip(self.scope, scope, strict=True))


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
