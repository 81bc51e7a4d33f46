"""Vendors' prices, which count only once a second analyst has checked them."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.models import Observation
from marketdata.models.quotes import Figures


class VendorPrice(Figures):
    KEY = ("day", "vendor", "code")

    vendor = models.CharField(_("identifier"), max_length=200)
    vendor_name = models.CharField(_("vendor"), max_length=200)

    class Meta:
        indexes = [models.Index(fields=["day", "code"])]

    def __str__(self) -> str:
        return f"{self.code} {self.vendor_name} {self.day}"


class VendorCheck(Observation):
    """The verdict on one row, so a corrected price needs its own."""

    KEY = ("price",)

    price = models.ForeignKey(
        VendorPrice, models.PROTECT, related_name="checks", verbose_name=_("price")
    )
    accepted = models.BooleanField(_("accepted"))

    def __str__(self) -> str:
        return str(self.price)
