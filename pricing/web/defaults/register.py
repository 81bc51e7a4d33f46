"""Gives the register's pages each asset's rating in force, default case and status."""

from django.urls import reverse
from django.utils import timezone

from instruments.models import Asset
from instruments.web.credit import ENDED_EARLY, LIVE, OVERDUE, WRITTEN_OFF, Credit, credit_reader
from mam.core.batches import state_of
from mam.core.memo import Memo
from mam.core.models import Batch
from pricing.analysis.exposure import current_cases
from pricing.market.credit.ratings import rating_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import CaseEvent
from pricing.valuation.repaid import repaid_early

_ended: Memo[dict[int, str]] = Memo()


@credit_reader
def read_credit() -> Credit:
    cases = current_cases() if CaseEvent.objects.exists() else {}
    inputs = Inputs.current(timezone.localdate())

    def rating(asset: Asset) -> str:
        grade = rating_of(Paper(asset.pk, asset.code, asset.terms, None, None), inputs)
        return grade or (asset.terms.rating if asset.terms else "")

    return Credit(
        rating,
        {pk: reverse("defaults:case", args=[pk]) for pk in cases},
        _ended.get([inputs.day, state_of(Batch.objects.all())], lambda: _by_events(inputs))
        | {
            pk: WRITTEN_OFF if case.written_off_on else OVERDUE
            for pk, case in cases.items()
            if case.written_off_on or case.unpaid
        },
    )


def _by_events(inputs: Inputs) -> dict[int, str]:
    """The status of each paper whose events ended it before its maturity, or deferred that."""
    ahead = set(Asset.objects.filter(terms__maturity__gt=inputs.day).values_list("pk", flat=True))
    found = dict.fromkeys(repaid_early(inputs, ahead), ENDED_EARLY)
    for paper in inputs.papers(inputs.changed):
        if paper.contract and (paper.id in ahead) != (paper.contract.maturity > inputs.day):
            found[paper.id] = ENDED_EARLY if paper.id in ahead else LIVE
    return found
