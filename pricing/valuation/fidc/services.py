"""Moving a legal provision."""

from datetime import date
from decimal import Decimal

from instruments.fidc_services import fund_entry
from instruments.models import Fund, LegalMove
from mam.core.batches import form_kind
from mam.core.errors import Refused, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User
from pricing.market.inputs import Inputs
from pricing.policies.kinds.fidc import LegalProvision

MOVES = form_kind("provisao_juridica", noop("Movement of a legal provision"))


def legal_move_record(
    *, actor: User, fund: Fund, provision: str, day: date, kind: str, amount: Decimal, reason: str
) -> None:
    with fund_entry(actor, MOVES, fund, day, reason) as batch:
        require_reason(reason)
        rule = Inputs.current(day).policies(LegalProvision).get(provision)
        if rule is None or rule.content.fund != fund.pk:
            raise Refused(msg("This provision is not in force on %(day)s.", day=day))
        if amount <= 0:
            raise Refused(msg("%(value)s must be above zero.", value=amount))
        LegalMove.objects.create(
            batch=batch, fund=fund, provision=provision, day=day, kind=kind, amount=amount
        )
