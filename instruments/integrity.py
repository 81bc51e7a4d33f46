"""What the register keeps with no history of its own, against what it was made from."""

from collections.abc import Callable
from typing import Any

from django.db.models import F

from instruments.models import Asset, Fund, FundDetail
from mam.core import integrity
from mam.core.batches import CURRENT
from mam.core.messages import Message, msg
from mam.core.parsing import fold


@integrity.check
def register() -> Message:
    for altered in (_assets_altered, _funds_altered):
        if name := _seen_twice(altered):
            raise integrity.record_altered(name)
    return msg("Register: the codes of assets and the details of funds are as they were entered.")


def _seen_twice(altered: Callable[[], set[str]]) -> str:
    """The second look clears a row that someone saved during the first."""
    return min(found & altered(), default="") if (found := altered()) else ""


def _assets_altered() -> set[str]:
    """An asset's `search` starts with the code that it was registered under."""
    rows = Asset.objects.values_list("code", "search").iterator()
    recoded = {code for code, search in rows if not f"{search} ".startswith(f"{fold(code)} ")}
    with_anothers_terms = Asset.objects.exclude(terms=None).exclude(terms__asset=F("pk"))
    return recoded | set(with_anothers_terms.values_list("code", flat=True))


def _funds_altered() -> set[str]:
    latest = CURRENT.latest(FundDetail.objects.all(), "fund_id", "field")

    def entered(fund: Fund) -> tuple[Any, ...]:
        manager, custodian, code = (latest.get((fund.pk, f), FundDetail()) for f in Fund.DETAILS)
        return manager.firm_id, custodian.firm_id, code.code

    return {
        fund.full_name
        for fund in Fund.objects.all()
        if (fund.manager_id, fund.custodian_id, fund.internal_code) != entered(fund)
    }
