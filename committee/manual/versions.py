"""The manual's versions: the default methodology, then each one that the committee approved."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from django.utils import timezone

from committee.models import (
    Ata,
    AtaStatus,
    ManualAccess,
    ManualRegistration,
    Meeting,
    Proposal,
    ProposalStatus,
)
from pricing.models import Policy, PolicyStatus
from pricing.policies import selectors
from pricing.policies.default_style import default_methodology
from pricing.policies.kinds.methodology import Methodology


@dataclass
class Version:
    number: int
    # None in version 0, which nobody approved.
    policy: Policy | None
    # The day whose calendar and committee rules it shows: today, while it is in force.
    day: date
    in_force: bool

    @cached_property
    def methodology(self) -> Methodology:
        if self.policy is None:
            return default_methodology(self.day)
        if self.policy.lifts_id:
            return selectors.methodology_on(self.policy.effective_from)
        return Methodology.model_validate(self.policy.data)

    @property
    def is_future(self) -> bool:
        return self.day > timezone.localdate()

    @cached_property
    def changes(self) -> list[selectors.Change]:
        if self.policy is None or self.policy.lifts_id:
            return []
        return [change for change in selectors.changes_of(self.policy) if change.differs]

    @cached_property
    def proposal(self) -> Proposal | None:
        approved = Proposal.objects.filter(status=ProposalStatus.APPROVED)
        return approved.filter(policy=self.policy).first() if self.policy else None

    @cached_property
    def meeting(self) -> Meeting | None:
        meetings = Meeting.objects.filter(items__proposal=self.proposal)
        return meetings.first() if self.proposal else None

    @cached_property
    def ata(self) -> Ata | None:
        sealed = Ata.objects.filter(meeting=self.meeting, status=AtaStatus.SEALED)
        return sealed.order_by("edition").last() if self.meeting else None

    @cached_property
    def registration(self) -> ManualRegistration | None:
        return ManualRegistration.objects.filter(policy=self.policy).last() if self.policy else None


def all_versions() -> list[Version]:
    """In the order of their approval, so that a version's number never changes."""
    today = timezone.localdate()
    current = selectors.in_force(Methodology, today).get("")
    approved = Policy.objects.filter(kind=Methodology.kind, status=PolicyStatus.APPROVED)
    policies = list(approved.order_by("approved_at", "pk"))
    eve = min((policy.effective_from for policy in policies), default=today) - timedelta(1)
    versions = []
    for number, policy in enumerate([None, *policies]):
        day = today if policy == current else policy.effective_from if policy else eve
        versions.append(Version(number, policy, day, policy == current))
    return versions


def is_public() -> bool:
    return ManualAccess.objects.filter(is_public=True).exists()
