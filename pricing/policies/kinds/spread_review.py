"""The review of the spread matrix. Its parts are the rows that change."""

from datetime import date
from typing import ClassVar

from mam.core.messages import Message, msg, noop
from pricing.policies.content import Fact, register
from pricing.policies.kinds.bundle import Whole


@register
class SpreadReview(Whole):
    kind: ClassVar[str] = "spread_review"
    label: ClassVar[str] = noop("Spread review")
    purpose: ClassVar[str] = noop(
        "Changes, adds, ends or keeps any rows of the spread matrix, in one vote."
    )
    draft_route: ClassVar[str] = "credit:matrix"
    parts_template: ClassVar[str] = "credit/review.html"
    ata_template: ClassVar[str] = "credit/review_in_ata.html"

    begun_on: date
    # The ids of the policies that were reviewed and left as they are.
    kept: tuple[int, ...] = ()

    @property
    def needs_parts(self) -> bool:
        return not self.kept

    def title(self) -> Message:
        return msg("Spread review of %(day)s", day=self.begun_on)

    def facts(self) -> list[Fact]:
        return [Fact(msg("Rows reviewed and kept"), len(self.kept))]
