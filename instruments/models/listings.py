"""What B3's instruments file says of its options and futures, registered here or not."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class Listing(Observation):
    """A ticker's terms from a day on. A file stores only those that are new or have changed.

    They are never copied into `AssetTerms`. A price takes from here what a person left blank.
    """

    KEY = ("ticker", "day")
    # As Premio.txt numbers B3's markets.
    ON_SPOT, ON_A_FUTURE = 3, 4

    day = models.DateField(_("date"))
    ticker = models.CharField(_("ticker"), max_length=20)
    product = models.CharField(_("type"), max_length=30)
    expiry = models.DateField(_("maturity"))
    # What a point is worth in one contract, in `currency`. Options on shares have none.
    size = ExactDecimalField(null=True)
    currency = models.CharField(max_length=3, blank=True)

    # The rest is of options only.
    underlying = models.CharField(max_length=60, blank=True)
    call = models.BooleanField(null=True)
    american = models.BooleanField(null=True)
    # For one unit, as in `ListedClose`. B3's own figure is for `factor` units.
    strike = ExactDecimalField(_("strike"), null=True)
    factor = models.IntegerField(default=1)
    # The key of its premium in Premio.txt, which has no options on shares.
    commodity = models.CharField(max_length=3, blank=True)
    market = models.SmallIntegerField(_("market"), null=True)
    series = models.CharField(max_length=4, blank=True)

    class Meta:
        indexes = [models.Index(fields=["ticker", "day"])]

    def __str__(self) -> str:
        return f"{self.ticker} {self.day}"
