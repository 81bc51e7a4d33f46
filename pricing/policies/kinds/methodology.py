"""The methodology: each asset class's sources in order, and their settings."""

from typing import Any, ClassVar, Self

from instruments.products import CLASS_LABELS, PRODUCTS, AssetClass, Product
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.catalogue import listed_sources
from pricing.policies.content import Fact, joined, register
from pricing.policies.settings.checks import CheckSettings
from pricing.policies.settings.credit import CreditSettings
from pricing.policies.settings.derivatives import DerivativeSettings
from pricing.policies.settings.equities import EquitySettings
from pricing.policies.settings.general import GeneralSettings
from pricing.policies.styles import STYLE_LABELS, WATERFALLS


@register
class Methodology(
    # Fields are listed from the last base to the first.
    CheckSettings,
    DerivativeSettings,
    EquitySettings,
    CreditSettings,
    GeneralSettings,
):
    kind: ClassVar[str] = "methodology"
    label: ClassVar[str] = noop("Methodology")
    purpose: ClassVar[str] = noop("The sources of each asset class, in order, and their settings.")
    draft_route: ClassVar[str] = "pricing:methodology_draft"
    evidence_template: ClassVar[str] = "manual/preview_link.html"

    style: str = "pmr"
    # Source keys by asset class. A product's own code here overrides its class.
    waterfalls: dict[str, tuple[str, ...]]

    @classmethod
    def in_style(cls, style: str, /, **more: Any) -> Self:
        return super().in_style(style, style=style, waterfalls=WATERFALLS[style], **more)

    def sources_for(self, product: Product) -> tuple[str, ...]:
        for scope in (product.code, product.asset_class.value):
            if scope in self.waterfalls:
                return self.waterfalls[scope]
        # A class that the product gained after this version was approved.
        style = WATERFALLS[self.style]
        return style.get(product.code) or style[product.asset_class.value]

    def assumes_call(self, product: Product) -> bool:
        is_bank = product.asset_class is AssetClass.BANK
        return self.callable_paper == "call" or (is_bank and self.callable_paper == "bank_call")

    @property
    def style_label(self) -> Message:
        return Message(STYLE_LABELS.get(self.style, self.style))

    def title(self) -> Message:
        return msg("Methodology, from the style “%(style)s”", style=self.style_label)

    def check(self) -> None:
        if self.style not in STYLE_LABELS:
            raise Refused(msg("There is no style “%(style)s”.", style=self.style))
        if self.volatility_min_returns > self.volatility_window:
            raise Refused(
                msg(
                    "The volatility's window gives at most %(most)s daily returns. "
                    "Widen it, or ask for fewer.",
                    most=self.volatility_window,
                )
            )
        for scope, keys in self.waterfalls.items():
            label = scope_label(scope)
            if not keys or len(set(keys)) < len(keys):
                raise Refused(msg("%(scope)s needs at least one source, each once.", scope=label))
            for key in keys:
                if key not in sources_offered(scope):
                    name = Message(listed_sources()[key].label) if key in listed_sources() else key
                    raise Refused(
                        msg("%(source)s cannot price %(scope)s.", source=name, scope=label)
                    )

    def facts(self) -> list[Fact]:
        return [
            Fact(
                msg("Sources: %(scope)s", scope=scope_label(scope)),
                sources_in_words(self.waterfalls[scope]),
            )
            for scope in self.scopes()
        ] + super().facts()

    def facts_beside(self, other: Self) -> list[Fact]:
        """A product that has its own sources only in the other shows here those of its class."""
        products = (PRODUCTS[scope] for scope in other.waterfalls if scope in PRODUCTS)
        listed = self.waterfalls | {one.code: self.sources_for(one) for one in products}
        return self.model_copy(update={"waterfalls": listed}).facts()

    def scopes(self) -> list[str]:
        """Classes first, then products. PostgreSQL does not keep the order of JSON keys."""
        return [str(scope) for scope in (*CLASS_LABELS, *PRODUCTS) if scope in self.waterfalls]


def scope_label(scope: str) -> Message:
    labels = {str(key): label for key, label in CLASS_LABELS.items()}
    if label := labels.get(scope) or (scope in PRODUCTS and PRODUCTS[scope].label):
        return Message(label)
    raise Refused(msg("%(scope)s is no asset class or product.", scope=scope))


def sources_in_words(keys: tuple[str, ...]) -> Message:
    return joined([Message(listed_sources()[key].label) for key in keys], " → ")


def sources_offered(scope: str) -> list[str]:
    """The sources that a class's or a product's waterfall may name."""
    asset_class = PRODUCTS[scope].asset_class if scope in PRODUCTS else scope
    return [key for key, source in listed_sources().items() if asset_class in source.classes]


def house_style(style: str) -> Methodology:
    return Methodology.in_style(style)
