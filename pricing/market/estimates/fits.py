"""The day's fit: the one that a run stored, or else one made in memory."""

import json
from typing import Any, NamedTuple, Self

import numpy as np

from mam.core.batches import state_of
from mam.core.memo import Memo
from mam.core.models import Batch
from pricing.engine import estimator
from pricing.market.estimates.distress import Distress, Quoted, set_distress_apart
from pricing.market.estimates.gathering import Gathered, gather, keep_believable
from pricing.market.inputs import Inputs
from pricing.market.reads import ESTIMATES
from pricing.models import RunFit
from pricing.policies.content import Content

_fits: "Memo[DayFit]" = Memo()


class DayFit(NamedTuple):
    # None if no spread was observed.
    spreads: estimator.Fit | None
    distress: Distress

    def to_text(self) -> str:
        papers, payers = (sorted([pk, *one] for pk, one in part.items()) for part in self.distress)
        spreads = self.spreads.as_data() if self.spreads else None
        data = {"spreads": spreads, "distressed": papers, "payers": payers}
        return json.dumps(data, separators=(",", ":"), sort_keys=True)

    @classmethod
    def from_text(cls, text: str) -> Self:
        data = json.loads(text)
        parts = ({pk: Quoted(*one) for pk, *one in data[key]} for key in ("distressed", "payers"))
        return cls(data["spreads"] and estimator.Fit.from_data(data["spreads"]), Distress(*parts))


def fit_of(inputs: Inputs) -> DayFit:
    return inputs.derived(_fit)


def cleaned(gathered: Gathered) -> Distress:
    """Leave out all that the estimator must not see."""
    distress = set_distress_apart(gathered)
    keep_believable(gathered.evidence)
    return distress


def fitted(inputs: Inputs) -> str:
    """A new fit, as it is stored."""
    if (
        gathered := gather(inputs.about(None) if inputs.only_codes is not None else inputs)
    ) is None:
        return DayFit(None, Distress({}, {})).to_text()
    distress, method = cleaned(gathered), inputs.methodology
    measured, found, rows = gathered
    if not (kept := found.kept).any():
        return DayFit(None, distress).to_text()
    readings = estimator.Readings.of(
        paper=rows[kept],
        kind=found.kind[kept],
        age=inputs.market.rank - inputs.calendar.ranks(found.day[kept]),
        # So that the last bits of another machine's arithmetic make no difference.
        spread=np.round(found.spread[kept], 6),
        size=found.size[kept],
        next_day=found.late[kept],
    )
    settings = estimator.Settings(
        window=method.estimate_window,
        half_life=float(method.estimate_half_life),
        retail_size=float(method.retail_trade),
    )
    return DayFit(estimator.fit(measured.columns(), readings, settings), distress).to_text()


def basis_of(inputs: Inputs) -> list[Any]:
    """Beside the batches, all that a fit depends on."""
    names = sorted(thing for thing in ESTIMATES.things if isinstance(thing, str))
    kinds = (one for one in ESTIMATES.things if isinstance(one, type) and issubclass(one, Content))
    policies = sorted(rule.id for kind in kinds for rule in inputs.policies(kind).values())
    return [inputs.day, [getattr(inputs.methodology, name) for name in names], policies]


def _fit(inputs: Inputs) -> DayFit:
    basis = basis_of(inputs)
    if (lent := inputs.run_fit) and lent.snapshot == inputs.snapshot:
        stored = RunFit.objects.filter(run=lent.run_id)
        run = stored.values_list("run__inputs", "run__started_at").first()
        if run and basis_of(Inputs.from_json(run[0])) == basis:
            return _fits.get([lent.run_id, run[1]], lambda: DayFit.from_text(stored.get().data))
    state = [repr(inputs.snapshot), state_of(Batch.objects.all()), basis]
    return _fits.get(state, lambda: DayFit.from_text(fitted(inputs)))
