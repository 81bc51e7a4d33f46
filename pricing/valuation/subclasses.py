"""Sharing a class's net assets among its subclasses. Nothing here writes."""

from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from typing import Any

from instruments.models import Balance, Subclass
from mam.core.messages import Message, msg
from mam.core.rounding import from_units, to_units, truncate
from pricing.models import SubclassValue
from pricing.valuation.fidc.series import QUOTA_PLACES, split_cents
from pricing.valuation.lot_arrays import WIDE

ZERO = Decimal("0.00")
WITH_SERIES = msg("It has both subclasses and a FIDC's series. Keep only the one or the other.")


def deducted(subclasses: Sequence[Subclass]) -> Decimal:
    """What they owe that the class's balance does not count."""
    return sum((one.payable for one in subclasses if not one.in_balance), ZERO)


def share_out(subclasses: Sequence[Subclass], net_assets: Decimal | None) -> dict[str, Any] | None:
    """For `FundValue.subclasses`.

    They share what the class has before their own payables. A subclass's claim on that is its
    last known net assets, less its expenses since, plus what it has yet to pay.
    """
    if not subclasses:
        return None
    rows = [SubclassValue(s.name, s.cvm_id, s.quotas, s.payable, None, None) for s in subclasses]
    if net_assets is not None:
        with localcontext(WIDE):
            claims = [s.quotas * s.known_quota - s.expenses + s.payable for s in subclasses]
            common = to_units(net_assets + sum(one.payable for one in subclasses), 2)
            for place, cents in enumerate(split_cents(abs(common), claims)):
                row = rows[place]
                own = from_units(-cents if common < 0 else cents, 2) - row.payable
                quota = truncate(own / row.quotas, QUOTA_PLACES)
                rows[place] = row._replace(net_assets=own, quota=quota)
    return {
        "id": subclasses[0].subclass_set_id,
        "deducted": f"{deducted(subclasses):f}",
        "rows": [row.to_json() for row in rows],
    }


def notes_on(subclasses: Sequence[Subclass], balance: Balance | None) -> Iterator[Message]:
    if subclasses and balance and (day := subclasses[0].subclass_set.day) != balance.day:
        yield msg(
            "The subclasses are of %(day)s and the balance of %(other)s. A subscription, "
            "redemption or fee in between would be shared among all of them.",
            day=day,
            other=balance.day,
        )
    counted = sum((one.payable for one in subclasses if one.in_balance), ZERO)
    if counted > max(balance.payable if balance else ZERO, ZERO):
        yield msg(
            "Subclasses' payables of R$ %(amount)s are marked as already in the balance, which "
            "owes less than that.",
            amount=counted,
        )
