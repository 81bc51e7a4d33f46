"""A quoted asset that stands in for an unquoted one."""

from typing import ClassVar

from instruments.models import Asset
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.content import Concern, Content, entry, register


@register
class ProxyPair(Content):
    kind: ClassVar[str] = "proxy"
    gives_a_price: ClassVar[bool] = True
    label: ClassVar[str] = noop("Proxy")
    purpose: ClassVar[str] = noop("Prices an unquoted asset from a quoted one that resembles it.")
    draft_route: ClassVar[str] = "pricing:proxy_draft"

    asset: str = entry(noop("Asset"), asset=True)
    reference: str = entry(noop("Reference asset"), asset=True)
    adjust_duration: bool = entry(
        noop("Adjust for duration"),
        False,
        help=noop("Adds the spread curve's difference between the two durations."),
    )

    def key(self) -> str:
        return self.asset

    def concerns(self) -> Concern:
        return Concern(self.asset)

    def title(self) -> Message:
        return msg(
            "%(reference)s as the proxy of %(asset)s", reference=self.reference, asset=self.asset
        )

    def check(self) -> None:
        if self.asset == self.reference:
            raise Refused(msg("An asset cannot be its own proxy."))
        if Asset.objects.filter(code=self.reference, terms=None).exists():
            raise Refused(msg("Register the terms of %(code)s first.", code=self.reference))
