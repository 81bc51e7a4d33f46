"""The committee's premium for federal paper that seldom trades."""

from decimal import Decimal
from typing import ClassVar

from instruments.products import AssetClass, rare_federal
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.content import Concern, Content, entry, register

_KINDS = {product.code: product.label for product in rare_federal.PRODUCTS}


@register
class LiquiditySpread(Content):
    kind: ClassVar[str] = "liquidity_spread"
    label: ClassVar[str] = noop("Liquidity spread")
    purpose: ClassVar[str] = noop("What seldom traded federal paper yields above its curve.")

    product: str = entry(noop("Federal bond"), choices=_KINDS)
    spread: Decimal = entry(noop("Liquidity spread (% a year)"), limits=(-5, 50))

    def key(self) -> str:
        return self.product

    def concerns(self) -> Concern:
        return Concern(classes=[AssetClass.FEDERAL])

    def title(self) -> Message:
        return msg("Liquidity spread of %(product)s", product=self.product)

    def check(self) -> None:
        if self.product not in _KINDS:
            raise Refused(msg("Does not apply to %(product)s.", product=self.product))
