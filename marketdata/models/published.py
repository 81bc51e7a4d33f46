"""Published figures, as observations. Rates are in %."""

from decimal import Decimal

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Observation
from marketdata.curve_units import Unit, unit_of


class Publisher(models.TextChoices):
    ANBIMA = "anbima", "ANBIMA"
    # A file of its own, which must not pass for that of the debentures.
    ANBIMA_CRI_CRA = "anbima_cri_cra", "ANBIMA (CRI/CRA)"


class PublishedPrice(Observation):
    """A publisher's rate and PU for a code, registered here or not."""

    KEY = ("publisher", "day", "code")

    publisher = models.CharField(_("publisher"), max_length=20, choices=Publisher)
    day = models.DateField(_("date"))
    code = models.CharField(_("code"), max_length=60)
    row = models.IntegerField(_("row"), null=True)
    rate = ExactDecimalField(_("rate (%)"), null=True)
    pu = ExactDecimalField("PU", null=True)
    bid = ExactDecimalField(_("bid rate (%)"), null=True)
    ask = ExactDecimalField(_("ask rate (%)"), null=True)
    par_percent = ExactDecimalField(_("% of PU par"), null=True)
    duration = ExactDecimalField(_("duration (du)"), null=True)
    # How the publisher describes the paper.
    issuer_name = models.CharField(_("issuer"), max_length=200, blank=True)
    debtor_name = models.CharField(_("debtor"), max_length=200, blank=True, default="")
    remuneration = models.CharField(_("remuneration"), max_length=60, blank=True)
    maturity = models.DateField(_("maturity"), null=True)

    class Meta:
        indexes = [models.Index(fields=["day", "code"]), models.Index(fields=["code", "day"])]

    def __str__(self) -> str:
        return f"{self.code} {self.day}"


class PublishedPar(Observation):
    """SND's PU par of a debenture. It is no price, so it is kept apart from them."""

    KEY = ("code", "day")

    day = models.DateField(_("date"), db_index=True)
    code = models.CharField(_("code"), max_length=60)
    pu = ExactDecimalField("PU par")

    def __str__(self) -> str:
        return f"{self.code} {self.day}"


class IndexValue(Observation):
    """One value of a series."""

    KEY = ("series", "day", "released")

    series = models.CharField(_("series"), max_length=40)
    day = models.DateField(_("date"))
    value = ExactDecimalField(_("value"))
    released = models.DateField(_("released on"), null=True)

    class Meta:
        indexes = [models.Index(fields=["series", "day"])]

    def __str__(self) -> str:
        return f"{self.series} {self.day}"


Vertex = tuple[int, Decimal]


class Curve(Observation):
    """A day's curve, whose vertices arrive and are replaced together."""

    KEY = ("name", "day")

    class Origin(models.TextChoices):
        TEMPLATE = "template", _("The curvas template")
        TAXA_SWAP = "taxa_swap", _("B3's reference rates (TaxaSwap)")
        WEB = "web", _("B3's web export")
        DI1 = "di1", _("Built from DI1 settlement rates")
        ETTJ = "ettj", _("ANBIMA's zero curve (ETTJ)")
        # Never stored: pricing builds it from the day's rates as they stand.
        NTN_B = "ntn_b", _("Built from ANBIMA's NTN-B rates")

    name = models.CharField(_("curve"), max_length=40)
    day = models.DateField(_("date"))
    # [[du, rate as text], ...], by du.
    points = models.JSONField()
    # The dc of each point, where the publisher gave them.
    calendar_days = models.JSONField(null=True)
    origin = models.CharField(_("origin"), max_length=20, choices=Origin, default="template")

    class Meta:
        indexes = [models.Index(fields=["day", "name"])]

    def __str__(self) -> str:
        return f"{self.name} {self.day}"

    def get_absolute_url(self) -> str:
        if self.pk is None:
            return reverse("pricing:built_curve", args=[self.day.isoformat()])
        return reverse("marketdata:curve", args=[self.pk])

    @property
    def unit(self) -> Unit:
        return unit_of(self.name)

    @property
    def is_stand_in(self) -> bool:
        return self.origin in (self.Origin.DI1, self.Origin.NTN_B, self.Origin.ETTJ)

    @staticmethod
    def pack(vertices: list[Vertex]) -> list[list[int | str]]:
        return [[du, format(rate, "f")] for du, rate in sorted(vertices)]

    @property
    def vertices(self) -> list[Vertex]:
        return [(du, Decimal(rate)) for du, rate in self.points]


class CreditCurve(Observation):
    """ANBIMA's spread over the DI for a rating, by term.

    It is no `Curve`, because it discounts nothing: a day that has only this one has no market.
    """

    KEY = ("grade", "day")

    grade = models.CharField(_("rating"), max_length=4)
    day = models.DateField(_("date"))
    # As `Curve.points`.
    points = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["grade", "day"])]

    def __str__(self) -> str:
        return f"{self.grade} {self.day}"

    @property
    def vertices(self) -> list[Vertex]:
        return [(du, Decimal(spread)) for du, spread in self.points]
