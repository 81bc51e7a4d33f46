"""The committee's discount on the accrued value of an asset, or of all an issuer's paper."""

from decimal import Decimal
from typing import ClassVar

from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.content import Concern, Content, entry, register
from pricing.policies.subjects import issuer_name, issuer_names, key_of_issuer


@register
class Haircut(Content):
    kind: ClassVar[str] = "haircut"
    gives_a_price: ClassVar[bool] = True
    label: ClassVar[str] = noop("Haircut")
    purpose: ClassVar[str] = noop(
        "A discount on the accrued value. An asset's own haircut prevails over its issuer's."
    )

    asset: str = entry(noop("Asset"), "", asset=True)
    issuer: int | None = entry(noop("Or all of an issuer's paper"), None, choices=issuer_names)
    percent: Decimal = entry(
        noop("Haircut (%)"),
        limits=(0, 99),
        help=noop("Applied once to bank paper. For other paper it is a year's, up to maturity."),
    )
    guarantee: str = entry(
        noop("Guarantee"), "", help=noop("Such as FGC cover, a surety or pledged receivables.")
    )
    effective_cost: Decimal | None = entry(
        noop("Effective cost (% a year)"),
        None,
        limits=(0, 1000),
        help=noop("Recorded as a ground for the haircut. It enters no formula."),
    )

    def key(self) -> str:
        return key_of_issuer(self.issuer) if self.issuer else self.asset

    def concerns(self) -> Concern:
        return Concern(self.asset, self.issuer)

    def title(self) -> Message:
        scope = issuer_name(self.issuer) if self.issuer else self.asset
        return msg("Haircut on %(scope)s", scope=scope)

    def check(self) -> None:
        if bool(self.asset) == bool(self.issuer):
            raise Refused(msg("Give either an asset or an issuer."))
