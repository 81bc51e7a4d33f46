"""Many policies that are drafted, previewed and voted on as one."""

from typing import ClassVar

from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.content import Content, entry, register


class Whole(Content):
    """A kind that has parts. It prices nothing: each part is an ordinary policy of its own kind."""

    affects_prices: ClassVar[bool] = False
    has_parts: ClassVar[bool] = True
    # Each gets what `pricing.analysis.impact.parts.parts_context` gives.
    parts_template: ClassVar[str] = "pricing/parts/policy_parts.html"
    ata_template: ClassVar[str] = "atas/parts/policy_parts.html"


@register
class Bundle(Whole):
    kind: ClassVar[str] = "bundle"
    label: ClassVar[str] = noop("Several decisions")
    purpose: ClassVar[str] = noop("Joins drafts of any kinds, for one preview and one vote.")
    draft_route: ClassVar[str] = "pricing:bundle_draft"

    name: str = entry(noop("Title"))

    def title(self) -> Message:
        return Message("%(name)s", {"name": self.name})

    def check(self) -> None:
        if not 0 < len(self.name.strip()) <= 200:
            raise Refused(msg("Give it a title of up to 200 characters."))
