"""Where publications go, and what went there."""

from datetime import date, timedelta
from typing import Any
from uuid import uuid4

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from instruments.models import Firm, Fund
from mam.core.messages import Message
from mam.core.models import Frozen, StoredFile, User
from pricing.models import Publication

# Whoever changes a destination or a delivery holds it, so that deliveries keep one order.
LOCK = "deliveries"
MANIFEST = "manifest.json"


class Channel(models.TextChoices):
    FOLDER = "folder", _("Folder")
    WEBHOOK = "webhook", _("Webhook")
    EMAIL = "email", _("E-mail")


class Scope(models.TextChoices):
    ALL = "all", _("All funds")
    MANAGER = "manager", _("One manager's funds")
    CHOSEN = "chosen", _("Chosen funds")


class Content(models.TextChoices):
    """Each is named as in `export`."""

    PRICES = "prices", _("Prices")
    FUNDS = "funds", _("Fund values")
    SUBCLASSES = "subclasses", _("Subclasses")
    POSITIONS = "positions", _("Positions")
    PROVISIONS = "provisions", _("Provisions (PDD)")
    XML = "xml", _("Position XML 4.01, one file for each fund")
    XML5 = "xml5", _("Position XML 5.0, one file for each fund")


class Format(models.TextChoices):
    CSV = "csv", "CSV"
    XLSX = "xlsx", "Excel"
    JSON = "json", "JSON"


class Status(models.TextChoices):
    ACTIVE = "active", _("In use")
    # Its deliveries are recorded, and wait.
    PAUSED = "paused", _("Paused")
    CLOSED = "closed", _("No longer used")


class Destination(models.Model):
    name = models.CharField(_("name"), max_length=100, unique=True)
    channel = models.CharField(_("channel"), max_length=10, choices=Channel)
    # A path, a URL, or e-mail addresses separated by commas.
    address = models.CharField(_("address"), max_length=1000)
    scope = models.CharField(_("funds"), max_length=10, choices=Scope)
    manager = models.ForeignKey(
        Firm, models.PROTECT, null=True, related_name="+", verbose_name=_("manager")
    )
    chosen_funds = models.JSONField(_("chosen funds"), default=list)
    tables = models.JSONField(_("what it gets"), default=list)
    format = models.CharField(_("format of the tables"), max_length=10, choices=Format)
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.ACTIVE)
    # A webhook's secret and the one before it, encrypted: see `mam.core.encryption`.
    secret = models.TextField(blank=True)
    old_secret = models.TextField(blank=True)
    secret_made_at = models.DateTimeField(_("secret made at"), null=True)

    history = HistoricalRecords(excluded_fields=["secret", "old_secret"])

    class Meta:
        verbose_name = _("destination")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("delivery:destination", args=[self.pk])

    @property
    def badge(self) -> tuple[str, str]:
        tones: dict[str, str] = {Status.ACTIVE: "good", Status.PAUSED: "warn"}
        return self.get_status_display(), tones.get(self.status, "neutral")

    def fund_ids(self) -> list[int] | None:
        """The funds that it may know of now. None is all of them."""
        if self.scope == Scope.MANAGER:
            return sorted(Fund.objects.filter(manager=self.manager_id).values_list("pk", flat=True))
        return self.chosen_funds if self.scope == Scope.CHOSEN else None


class Occasion(models.TextChoices):
    PUBLISHED = "published", _("Publication")
    WITHDRAWN = "withdrawn", _("Withdrawal of a version")
    BY_HAND = "by_hand", _("Sent by hand")
    TEST = "test", _("Test")


class State(models.TextChoices):
    WAITING = "waiting", _("Waiting to go")
    # An e-mail that the mail server may or may not have taken. Only a person moves it on.
    UNCONFIRMED = "unconfirmed", _("Not confirmed")
    DELIVERED = "delivered", _("Delivered")
    NEEDLESS = "needless", _("Nothing to send")
    CANCELLED = "cancelled", _("Given up")


OPEN = (State.WAITING, State.UNCONFIRMED)


class Delivery(Frozen):
    """Tells one destination how a day stands, after one publication or withdrawal."""

    key = models.UUIDField(_("id"), default=uuid4, unique=True)
    destination = models.ForeignKey(
        Destination, models.PROTECT, related_name="deliveries", verbose_name=_("destination")
    )
    # Its place in the destination's queue.
    number = models.IntegerField(_("number"))
    occasion = models.CharField(_("occasion"), max_length=10, choices=Occasion)
    # The version that was published, withdrawn or asked for. A test has none.
    publication = models.ForeignKey(
        Publication, models.PROTECT, null=True, related_name="deliveries"
    )
    # The version whose figures it carries: the one that stood when it was recorded, if any did.
    carries = models.ForeignKey(Publication, models.PROTECT, null=True, related_name="+")
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(_("recorded at"), default=timezone.now)

    # Set once, with its files: the destination's `fund_ids`, `tables` and `format` then.
    terms = models.JSONField(null=True)
    # Whether its files say that a later version stands.
    was_replaced = models.BooleanField(default=False)
    # The funds whose position XML could not be written: [[value's id, name, first cause], ...].
    omissions = models.JSONField(default=list)

    state = models.CharField(
        _("status"), max_length=12, choices=State, default=State.WAITING, db_index=True
    )
    # Each worker that takes it adds one, which tells an earlier worker that it lost its turn.
    attempts = models.IntegerField(_("attempts"), default=0)
    next_attempt_at = models.DateTimeField(default=timezone.now)
    leased_until = models.DateTimeField(null=True)
    # Whether this attempt reached the step that cannot be repeated without harm.
    is_handed_over = models.BooleanField(default=False)
    is_failing = models.BooleanField(default=False)
    # Its latest steps: [[ISO time, message], ...].
    log = models.JSONField(default=list)
    finished_at = models.DateTimeField(null=True)

    frozen_when = "OLD.finished_at IS NOT NULL"
    STEPS_KEPT = 30

    class Meta:
        verbose_name = _("delivery")
        constraints = [
            models.UniqueConstraint("destination", "number", name="one_delivery_a_number")
        ]

    def __str__(self) -> str:
        return f"{self.destination} #{self.number}"

    def get_absolute_url(self) -> str:
        return reverse("delivery:receipt", args=[self.pk])

    @property
    def day(self) -> date | None:
        return self.publication.day if self.publication else None

    @property
    def is_test(self) -> bool:
        return self.occasion == Occasion.TEST

    @property
    def is_leased(self) -> bool:
        return self.leased_until is not None and self.leased_until > timezone.now()

    @property
    def is_stuck(self) -> bool:
        """Whether a person may ask for another attempt."""
        return not (self.finished_at or self.is_leased or self.is_paused) and (
            self.is_failing or self.state == State.UNCONFIRMED
        )

    @property
    def is_under_way(self) -> bool:
        """Whether it should end within seconds, so that its page follows it."""
        is_just_due = timedelta(0) <= timezone.now() - self.next_attempt_at < timedelta(minutes=1)
        return self.is_leased or (
            self.state == State.WAITING and is_just_due and not self.is_paused
        )

    @property
    def is_paused(self) -> bool:
        return not (self.finished_at or self.is_test) and self.destination.status == Status.PAUSED

    @property
    def last_step(self) -> dict[str, Any] | None:
        return self.log[-1][1] if self.log else None

    @property
    def badge(self) -> tuple[str, str]:
        if self.state == State.DELIVERED and self.omissions:
            return gettext("Delivered in part"), "warn"
        if self.is_leased:
            return gettext("Being sent"), "info"
        if self.is_failing and (self.state == State.WAITING or self.is_test):
            return gettext("Failed"), "bad"
        if self.state == State.WAITING and self.is_paused:
            return gettext("Paused"), "warn"
        tones: dict[str, str] = {
            State.WAITING: "info",
            State.UNCONFIRMED: "bad",
            State.DELIVERED: "good",
        }
        return self.get_state_display(), tones.get(self.state, "neutral")

    def note(self, step: Message) -> None:
        self.log = [*self.log, [timezone.now().isoformat(), step.to_json()]][-self.STEPS_KEPT :]

    def finish(self, state: State, step: Message) -> None:
        self.note(step)
        self.state, self.finished_at, self.leased_until = state, timezone.now(), None
        self.save()


class DeliveredFile(Frozen):
    """Every attempt sends these same bytes."""

    delivery = models.ForeignKey(Delivery, models.PROTECT, related_name="files", db_index=False)
    name = models.CharField(max_length=200)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    class Meta:
        verbose_name = _("file of a delivery")
        ordering = ["pk"]
        constraints = [models.UniqueConstraint("delivery", "name", name="one_file_a_name")]

    def __str__(self) -> str:
        return f"{self.name} · {self.delivery}"

    def get_absolute_url(self) -> str:
        return self.delivery.get_absolute_url()


class SentAlert(models.Model):
    """People were written to about this cause on this day."""

    day = models.DateField()
    cause = models.CharField(max_length=40)

    class Meta:
        constraints = [models.UniqueConstraint("day", "cause", name="one_alert_a_cause_and_day")]

    def __str__(self) -> str:
        return f"{self.day} {self.cause}"
