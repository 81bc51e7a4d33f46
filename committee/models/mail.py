"""The outbox."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from committee.models.meetings import Meeting


class Mail(models.Model):
    """One message to one person, stored with the change that it announces and sent afterwards."""

    meeting = models.ForeignKey(Meeting, models.PROTECT, null=True, related_name="mails")
    name = models.CharField(_("recipient"), max_length=320)
    address = models.EmailField(_("e-mail"), blank=True)
    subject = models.TextField(_("subject"))
    body = models.TextField()
    # An iCalendar object.
    invitation = models.TextField(blank=True)
    created_at = models.DateTimeField(_("written at"))
    attempts = models.SmallIntegerField(_("attempts"), default=0)
    # Null once it is sent, or when it will not be tried again unless someone asks.
    next_attempt_at = models.DateTimeField(null=True, db_index=True)
    give_up_at = models.DateTimeField()
    sent_at = models.DateTimeField(_("sent at"), null=True)
    error = models.TextField(_("cause"), blank=True)

    class Meta:
        verbose_name = _("e-mail message")

    def __str__(self) -> str:
        return f"{self.name} · {self.subject}"
