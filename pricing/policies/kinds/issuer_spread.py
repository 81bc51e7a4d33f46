"""The committee's spread for an issuer."""

from decimal import Decimal
from typing import ClassVar

from mam.core.messages import Message, msg, noop
from pricing.policies.content import Concern, Content, entry, register
from pricing.policies.subjects import issuer_name, issuer_names, key_of_issuer


@register
class IssuerSpread(Content):
    kind: ClassVar[str] = "issuer_spread"
    gives_a_price: ClassVar[bool] = True
    label: ClassVar[str] = noop("Committee spread for an issuer")
    purpose: ClassVar[str] = noop("One spread over the risk-free curve for an issuer's paper.")

    issuer: int = entry(noop("Issuer"), choices=issuer_names)
    spread: Decimal = entry(
        noop("Spread (% a year)"),
        limits=(-10, 100),
        help=noop("Over the risk-free curve of each paper's index: 1.5 prices as CDI + 1.5."),
    )
    subordinated_premium: Decimal | None = entry(
        noop("Premium for subordinated paper (% a year)"),
        None,
        limits=(0, 100),
        help=noop("Added to the spread."),
    )

    def key(self) -> str:
        return key_of_issuer(self.issuer)

    def concerns(self) -> Concern:
        return Concern(issuer=self.issuer)

    def title(self) -> Message:
        return msg("Spread of %(issuer)s", issuer=issuer_name(self.issuer))
