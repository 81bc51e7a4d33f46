"""What the checklist's steps are made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from django.urls import reverse
from django.utils.translation import gettext as _

from committee.meetings.selectors import coming_meetings
from committee.models import Proposal
from mam.core.models import User
from mam.core.roles import MEMBERS, Role, Roles
from mam.onboarding.history import Coverage
from pricing.models import Policy, PolicyStatus


class Button(NamedTuple):
    label: str
    url: str
    posts: bool = False


class Choice(NamedTuple):
    label: str
    summary: str
    url: str
    is_recommended: bool


@dataclass
class Step:
    key: str
    title: str
    roles: Roles
    done: bool
    # What to do, or how it was settled.
    text: str = ""
    buttons: Sequence[Button] = ()
    # Its parts, each with whether it is there.
    parts: Sequence[tuple[str, bool]] = ()
    indices: Sequence[Coverage] = ()
    people: list[User] = field(default_factory=list)
    choices: Sequence[Choice] = ()
    # It is only for a house that comes from another system, so it may be skipped.
    is_optional: bool = False
    is_skipped: bool = False
    # What taking it will complete, with the page that lists it.
    gain: Button | None = None

    @property
    def role_labels(self) -> list[str]:
        return [str(role.label) for role in Role if role in self.roles]


def follow(step: Step, pending: Policy) -> None:
    """Say what a step's draft or proposal waits for, and from whom."""
    if pending.status == PolicyStatus.DRAFT:
        step.text = _("A draft is saved, and the committee does not have it yet.")
        button = Button(_("Open the draft"), pending.get_absolute_url())
    else:
        proposals = Proposal.objects.filter(policy=pending.whole_id or pending.pk)
        step.roles, (step.text, button) = MEMBERS, _vote_on(proposals.latest("pk"))
    step.buttons = [button]


def _vote_on(proposal: Proposal) -> tuple[str, Button]:
    meeting = proposal.meeting
    if meeting and not meeting.opened_at:
        text = _("It is on a meeting's agenda. The members mark themselves present and open it.")
        return text, Button(str(meeting), meeting.get_absolute_url())
    if meeting or proposal.urgent_until or coming_meetings().exists():
        return _("It awaits the committee's vote."), Button(
            _("Open the proposal"), proposal.get_absolute_url()
        )
    text = _("The committee has it. A member calls the meeting that will vote on it.")
    return text, Button(_("Call that meeting"), reverse("meetings:call"))
