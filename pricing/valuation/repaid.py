"""Paper that its events repaid in full before its maturity. Nothing here writes."""

from instruments.models import AMORTISATIONS, Schedule
from pricing import engine
from pricing.market.inputs import Inputs

# No share repays more than it says, so listed shares that add up to less leave something owed.
_NEARLY_ALL = 99.9
_KINDS = frozenset(kind.value for kind in AMORTISATIONS)


def repaid_early(inputs: Inputs, among: set[int]) -> set[int]:
    """Those of these assets that have nothing left to pay. Few of them reach the engine."""
    day, likely = inputs.day.isoformat(), set()
    for pk, rows in inputs.snapshot.filter(Schedule.objects.all()).values_list("asset", "events"):
        if pk in among and rows and rows[0][0] <= day:
            shares = (float(share or 0) for on, kind, share in rows if on <= day and kind in _KINDS)
            if sum(shares) > _NEARLY_ALL:
                likely.add(pk)
    return {
        paper.id
        for paper in inputs.papers(likely)
        if paper.contract and engine.repaid_on(paper.contract, inputs.market)
    }
