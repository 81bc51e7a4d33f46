"""What an ata says. All of it comes from records that froze when the meeting ended."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from django.urls import reverse
from django.utils import timezone

from committee import mail
from committee.atas.imprint import imprint_of
from committee.conflicts.selectors import Conflict, conflicts_at, conflicts_on
from committee.meetings.selectors import quorum_of
from committee.models import AgendaItem, Ata, Attachment, Meeting, Proposal, ProposalStatus
from committee.proposals import adopted
from committee.proposals.briefs import brief_recorded
from committee.proposals.exhibits import Exhibit
from committee.proposals.policy_exhibits import grounds_of
from committee.proposals.record import (
    Presented,
    Result,
    Version,
    presented_of,
    result_of,
    versions_of,
)
from committee.proposals.selectors import withdrawal_of, withdrawn_before
from committee.signing.selectors import field_of
from mam.core import pdf, wording
from mam.core.models import AuditEvent
from mam.core.signing import SEAL_FIELD
from pricing.analysis.impact.parts import layout_of
from pricing.models import PolicyStatus
from pricing.policies.selectors import Change, Comparison

# An ata prints every fund affected but only this many assets. The proposal keeps them all.
ASSETS_PRINTED = 20
KEPT_PRINTED = 12


class Matter(NamedTuple):
    item: AgendaItem
    presented: Presented | None
    result: Result | None

    @property
    def chart(self) -> str:
        svg = self.presented.chart if self.presented else None
        return pdf.svg_address(svg) if svg else ""

    @property
    def changes(self) -> Comparison:
        return Comparison.of(self.presented.changes if self.presented else [])

    @property
    def parts_template(self) -> str:
        policy = self.item.proposal.policy if self.item.proposal and self.presented else None
        return layout_of(policy).ata_template if policy and policy.has_parts else ""

    @property
    def exhibits(self) -> list[Exhibit]:
        if not (proposal := self.item.proposal or self.item.postponed):
            return []
        if proposal.policy is None:
            return brief_recorded(proposal, self.item.meeting.closed_at or timezone.now()).exhibits
        if self.presented and self.presented.exhibits is not None:
            return self.presented.exhibits
        # A policy that went back to being a draft may have changed since.
        decided = proposal.policy.status in (PolicyStatus.APPROVED, PolicyStatus.CLOSED)
        return grounds_of(proposal.policy) if self.presented and decided else []

    @property
    def kept(self) -> list[Change]:
        """The lines that do not change, if they are few enough to be part of the subject."""
        same = [line for line in self.changes.same if line.after not in (None, "")]
        return same if len(same) <= KEPT_PRINTED else []

    @property
    def versions(self) -> list[Version]:
        return versions_of(self.item.proposal) if self.item.proposal else []

    @property
    def on_other_assets(self) -> Decimal:
        """The effect on those that the ata does not print."""
        assets = self.presented.impact.assets if self.presented and self.presented.impact else []
        return sum((one.change for one in assets[ASSETS_PRINTED:] if one.change), Decimal(0))

    @property
    def taken_out(self) -> list[Proposal]:
        """By the meeting's end: a proposal that is postponed may lose more parts later."""
        proposal = self.item.proposal or self.item.postponed
        rows = Proposal.objects.filter(taken_from=proposal) if proposal else Proposal.objects.none()
        end = self.item.meeting.closed_at
        return list((rows.filter(created_at__lte=end) if end else rows).order_by("pk"))

    @property
    def replaced_in(self) -> list[int]:
        """The numbers of this meeting's items that went on to replace or end what it approved."""
        own = {course.id for course in self.presented.outlook} if self.presented else set()
        items = self.item.meeting.items.select_related("proposal") if own else ()
        return [
            number
            for number, item in enumerate(items, 1)
            if item.proposal
            and item.proposal.status == ProposalStatus.APPROVED
            and (shown := presented_of(item.proposal))
            and any(one.id in own for course in shown.outlook for one in course.replaced())
        ]

    @property
    def effect_when_adopted(self) -> Decimal | None:
        return adopted.effect_when_adopted(self.item.proposal) if self.item.proposal else None

    @property
    def conflicts(self) -> list[Conflict]:
        if self.item.postponed:
            return conflicts_at(self.item.postponed, self.item.meeting.closed_at)
        return conflicts_on(self.item.proposal) if self.item.proposal else []

    @property
    def withdrawal(self) -> AuditEvent | None:
        return withdrawal_of(self.item.proposal) if self.item.proposal else None

    @property
    def withdrawn_before(self) -> list[AuditEvent]:
        return withdrawn_before(self.item.proposal) if self.item.proposal else []

    @property
    def measure_approved_by(self) -> list[str]:
        """Of a ratification: the members who put the urgent measure in force."""
        measure = self.item.proposal.ratifies if self.item.proposal else None
        result = result_of(measure) if measure else None
        return [one.name for one in result.electorate if one.stance == "yes"] if result else []


def render(ata: Ata) -> bytes:
    """In Portuguese. An ata that is not saved comes out marked as a draft."""
    with wording.portuguese():
        return pdf.render("atas/document.html", _context(ata))


def _context(ata: Ata) -> dict[str, Any]:
    meeting = Meeting.objects.get(pk=ata.meeting_id)
    attendances = meeting.attendances.select_related("seat")
    members = list(attendances.exclude(seat=None).order_by("-seat__is_chair", "seat_id"))
    present = [one for one in members if one.present]
    signing = {signer["person"] for signer in ata.signers}
    items = list(meeting.items.select_related("proposal"))
    address = mail.absolute(reverse("signing:verify"))
    earlier = meeting.atas.filter(edition__gt=1, edition__lt=ata.edition).order_by("edition")
    return {
        "ata": ata,
        "corrections": [*earlier, ata],
        "meeting": meeting,
        "began": meeting.opened_at or meeting.starts_at,
        "members": members,
        "chair": next((one for one in present if one.seat and one.seat.is_chair), None),
        "guests": attendances.filter(seat=None, present=True).order_by("pk"),
        "departed": [one.name for one in present if one.person_id not in signing],
        "quorum": quorum_of(meeting),
        "items": [_matter(item) for item in items],
        "signature_lines": [(signer, field_of(signer["person"])) for signer in ata.signers],
        "seal_field": SEAL_FIELD,
        "assets_printed": ASSETS_PRINTED,
        "attachments": list(_attachments(meeting, items)),
        "imprint": imprint_of(ata),
        "verify_address": f"{address}?code={ata.code}" if ata.pk else address,
        "watermark": "" if ata.pk else "MINUTA",
    }


def _matter(item: AgendaItem) -> Matter:
    if item.proposal is None:
        return Matter(item, None, None)
    presented = presented_of(item.proposal) or adopted.content_when_adopted(item.proposal)
    return Matter(item, presented, result_of(item.proposal))


def _attachments(meeting: Meeting, items: list[AgendaItem]) -> Iterator[tuple[int, Attachment]]:
    """Each with the number of its item, or 0 if it is the meeting's own."""
    for number, owner in enumerate([meeting, *(item.proposal for item in items)]):
        if owner:
            for attachment in owner.attachments.select_related("file").order_by("pk"):
                yield number, attachment
