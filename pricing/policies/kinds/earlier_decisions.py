"""The decisions in force that a house brings. Each is a part, which cites its earlier ata."""

from typing import ClassVar

from mam.core.messages import noop
from pricing.policies.content import register
from pricing.policies.kinds.bundle import Whole


@register
class EarlierDecisions(Whole):
    kind: ClassVar[str] = "earlier_decisions"
    label: ClassVar[str] = noop("Adoption of earlier decisions")
    purpose: ClassVar[str] = noop(
        "Adopts, in one vote, the decisions that were in force before MaM. They come by the "
        "decisoes template."
    )
    draft_route: ClassVar[str] = "pricing:earlier_decisions_draft"
    parts_template: ClassVar[str] = "pricing/parts/earlier_decisions.html"
    prints_reasons: ClassVar[bool] = True
    ata_template: ClassVar[str] = "atas/parts/earlier_decisions.html"
