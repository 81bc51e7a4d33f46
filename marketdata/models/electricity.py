"""Electricity prices."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class ElectricityPrice(Observation):
    """Reais a MWh: the forward price for a month of supply, or the PLD if there is no month."""

    KEY = ("region", "month", "day")

    day = models.DateField(_("date"))
    region = models.CharField(_("region"), max_length=2)
    month = models.DateField(_("month of supply"), null=True)
    price = ExactDecimalField(_("price (R$/MWh)"))

    class Meta:
        indexes = [models.Index(fields=["day", "region"])]

    def __str__(self) -> str:
        return f"{self.region} {self.day}"
