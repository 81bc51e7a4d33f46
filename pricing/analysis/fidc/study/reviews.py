"""When each FIDC's ladder is next due to be tested."""

from datetime import date

from django.db.models import Max, Min
from django.db.models.functions import TruncDate

from instruments.holdings import standing_ids
from instruments.models import Fund, Stock
from mam.core.batches import CURRENT
from pricing.engine.months import months_after
from pricing.models import Policy, PolicyStatus
from pricing.policies.kinds.provisions import Ladder
from pricing.policies.ladder_study import STUDY

REVIEW_MONTHS = 12


def ladders_due(day: date) -> list[tuple[Fund, date, date | None]]:
    """Each fund with receivables, its deadline, and the day of its last review.

    A review is the approval of a ladder that carries the fund's study, changed or not.
    """
    held = Stock.objects.filter(pk__in=standing_ids(Stock, CURRENT, day), size__gt=0)
    stocks = CURRENT.filter(Stock.objects.filter(fund__in=held.values("fund")))
    if not (firsts := dict(stocks.values_list("fund").annotate(Min("day")))):
        return []
    tested = Policy.objects.filter(
        kind=Ladder.kind,
        status=PolicyStatus.APPROVED,
        provisional=False,
        evidence__has_key=STUDY,
        approved_at__date__lte=day,
    )
    lasts = dict(tested.values_list("key").annotate(last=Max(TruncDate("approved_at"))))
    return [
        (fund, months_after(last or firsts[fund.pk], REVIEW_MONTHS), last)
        for fund in Fund.objects.filter(pk__in=firsts).order_by("key")
        for last in [lasts.get(str(fund.pk))]
    ]
