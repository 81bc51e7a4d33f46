"""Gives the register's pages each asset's rating in force, default case and status."""

from django.urls import reverse
from django.utils import timezone

from instruments.models import Asset
from instruments.rate_changes import RateChange
from instruments.terms import due_after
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

_by_events: Memo[tuple[dict[int, str], dict[int, RateChange]]] = Memo()


@credit_reader
def read_credit() -> Credit:
    cases = current_cases() if CaseEvent.objects.exists() else {}
    inputs = Inputs.current(timezone.localdate())

    def rating(asset: Asset) -> str:
        grade = rating_of(Paper(asset.pk, asset.code, asset.terms, None, None), inputs)
        return grade or (asset.terms.rating if asset.terms else "")

    basis = [inputs.day, state_of(Batch.objects.all())]
    statuses, paying = _by_events.get(basis, lambda: _read_events(inputs))
    in_default = {
        pk: WRITTEN_OFF if case.written_off_on else OVERDUE
        for pk, case in cases.items()
        if case.written_off_on or case.unpaid
    }
    urls = {pk: reverse("defaults:case", args=[pk]) for pk in cases}
    return Credit(rating, urls, statuses | in_default, paying)


def _read_events(inputs: Inputs) -> tuple[dict[int, str], dict[int, RateChange]]:
    """The statuses and remunerations that differ from what the latest terms alone would say."""
    ahead = set(Asset.objects.filter(due_after(inputs.day, "terms__")).values_list("pk", flat=True))
    statuses, paying = dict.fromkeys(repaid_early(inputs, ahead), ENDED_EARLY), {}
    for paper in inputs.papers(inputs.changed):
        if now := paper.contract:
            paying[paper.id] = RateChange(inputs.day, now.index, now.index_percent, now.rate)
            if (paper.id in ahead) != (now.maturity > inputs.day):
                statuses[paper.id] = ENDED_EARLY if paper.id in ahead else LIVE
    return statuses, paying
