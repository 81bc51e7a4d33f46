"""The broker pool and its quotes, as observations. Rates and volatilities are in %."""

from datetime import date
from decimal import Decimal

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from instruments.models import Issuer
from mam.core.fields import ExactDecimalField
from mam.core.models import Observation, StoredFile
from mam.core.wording import say
from marketdata.families import family_label

# Starts the code of a quote of an issuer. No asset's code has a lower-case letter.
ISSUER_MARK = "i:"


class Admission(models.TextChoices):
    VOLUME = "volume", _("Among B3's top 50 by volume")
    MARKET_MAKER = "formador", _("Market maker")
    AVAILABILITY = "disponibilidade", _("Availability")


class Membership(Observation):
    """One period of membership in the pool, called a stay.

    A contributor's stays are replaced together.
    """

    KEY = ("contributor",)

    # Stays the same when the name changes.
    contributor = models.CharField(_("identifier"), max_length=200, db_index=True)
    name = models.CharField(_("contributor"), max_length=200)
    cnpj = models.CharField("CNPJ", max_length=14, blank=True)
    since = models.DateField(_("in the pool from"), null=True)
    until = models.DateField(_("in the pool until"), null=True)
    admission = models.CharField(
        _("reason for admission"), max_length=20, choices=Admission, blank=True
    )
    top_dealer = models.BooleanField(_("among ANBIMA's top ten dealers"), default=False)
    reviewed_on = models.DateField(_("last reviewed on"), null=True)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("quotes:contributor", args=[self.pk])

    def covers(self, day: date) -> bool:
        return (self.since or date.min) <= day <= (self.until or date.max)


class Measure(models.TextChoices):
    RATE = "rate", _("Rate (%)")
    PU = "pu", "PU"
    VOLATILITY = "volatility", _("Volatility (%)")


class Figures(Observation):
    """What someone outside said of a code on a day. The code need not be registered yet."""

    day = models.DateField(_("date"))
    code = models.CharField(_("asset"), max_length=60)
    rate = ExactDecimalField(_("rate (%)"), null=True)
    pu = ExactDecimalField("PU", null=True)
    volatility = ExactDecimalField(_("volatility (%)"), null=True)
    row = models.IntegerField(_("row"), null=True)

    class Meta:
        abstract = True

    @property
    def figures(self) -> dict[str, Decimal | None]:
        return {measure: getattr(self, measure) for measure in Measure.values}


class Channel(models.TextChoices):
    EMAIL = "email", _("E-mail")
    PHONE = "telefone", _("Recorded call")
    CHAT = "chat", _("Chat")
    PLATFORM = "plataforma", _("Trading platform")
    FILE = "arquivo", _("File")


class QuotedIn(models.TextChoices):
    SPREAD = "spread", "CDI +"
    PERCENT = "percent", _("% of CDI")
    FIXED = "fixed", _("Fixed yield")
    REAL = "real", "IPCA +"
    # In % a year, like the others: 80 basis points are 0.8.
    OVER_NTNB = "ntnb", "NTN-B +"


class OfIssuer(models.Model):
    """What stands in for an asset's terms, where a rate is about no registered asset."""

    issuer = models.ForeignKey(
        Issuer, models.PROTECT, null=True, related_name="+", verbose_name=_("issuer")
    )
    family = models.CharField(_("family"), max_length=20, blank=True)
    # Blank where the rate is as ANBIMA quotes the asset, as it is for most quotes of one.
    unit = models.CharField(_("unit"), max_length=10, choices=QuotedIn, blank=True)
    # The code of the NTN-B that the rate is over.
    benchmark = models.CharField("NTN-B", max_length=20, blank=True)

    class Meta:
        abstract = True

    @property
    def family_label(self) -> str:
        return say(family_label(self.family)) if self.family else ""

    @property
    def unit_label(self) -> str:
        return f"{self.benchmark} +" if self.benchmark else self.get_unit_display()


class Quote(Figures, OfIssuer):
    """Of an asset, or of an issuer's paper at a term: see `marketdata.quotes.terms.IssuerTerm`.

    A correction or an exclusion is a later row.
    """

    KEY = ("day", "contributor", "code")

    # The folded name or the CNPJ that was cited. The pool says whose it is.
    contributor = models.CharField(_("identifier"), max_length=200)
    contributor_name = models.CharField(_("contributor"), max_length=200)
    channel = models.CharField(_("channel"), max_length=40, choices=Channel)
    reference = models.CharField(_("call reference"), max_length=200, blank=True)
    evidence = models.ForeignKey(
        StoredFile, models.PROTECT, null=True, related_name="+", verbose_name="SHA-256"
    )
    evidence_name = models.CharField(_("evidence"), max_length=255, blank=True)
    excluded = models.BooleanField(_("excluded"), default=False)
    reason = models.TextField(_("reason"), blank=True)
    term = models.CharField(_("term"), max_length=10, blank=True)
    # Where a quote of an issuer named one product of its family.
    product = models.CharField(_("product"), max_length=20, blank=True)
    # Where the broker gave both sides, in the unit of `rate`.
    bid = ExactDecimalField(_("bid rate (%)"), null=True)
    ask = ExactDecimalField(_("ask rate (%)"), null=True)

    class Meta:
        verbose_name = _("quote")
        indexes = [
            models.Index(fields=["day", "code"]),
            models.Index(fields=["code", "day"]),
            models.Index(
                fields=["day"], condition=models.Q(issuer__isnull=False), name="quote_of_issuer"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.subject} {self.contributor_name} {self.day}"

    def get_absolute_url(self) -> str:
        if self.pk is None:
            # Read off a broker's surface, whose file is its evidence.
            return self.batch.get_absolute_url()
        return reverse("quotes:quote", args=[self.pk])

    @property
    def subject(self) -> str:
        """What was quoted, for people."""
        if self.issuer is None:
            return self.code
        paper = self.product or self.family_label
        return f"{self.issuer}, {paper}, {self.term}, {self.unit_label}"
