"""What B3 and the brokers say of options: reference premiums, volatilities and surfaces."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class SeriesFigure(Observation):
    """A series of B3's derivatives market. Key: day, commodity, market, series."""

    KEY = ("day", "commodity", "market", "series")
    ON_A_FUTURE = 4

    day = models.DateField(_("date"))
    commodity = models.CharField(max_length=3)
    market = models.SmallIntegerField(_("market"))
    series = models.CharField(max_length=4)
    # Premio.txt has none, so a premium has one only where it follows from its terms.
    ticker = models.CharField(_("ticker"), max_length=20, blank=True)
    call = models.BooleanField()
    american = models.BooleanField()
    expiry = models.DateField(_("maturity"))
    strike = ExactDecimalField(_("strike"))

    class Meta:
        abstract = True
        indexes = [
            models.Index(fields=["day", "commodity"]),
            models.Index(fields=["ticker", "day"]),
        ]

    def __str__(self) -> str:
        return f"{self.ticker or self.commodity + self.series} {self.day}"


class OptionPremium(SeriesFigure):
    premium = ExactDecimalField()


class OptionVolatility(SeriesFigure):
    # In % a year.
    volatility = ExactDecimalField()


class VolatilitySurface(Observation):
    KEY = ("day", "underlying", "contributor")

    day = models.DateField(_("date"))
    underlying = models.CharField(max_length=60)
    # As a quote cites it. Blank for B3's own.
    contributor = models.CharField(_("identifier"), max_length=200, blank=True)
    # Each is [du, the call's delta in %, volatility in % a year], the last two as text.
    points = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["underlying", "day"])]

    def __str__(self) -> str:
        return f"{self.underlying} {self.day}"

    @property
    def smiles(self) -> dict[int, list[tuple[float, float]]]:
        found: dict[int, list[tuple[float, float]]] = {}
        for du, delta, volatility in self.points:
            found.setdefault(du, []).append((float(delta), float(volatility)))
        return {du: sorted(smile) for du, smile in found.items()}
