"""What the committee is asked to decide, and how each member voted."""

from datetime import date

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from committee.models.meetings import Meeting
from instruments.models import Asset
from mam.core.models import Frozen, User
from pricing.models import Policy


class ProposalStatus(models.TextChoices):
    PENDING = "pending", _("Waiting for a meeting")
    VOTING = "voting", _("Open for votes")
    APPROVED = "approved", _("Approved")
    REJECTED = "rejected", _("Rejected")
    ADJOURNED = "adjourned", _("Closed without a decision")
    WITHDRAWN = "withdrawn", _("Withdrawn")
    SHELVED = "shelved", _("Shelved")


class Proposal(Frozen):
    """A draft policy, or plain text. It reaches a meeting through an `AgendaItem`."""

    title = models.CharField(_("title"), max_length=300)
    text = models.TextField(_("text"), blank=True)
    policy = models.ForeignKey(Policy, models.PROTECT, null=True, related_name="+")
    # What a proposal in words is about, as for a default case.
    asset = models.ForeignKey(Asset, models.PROTECT, null=True, related_name="+")
    author = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("author"))
    created_at = models.DateTimeField(_("proposed at"), default=timezone.now)
    status = models.CharField(_("status"), max_length=10, choices=ProposalStatus, default="pending")
    # An urgent measure needs no meeting, and applies until this day.
    urgent_until = models.DateField(_("urgent measure until"), null=True)
    ratifies = models.ForeignKey("self", models.PROTECT, null=True, related_name="ratifications")
    # The proposal whose policy this one's was a part of. Its author is who asked for that.
    taken_from = models.ForeignKey("self", models.PROTECT, null=True, related_name="taken_out")
    opened_at = models.DateTimeField(_("voting opened at"), null=True)
    # What the members saw, and who could vote under which rules (`committee.proposals.record`).
    presented = models.JSONField(null=True)
    # What its figures were last checked against (`committee.proposals.figures`).
    basis = models.JSONField(null=True)
    closed_at = models.DateTimeField(_("voting closed at"), null=True)
    # The electorate, the rules and the count, as they stood at the close.
    result = models.JSONField(null=True)
    # The conflicts of interest that reached it at the close (`committee.conflicts.selectors`).
    conflicts = models.JSONField(null=True)
    search = models.TextField(editable=False, default="")

    history = HistoricalRecords(
        excluded_fields=["search", "presented", "basis", "result", "conflicts"]
    )
    frozen_when = "OLD.status NOT IN ('pending', 'voting')"

    class Meta:
        verbose_name = _("proposal")

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("proposals:proposal", args=[self.pk])

    @property
    def meeting(self) -> Meeting | None:
        return self.item.meeting if hasattr(self, "item") else None

    @property
    def urgent_last_day(self) -> date | None:
        """Of an urgent measure, whose policy may have an earlier last day of its own."""
        days = (self.urgent_until, self.policy.expires_on if self.policy else None)
        return min(filter(None, days)) if self.urgent_until else None

    def last_revision(self) -> int:
        return self.revisions.count()

    def first_standing_revision(self) -> int:
        """Votes on earlier figures than these are set aside."""
        material = self.revisions.filter(cause__isnull=False)
        return material.aggregate(last=models.Max("number"))["last"] or 0

    def standing_votes(self) -> models.QuerySet["Vote"]:
        return self.votes.filter(revision__gte=self.first_standing_revision())

    @property
    def proposer(self) -> User:
        """MaM itself writes a ratification, or a part set apart for a conflict, for someone."""
        source = self.ratifies or self.taken_from
        return source.proposer if source and self.author.is_system else self.author


class Revision(Frozen):
    """A voting's figures, worked out again because something under them changed."""

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="revisions")
    # From 1. The figures of the opening count as 0.
    number = models.PositiveIntegerField()
    shown = models.JSONField()
    # Why the votes cast before it no longer count. Null if they stand.
    cause = models.JSONField(null=True)
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint("proposal", "number", name="one_revision_a_number")]

    def __str__(self) -> str:
        return f"{self.proposal} · {self.number}"


class Choice(models.TextChoices):
    YES = "yes", _("In favour")
    NO = "no", _("Against")
    ABSTAIN = "abstain", _("Abstention")


class Vote(Frozen):
    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="votes")
    member = models.ForeignKey(User, models.PROTECT, related_name="+")
    name = models.CharField(_("member"), max_length=320)
    choice = models.CharField(_("vote"), max_length=10, choices=Choice)
    # The second vote of whoever breaks a tie.
    casting = models.BooleanField(_("casting vote"), default=False)
    statement = models.TextField(_("statement"), blank=True)
    cast_at = models.DateTimeField(default=timezone.now)
    # The number of the `Revision` that the member saw.
    revision = models.PositiveIntegerField(default=0)

    class Meta:
        verbose_name = _("vote")
        constraints = [
            models.UniqueConstraint(
                "proposal", "member", "casting", "revision", name="one_vote_a_member"
            )
        ]

    def __str__(self) -> str:
        return f"{self.name} · {self.proposal}"


class Recusal(Frozen):
    """A member with a conflict of interest steps aside from a proposal, and from its subject."""

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="recusals")
    member = models.ForeignKey(User, models.PROTECT, related_name="+")
    name = models.CharField(_("member"), max_length=320)
    reason = models.TextField(_("reason"))
    declared_at = models.DateTimeField(default=timezone.now)
    # As `committee.conflicts.subjects` spells them. Null in the first release.
    subjects = models.JSONField(null=True)

    class Meta:
        verbose_name = _("conflict of interest")

    def __str__(self) -> str:
        return f"{self.name} · {self.proposal}"


class Retraction(Frozen):
    """A member takes back a conflict that was declared by mistake, or that has ended."""

    recusal = models.OneToOneField(Recusal, models.PROTECT, related_name="retraction")
    reason = models.TextField(_("reason"))
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return str(self.recusal)
