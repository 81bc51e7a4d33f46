"""Trades, issues and auctions. Rates are in %, as ANBIMA quotes that paper."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Observation
from marketdata.models.quotes import OfIssuer


class Trade(Observation, OfIssuer):
    """A deal in any code, registered here or not. `marketdata.trades` says which ones count.

    One that has a `maturity` also has an issuer, a family and a unit, and so needs no terms.
    """

    class Origin(models.TextChoices):
        SECONDARY = "secondary", _("Secondary market")
        ISSUE = "issue", _("New issue")
        AUCTION = "auction", _("Treasury auction")

    class Publisher(models.TextChoices):
        B3 = "b3", "B3"
        # One row sums a debenture's trades of the day, at their mean PU.
        SND = "snd", "SND"
        # The same, for a federal bond.
        BCB = "bcb", "Banco Central"
        TEMPLATE = "template", _("Spreadsheet")

    # A later batch replaces all the rows that share these.
    KEY = ("publisher", "day", "code", "origin", "reference")

    publisher = models.CharField(_("publisher"), max_length=20, choices=Publisher)
    day = models.DateField(_("date"))
    code = models.CharField(_("code"), max_length=60)
    origin = models.CharField(_("origin"), max_length=20, choices=Origin, default="secondary")
    reference = models.CharField(_("trade number"), max_length=60, blank=True)
    # A code of `PRODUCTS` where there is one, else the publisher's own word.
    product = models.CharField(_("product"), max_length=20, blank=True)
    issuer_name = models.CharField(_("issuer"), max_length=200, blank=True)
    isin = models.CharField("ISIN", max_length=12, blank=True)
    quantity = ExactDecimalField(_("quantity"), null=True)
    pu = ExactDecimalField("PU", null=True)
    volume = ExactDecimalField(_("volume (R$)"))
    rate = ExactDecimalField(_("rate (%)"), null=True)
    cancelled = models.BooleanField(_("cancelled"), default=False)
    maturity = models.DateField(_("maturity"), null=True)
    # Only B3 gives these, and they were not kept at first.
    settlement = models.DateField(_("settlement date"), null=True)
    time = models.TimeField(_("time"), null=True)
    row = models.IntegerField(_("row"), null=True)

    class Meta:
        indexes = [models.Index(fields=["day", "code"]), models.Index(fields=["code", "day"])]

    def __str__(self) -> str:
        return f"{self.code} {self.day}"
