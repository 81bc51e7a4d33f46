"""Who sits on the committee, and its meetings."""

from datetime import date

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from mam.core.models import Frozen, StoredFile, User

# Freezes a row that belongs to a meeting once that meeting is over.
MEETING_IS_OVER = "OLD.locked"


class Office(models.TextChoices):
    FIDUCIARY = "fiduciary", _("Fiduciary administration")
    PRICING = "pricing", _("Pricing")
    RISK = "risk", _("Risk")
    CREDIT = "credit", _("Credit")
    COMPLIANCE = "compliance", _("Compliance")
    LEGAL = "legal", _("Legal")
    OTHER = "other", _("Another office")


class Seat(models.Model):
    """One vote. It is vacant on a day that none of its terms covers."""

    office = models.CharField(_("office"), max_length=12, choices=Office)
    title = models.CharField(_("title"), max_length=100)
    is_chair = models.BooleanField(_("chairs the committee"), default=False)
    since = models.DateField(_("from"))
    until = models.DateField(_("until"), null=True)

    history = HistoricalRecords()

    class Meta:
        verbose_name = _("seat")

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("meetings:seat", args=[self.pk])


class Term(models.Model):
    seat = models.ForeignKey(Seat, models.PROTECT, related_name="terms", verbose_name=_("seat"))
    person = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("member"))
    since = models.DateField(_("from"))
    until = models.DateField(_("until"), null=True)

    history = HistoricalRecords()

    class Meta:
        verbose_name = _("term of office")

    def __str__(self) -> str:
        return f"{self.person} · {self.seat}"

    def get_absolute_url(self) -> str:
        return reverse("meetings:seat", args=[self.seat_id])


class MeetingKind(models.TextChoices):
    ORDINARY = "ordinary", _("Ordinary")
    EXTRAORDINARY = "extraordinary", _("Extraordinary")


class MeetingStatus(models.TextChoices):
    CALLED = "called", _("Called")
    OPEN = "open", _("In session")
    CLOSED = "closed", _("Ended")
    CANCELLED = "cancelled", _("Cancelled")


class Meeting(Frozen):
    year = models.SmallIntegerField()
    number = models.SmallIntegerField(_("number"))
    kind = models.CharField(_("kind"), max_length=14, choices=MeetingKind)
    status = models.CharField(_("status"), max_length=10, choices=MeetingStatus, default="called")
    starts_at = models.DateTimeField(_("date and time"))
    place = models.CharField(_("place"), max_length=200, blank=True)
    called_by = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name=_("called by")
    )
    called_at = models.DateTimeField(_("called at"), default=timezone.now)
    secretary = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name=_("secretary")
    )
    # Why the notice was shorter than the rules ask, where every member waived it.
    notice_waiver = models.TextField(_("waiver of notice"), blank=True)
    # Counts the changes of date or place, so that calendars replace the earlier invitation.
    sequence = models.SmallIntegerField(default=0, editable=False)
    cancel_reason = models.TextField(_("reason for cancelling"), blank=True)
    opened_at = models.DateTimeField(_("opened at"), null=True)
    closed_at = models.DateTimeField(_("ended at"), null=True)
    # The rules with which it opened, and the quorum as it stood when it ended.
    record = models.JSONField(null=True)
    search = models.TextField(editable=False, default="")

    history = HistoricalRecords(excluded_fields=["search"])
    frozen_when = "OLD.status IN ('closed', 'cancelled')"

    class Meta:
        verbose_name = _("meeting")
        constraints = [models.UniqueConstraint("year", "number", name="meeting_number")]

    def __str__(self) -> str:
        return gettext("Meeting %(number)s") % {"number": self.reference}

    def get_absolute_url(self) -> str:
        return reverse("meetings:meeting", args=[self.pk])

    @property
    def reference(self) -> str:
        return f"{self.number}/{self.year}"

    @property
    def day(self) -> date:
        """The day whose seats and rules apply."""
        return timezone.localdate(self.opened_at or self.starts_at)

    @property
    def is_over(self) -> bool:
        return self.status in (MeetingStatus.CLOSED, MeetingStatus.CANCELLED)


class Attendance(Frozen):
    """A member, who has a seat, or a guest, who has none. Names are copied for the record."""

    meeting = models.ForeignKey(Meeting, models.PROTECT, related_name="attendances")
    seat = models.ForeignKey(Seat, models.PROTECT, null=True, related_name="+")
    person = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    name = models.CharField(_("name"), max_length=320)
    title = models.CharField(_("title"), max_length=100, blank=True)
    email = models.EmailField(_("e-mail"), blank=True)
    present = models.BooleanField(_("present"), default=False)
    # Set when the meeting ends. It is on this row because the trigger that freezes the row cannot
    # read the meeting's table on PostgreSQL.
    locked = models.BooleanField(default=False, editable=False)

    history = HistoricalRecords()
    unversioned = ("locked",)
    frozen_when = MEETING_IS_OVER

    class Meta:
        verbose_name = _("attendance")
        constraints = [
            models.UniqueConstraint("meeting", "seat", name="one_attendance_a_seat"),
            models.UniqueConstraint("meeting", "person", name="one_attendance_a_person"),
        ]

    def __str__(self) -> str:
        return self.name


class AgendaItem(Frozen):
    """A proposal to vote on, or a matter that is only discussed."""

    meeting = models.ForeignKey(Meeting, models.PROTECT, related_name="items")
    position = models.SmallIntegerField()
    title = models.CharField(_("title"), max_length=300)
    proposal = models.OneToOneField("Proposal", models.PROTECT, null=True, related_name="item")
    discussion = models.TextField(_("discussion"), blank=True)
    # The proposal that the meeting left undecided, which is then free for another agenda.
    postponed = models.ForeignKey("Proposal", models.PROTECT, null=True, related_name="+")
    locked = models.BooleanField(default=False, editable=False)

    history = HistoricalRecords()
    unversioned = ("locked",)
    frozen_when = MEETING_IS_OVER

    class Meta:
        verbose_name = _("agenda item")
        ordering = ["position", "pk"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return f"{self.meeting.get_absolute_url()}#item-{self.pk}"


class Attachment(Frozen):
    """Supporting material of a meeting or of a proposal."""

    meeting = models.ForeignKey(Meeting, models.PROTECT, null=True, related_name="attachments")
    proposal = models.ForeignKey("Proposal", models.PROTECT, null=True, related_name="attachments")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    name = models.CharField(_("name"), max_length=255)
    added_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    added_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = _("attachment")

    def __str__(self) -> str:
        return self.name
