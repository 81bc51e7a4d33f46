"""The hash-chained log of business events."""

import json
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.models.base import Frozen
from mam.core.models.people import User


class AuditEvent(Frozen):
    """One business event. Its hash covers its fields and the previous event's hash."""

    id = models.BigIntegerField(_("number"), primary_key=True)
    at = models.DateTimeField(_("when"), db_index=True)
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    actor_name = models.CharField(_("who"), max_length=320)
    action = models.CharField(_("action"), max_length=80, db_index=True)
    subject_type = models.CharField(max_length=80, blank=True)
    subject_id = models.CharField(max_length=40, blank=True)
    subject_label = models.TextField(_("subject"), blank=True)
    reason = models.TextField(_("reason"), blank=True)
    # JSON kept as text: PostgreSQL's jsonb would rewrite the bytes that were hashed.
    data = models.TextField()
    search = models.TextField(editable=False)
    previous_hash = models.CharField(max_length=64)
    hash = models.CharField(max_length=64, unique=True)

    class Meta:
        db_table = "audit_event"
        indexes = [models.Index(fields=["subject_type", "subject_id"])]

    def __str__(self) -> str:
        return f"{self.pk} {self.action}"

    @property
    def details(self) -> dict[str, Any]:
        return json.loads(self.data)


class AuditHead(models.Model):
    """The chain's last link, which shows when events were cut from its end."""

    number = models.BigIntegerField(default=0)
    hash = models.CharField(max_length=64, default="0" * 64)

    class Meta:
        db_table = "audit_head"

    def __str__(self) -> str:
        return self.hash
