"""B3's daily settlement of futures."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class Settlement(Observation):
    """A future's settlement, in the contract's own quote."""

    KEY = ("day", "ticker")

    day = models.DateField(_("date"))
    ticker = models.CharField(_("ticker"), max_length=20)
    price = ExactDecimalField(_("settlement price"), null=True)
    rate = ExactDecimalField(_("settlement rate (%)"), null=True)
    status = models.CharField(max_length=4, blank=True)
    currency = models.CharField(max_length=3, blank=True)
    previous_price = ExactDecimalField(null=True)
    previous_rate = ExactDecimalField(null=True)
    # U where B3 carried the previous price forward by the contract's index, F where it did not.
    previous_status = models.CharField(max_length=4, blank=True)
    # B3's own daily adjustment per contract, in reais. Only BVBG.086 has it.
    adjustment = ExactDecimalField(null=True)

    class Meta:
        indexes = [models.Index(fields=["day", "ticker"])]

    def __str__(self) -> str:
        return f"{self.ticker} {self.day}"
