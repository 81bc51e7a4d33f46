"""The committee's decisions about one FIDC."""

from decimal import Decimal
from typing import ClassVar

from instruments.models import Projection
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.parsing import fold
from pricing.policies.content import Concern, Content, entry, register
from pricing.policies.subjects import fund_name, fund_names


@register
class ReceivableSpread(Content):
    kind: ClassVar[str] = "receivable_spread"
    label: ClassVar[str] = noop("Spread for a FIDC's receivables")
    purpose: ClassVar[str] = noop(
        "Discounts receivables that have no purchase value, over the LTN of the nearest maturity."
    )

    fund: int = entry(noop("Fund"), choices=fund_names)
    spread: Decimal = entry(noop("Spread (% a year)"), limits=(0, 500))

    def key(self) -> str:
        return str(self.fund)

    def concerns(self) -> Concern:
        return Concern(fund=self.fund)

    def title(self) -> Message:
        return msg("Spread for the receivables of %(fund)s", fund=fund_name(self.fund))


@register
class LegalProvision(Content):
    kind: ClassVar[str] = "legal_provision"
    label: ClassVar[str] = noop("Legal or extraordinary provision")
    purpose: ClassVar[str] = noop(
        "An amount set aside in a FIDC-NP. Reimbursements raise it and payments reverse it."
    )

    fund: int = entry(noop("Fund"), choices=fund_names)
    subject: str = entry(noop("Subject"), help=noop("Such as the number of the lawsuit."))
    portfolio: str = entry(
        noop("Portfolio"), "", help=noop("If given, the provision reverses when that one ends.")
    )
    amount: Decimal = entry(
        noop("Amount (R$)"),
        limits=(0, 10**12),
        help=noop("The balance at the start of its first day in force."),
    )

    def key(self) -> str:
        return f"{self.fund}:{fold(self.subject)}"[:200]

    def concerns(self) -> Concern:
        return Concern(fund=self.fund)

    def title(self) -> Message:
        return msg(
            "Legal provision in %(fund)s: %(subject)s",
            fund=fund_name(self.fund),
            subject=self.subject,
        )

    def check(self) -> None:
        projections = CURRENT.filter(Projection.objects.filter(fund=self.fund))
        if self.portfolio and not projections.filter(name=self.portfolio).exists():
            raise Refused(msg("The fund has no portfolio named %(name)s.", name=self.portfolio))
