"""What B3 and the brokers say of options: reference premiums, volatilities and surfaces."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Observation

# The letters that the tickers of a company's options start with.
ROOT_LENGTH = 4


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


class EquitySeries(NamedTuple):
    """One series of `EquityPremiums`. The figures are as B3 quotes them, and the last is in %."""

    row: "EquityPremiums"
    call: bool
    american: bool
    expiry: date
    strike: Decimal
    premium: Decimal | None
    volatility: Decimal | None


class EquityPremiums(Observation):
    """A session's reference premiums of one company's options. A row for each would be 70,000."""

    KEY = ("day", "root")

    day = models.DateField(_("date"))
    root = models.CharField(max_length=ROOT_LENGTH)
    # By ticker: [C or V and then A or E, ISO expiry, strike, premium, volatility], all as text.
    series = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["day", "root"])]

    def __str__(self) -> str:
        return f"{self.root} {self.day}"

    def of(self, ticker: str) -> EquitySeries:
        kind, expiry, strike, *figures = self.series[ticker]
        premium, volatility = (None if text is None else Decimal(text) for text in figures)
        terms = kind[0] == "C", kind[1] == "A", date.fromisoformat(expiry), Decimal(strike)
        return EquitySeries(self, *terms, premium, volatility)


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
