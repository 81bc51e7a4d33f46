"""A fund's manager, its custodian and the house's own code for it. They price nothing."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from django.dispatch import receiver

from instruments.fund_directory import FundNames
from instruments.models import Firm, Fund, FundDetail
from instruments.own_codes import repeated
from mam.core import batches, bulk, locks
from mam.core.batches import CURRENT
from mam.core.messages import Message
from mam.core.models import Batch

# By field of `Fund`, a firm, a code, or nothing.
Details = Mapping[str, Firm | str | None]


def details_store(batch: Batch, given: Mapping[int, Details]) -> None:
    """By fund's id. A field that is left out stays as it is."""
    locks.hold("register")
    rows = [
        (batch.pk, pk, field, *((value.pk, "") if isinstance(value, Firm) else (None, value or "")))
        for pk, details in given.items()
        for field, value in details.items()
    ]
    bulk.insert(FundDetail, ["batch", "fund", "field", "firm", "code"], rows)
    _refresh(given)


def code_problems(fund_ids: Collection[int]) -> Iterator[tuple[int, Message]]:
    """Those of these funds whose code also names another. Ask once all are stored, for swaps."""
    names = FundNames()
    for fund in Fund.objects.filter(pk__in=bulk.among(fund_ids)).exclude(internal_code=""):
        if others := [one for one in names.called(fund.internal_code) if one != fund]:
            yield fund.pk, repeated(fund.internal_code, others[0].full_name)


def _refresh(fund_ids: Collection[int]) -> None:
    among = bulk.among(fund_ids)
    latest = CURRENT.latest(FundDetail.objects.filter(fund__in=among), "fund_id", "field")
    rows = []
    for fund in Fund.objects.filter(pk__in=among):
        manager, custodian, code = (
            latest.get((fund.pk, field), FundDetail()) for field in Fund.DETAILS
        )
        fund.internal_code = code.code
        fund.index()
        rows.append((manager.firm_id, custodian.firm_id, code.code, fund.search, fund.pk))
    bulk.update(Fund, [*Fund.DETAILS, "search"], rows)


@receiver(batches.voided)
def _restore_earlier_details(batch: Batch, **_: Any) -> None:
    if funds := set(FundDetail.objects.filter(batch=batch).values_list("fund", flat=True)):
        locks.hold("register")
        _refresh(funds)
