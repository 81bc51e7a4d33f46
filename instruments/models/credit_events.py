"""What happens to performing paper outside its schedule."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from instruments.models.assets import Asset
from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class CreditEventKind(models.TextChoices):
    REDEMPTION = "resgate", _("Early redemption")
    AMORTISATION = "amortizacao_extraordinaria", _("Extraordinary amortisation")
    WAIVER_FEE = "waiver", _("Waiver fee")
    REPRICING = "repactuacao", _("Repricing")
    DEFERRAL = "prorrogacao", _("Deferral")
    EXCHANGE = "permuta", _("Exchange for other paper")


class CreditEvent(Observation):
    """It bears on prices from the day it was announced."""

    KEY = ("asset", "kind", "day")

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="credit_events")
    kind = models.CharField(_("event"), max_length=30, choices=CreditEventKind)
    day = models.DateField(_("date"))
    announced = models.DateField(_("announced on"))
    # From this day it no longer counts. If that is the day it was announced, it never did.
    cancelled = models.DateField(_("called off on"), null=True)
    percent = ExactDecimalField(_("share repaid (%)"), null=True)
    premium = ExactDecimalField(_("premium or fee (%)"), null=True)
    amount = ExactDecimalField(_("amount per unit (R$)"), null=True)
    # As `instruments.rate_changes` writes one, without its date.
    remuneration = models.CharField(_("new remuneration"), max_length=60, blank=True)
    until = models.DateField(_("new date"), null=True)
    successor = models.ForeignKey(
        Asset, models.PROTECT, null=True, related_name="+", verbose_name=_("paper received")
    )
    ratio = ExactDecimalField(_("units received for one"), null=True)
    note = models.TextField(_("note"), blank=True)

    def __str__(self) -> str:
        return f"{self.asset} {self.get_kind_display()}"

    def get_absolute_url(self) -> str:
        return self.asset.get_absolute_url()

    @property
    def is_withdrawn(self) -> bool:
        return self.cancelled is not None and self.cancelled <= self.announced
