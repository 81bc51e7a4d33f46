"""Default cases. What happens in one is a series of observations, so runs can be replayed."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset
from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class CaseEventKind(models.TextChoices):
    MISSED = "missed", _("Missed payment")
    ACCELERATED = "accelerated", _("Early maturity declared")
    COVENANT = "covenant", _("Covenant breach")
    WORSENING = "worsening", _("Worsening credit")
    GUARANTEE = "guarantee", _("Guarantee")
    COLLECTION = "collection", _("Collection step")
    RECOVERY = "recovery", _("Recovery")
    RENEGOTIATION = "renegotiation", _("Renegotiation")
    WRITE_OFF = "write_off", _("Write-off")
    CLOSING = "closing", _("Case closed")
    DISMISSAL = "dismissal", _("ANBIMA's listing dismissed")


class CaseEvent(Observation):
    """One step in an asset's default. A later row may correct it or undo it. Key: `original`."""

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="case_events")
    kind = models.CharField(_("event"), max_length=15, choices=CaseEventKind)
    day = models.DateField(_("date"))
    # In reais for one unit of the asset, so that it serves every holder.
    amount = ExactDecimalField(_("amount per unit (R$)"), null=True)
    note = models.TextField(_("note"), blank=True)
    # For a recovery: what it leaves of a payment, if under a cent, is no longer owed.
    in_full = models.BooleanField(_("paid in full"), default=False)
    # Always the event's first row, so that voiding one correction leaves the others in order.
    replaces = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="corrections", verbose_name=_("corrects")
    )
    undone = models.BooleanField(_("undone"), default=False)

    @property
    def original(self) -> int:
        """The id of the event's first row."""
        return self.replaces_id or self.pk

    def __str__(self) -> str:
        return f"{self.asset} {self.get_kind_display()}"

    def get_absolute_url(self) -> str:
        return reverse("defaults:case", args=[self.asset_id])
