"""Decisions that step around the methodology's order of sources."""

from decimal import Decimal
from typing import ClassVar

from instruments.products import CLASS_LABELS
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.catalogue import listed_sources
from pricing.policies.content import Concern, Content, entry, joined, register

CLASSES = {key.value: label for key, label in CLASS_LABELS.items()}
# How the key of a `SetAside` starts if it takes a bond out of the real curve.
NTN_B_AT_ANBIMA = "anbima:NTN-B "


def _sources() -> dict[str, str]:
    return {key: source.label for key, source in listed_sources().items() if source.classes}


@register
class ManualPrice(Content):
    kind: ClassVar[str] = "manual_price"
    gives_a_price: ClassVar[bool] = True
    label: ClassVar[str] = noop("Manual price or rate")
    purpose: ClassVar[str] = noop("Prices one asset ahead of every source, until it expires.")
    needs_expiry: ClassVar[bool] = True

    asset: str = entry(noop("Asset"), asset=True)
    pu: Decimal | None = entry(
        noop("PU"),
        None,
        limits=(0, 10**12),
        help=noop("On the day it takes effect. Cash paid after that day is taken out of it."),
    )
    rate: Decimal | None = entry(
        noop("Rate (%)"), None, limits=(-50, 1000), help=noop("As ANBIMA quotes that paper.")
    )

    def key(self) -> str:
        return self.asset

    def concerns(self) -> Concern:
        return Concern(self.asset)

    def title(self) -> Message:
        return msg("Manual price of %(asset)s", asset=self.asset)

    def check(self) -> None:
        if (self.pu is None) == (self.rate is None):
            raise Refused(msg("Give either a PU or a rate."))


@register
class AdoptedEstimate(Content):
    kind: ClassVar[str] = "adopted_estimate"
    gives_a_price: ClassVar[bool] = True
    label: ClassVar[str] = noop("Estimate adopted")
    purpose: ClassVar[str] = noop(
        "Prices one asset by each day's estimate, ahead of its sources, until it expires."
    )
    needs_expiry: ClassVar[bool] = True

    asset: str = entry(noop("Asset"), asset=True)

    def key(self) -> str:
        return self.asset

    def concerns(self) -> Concern:
        return Concern(self.asset)

    def title(self) -> Message:
        return msg("Estimate adopted for %(asset)s", asset=self.asset)


@register
class SetAside(Content):
    kind: ClassVar[str] = "set_aside"
    gives_a_price: ClassVar[bool] = True
    label: ClassVar[str] = noop("Source set aside")
    purpose: ClassVar[str] = noop("Passes over a distorted or illiquid source for one asset.")
    needs_expiry: ClassVar[bool] = True

    asset: str = entry(noop("Asset"), asset=True)
    source: str = entry(noop("Source"), "anbima", choices=_sources)

    def key(self) -> str:
        return f"{self.source}:{self.asset}"

    def concerns(self) -> Concern:
        return Concern(self.asset)

    def title(self) -> Message:
        source = Message(listed_sources()[self.source].label)
        return msg("%(source)s set aside for %(asset)s", source=source, asset=self.asset)


@register
class CrisisDay(Content):
    kind: ClassVar[str] = "crisis_day"
    label: ClassVar[str] = noop("Crisis day")
    purpose: ClassVar[str] = noop("Switches whole asset classes to their secondary source.")
    needs_expiry: ClassVar[bool] = True

    classes: tuple[str, ...] = entry(noop("Asset classes"), choices=CLASSES)

    def key(self) -> str:
        return ",".join(sorted(self.classes))

    def concerns(self) -> Concern:
        return Concern(classes=self.classes)

    def title(self) -> Message:
        return msg(
            "Crisis: %(classes)s", classes=joined([Message(CLASSES[c]) for c in self.classes])
        )


@register
class AlternativeSource(Content):
    kind: ClassVar[str] = "alternative_source"
    gives_a_price: ClassVar[bool] = True
    label: ClassVar[str] = noop("Leave to use an alternative source")
    purpose: ClassVar[str] = noop(
        "Lets an asset or a class fall to a lower source, where the methodology asks for leave."
    )

    asset: str = entry(noop("Asset"), "", asset=True)
    asset_class: str = entry(noop("Or a whole asset class"), "", choices=CLASSES)

    def key(self) -> str:
        return self.asset or self.asset_class

    def concerns(self) -> Concern:
        return Concern(self.asset, classes=[self.asset_class])

    def title(self) -> Message:
        scope = self.asset or Message(CLASSES[self.asset_class])
        return msg("Alternative sources for %(scope)s", scope=scope)

    def check(self) -> None:
        if bool(self.asset) == bool(self.asset_class):
            raise Refused(msg("Give either an asset or an asset class."))
