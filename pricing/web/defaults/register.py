"""Gives the register's pages each asset's rating in force and its default case."""

from django.urls import reverse
from django.utils import timezone

from instruments.models import Asset
from instruments.web.credit import OVERDUE, WRITTEN_OFF, Credit, credit_reader
from pricing.analysis.exposure import current_cases
from pricing.market.credit.ratings import rating_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import CaseEvent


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
        {
            pk: WRITTEN_OFF if case.written_off_on else OVERDUE
            for pk, case in cases.items()
            if case.written_off_on or case.unpaid
        },
    )
