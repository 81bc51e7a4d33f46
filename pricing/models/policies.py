"""Policies: what the committee decides, as dated versions."""

from datetime import date
from functools import cache, cached_property
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from mam.core.discovery import load_modules
from mam.core.messages import Message
from mam.core.models import Frozen, User
from mam.core.wording import say

# Each `pricing.policies.content.Content` class by its key. They enter themselves.
KINDS: dict[str, Any] = {}


@cache
def policy_kinds() -> dict[str, Any]:
    """Another app adds a kind by importing its module when it is ready."""
    load_modules("pricing.policies.kinds")
    return KINDS


class PolicyStatus(models.TextChoices):
    DRAFT = "draft", _("Draft")
    SUBMITTED = "submitted", _("With the committee")
    APPROVED = "approved", _("Approved")
    CLOSED = "closed", _("Withdrawn or rejected")


class Policy(Frozen):
    """One version of a decision. A later approved one of the same kind and key supersedes it."""

    kind = models.CharField(_("kind"), max_length=40)
    key = models.CharField(max_length=200, blank=True)
    title = models.JSONField(_("title"))
    search = models.TextField(editable=False, default="")
    data = models.JSONField(_("content"))
    # What the author relied on, such as a calibration's sample.
    evidence = models.JSONField(_("evidence"), default=dict)
    reason = models.TextField(_("reason"))
    effective_from = models.DateField(_("in force from"))
    expires_on = models.DateField(_("last day in force"), null=True)
    # Set on a policy whose only effect is to end that one.
    lifts = models.ForeignKey("self", models.PROTECT, null=True, related_name="lifted_by")
    # Set on a part. It has the status and the first day of the whole, and moves only with it.
    whole = models.ForeignKey("self", models.PROTECT, null=True, related_name="parts")
    # An urgent measure. When it ends, the version before it applies again.
    provisional = models.BooleanField(default=False)
    # Set on the lasting copy of that urgent measure.
    ratifies = models.ForeignKey("self", models.PROTECT, null=True, related_name="ratifications")
    status = models.CharField(_("status"), max_length=10, choices=PolicyStatus, default="draft")
    author = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("author"))
    created_at = models.DateTimeField(default=timezone.now)
    approved_at = models.DateTimeField(_("approved at"), null=True)
    # Kept as text, because this package does not know the committee.
    decision_label = models.CharField(_("decision"), max_length=200, blank=True)
    decision_url = models.CharField(max_length=200, blank=True)

    history = HistoricalRecords(excluded_fields=["search", "evidence", "title"])
    # A migration set it on the ratifications of the first release.
    unversioned = ("ratifies",)
    frozen_when = "OLD.status IN ('approved', 'closed')"

    class Meta:
        verbose_name = _("policy")
        indexes = [models.Index(fields=["kind", "key"])]

    def __str__(self) -> str:
        return say(self.title)

    def get_absolute_url(self) -> str:
        return reverse("pricing:policy", args=[self.pk])

    @cached_property
    def content(self) -> Any:
        """Its data, as the `Content` of its kind."""
        return policy_kinds()[self.kind].model_validate(self.data)

    @property
    def kind_label(self) -> str:
        return gettext(self.content.label)

    @property
    def name(self) -> Message:
        return Message.from_json(self.title)

    @property
    def has_parts(self) -> bool:
        return bool(policy_kinds()[self.kind].has_parts)

    @property
    def figures_template(self) -> str:
        """The end of a policy has no figures of its own."""
        return "" if self.lifts_id else policy_kinds()[self.kind].figures_template

    def pieces(self) -> list["Policy"]:
        """What it puts in force or ends: its parts, or else itself."""
        return (
            list(self.parts.select_related("ratifies").order_by("pk")) if self.has_parts else [self]
        )

    @property
    def affects_prices(self) -> bool:
        kinds = self.parts.values_list("kind", flat=True) if self.has_parts else [self.kind]
        return any(policy_kinds()[kind].affects_prices for kind in kinds)

    def expired_by(self, day: date) -> bool:
        return self.expires_on is not None and self.expires_on < day
