"""The register. Identities have row history; whatever feeds a price is an observation."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from instruments import receivables  # noqa: F401 (it registers the FIDC models)
from instruments.position_xml import models as statements  # noqa: F401 (likewise)
from instruments.products import DETAILS, PRODUCTS, Family
from mam.core import wording
from mam.core.fields import ExactDecimalField, search_text
from mam.core.models import Frozen, Observation
from mam.core.parsing import fold


class Issuer(models.Model):
    name = models.CharField(_("name"), max_length=200)
    cnpj = models.CharField("CNPJ", max_length=14, blank=True)
    sector = models.CharField(_("sector"), max_length=100, blank=True)
    search = models.TextField(editable=False)

    history = HistoricalRecords(excluded_fields=["search"])

    class Meta:
        verbose_name = _("issuer")
        constraints = [
            models.UniqueConstraint("cnpj", condition=~models.Q(cnpj=""), name="issuer_cnpj")
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.index()
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("instruments:issuer", args=[self.pk])

    def index(self) -> None:
        self.search = search_text(self.name, self.cnpj, wording.cnpj(self.cnpj), self.sector)


class Asset(models.Model):
    """A code. What it stands for is in its terms, which it may still lack."""

    code = models.CharField(_("code"), max_length=60, unique=True)
    # The version in force, for lists. A run reads terms through its own snapshot instead.
    terms = models.ForeignKey("AssetTerms", models.PROTECT, null=True, related_name="+")
    search = models.TextField(editable=False)

    class Meta:
        verbose_name = _("asset")

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("instruments:asset", args=[self.pk])

    @property
    def amortises_balance(self) -> bool:
        return bool(self.terms and self.terms.amortises_balance)


class Redemption(models.TextChoices):
    AT_MATURITY = "N", _("N: only at maturity")
    AT_MARKET = "M", _("M: early, at the market rate")
    AT_OWN_RATE = "S", _("S: early, at its own rate")


class DayCount(models.TextChoices):
    BUSINESS = "DU/252", "du/252"
    ACTUAL_360 = "ACT/360", _("Actual/360")
    ACTUAL_365 = "ACT/365", _("Actual/365")
    ACTUAL_ACTUAL = "ACT/ACT", _("Actual/actual")
    THIRTY_360 = "30/360", "30/360"


class AssetTerms(Observation):
    """One version of an asset's contract. Rates are in %. Key: asset."""

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="versions")
    product = models.CharField(_("type"), max_length=30)
    issuer = models.ForeignKey(
        Issuer, models.PROTECT, null=True, related_name="+", verbose_name=_("issuer")
    )
    isin = models.CharField("ISIN", max_length=12, blank=True)
    issue = models.DateField(_("issue date"), null=True)
    accrual_start = models.DateField(_("accrual start"), null=True)
    maturity = models.DateField(_("maturity"), null=True)
    face = ExactDecimalField(_("face value"), null=True)
    index = models.CharField(_("index"), max_length=20, blank=True)
    index_percent = ExactDecimalField(_("% of the index"), null=True)
    rate = ExactDecimalField(_("contract rate (%)"), null=True)
    coupon_months = models.SmallIntegerField(_("months between coupons"), null=True)
    first_coupon = models.DateField(_("first coupon"), null=True)
    anniversary = models.SmallIntegerField(_("anniversary day"), null=True)
    rating = models.CharField(_("rating"), max_length=20, blank=True)
    sector = models.CharField(_("sector"), max_length=100, blank=True)
    commodity = models.CharField(_("commodity"), max_length=20, blank=True)
    commodity_quantity = ExactDecimalField(_("quantity of the commodity"), null=True)
    subordinated = models.BooleanField(_("subordinated"), default=False)
    redemption = models.CharField(
        _("redemption"), max_length=1, choices=Redemption, default=Redemption.AT_MATURITY.value
    )
    grace_end = models.DateField(_("interest capitalised until"), null=True)
    first_amortisation = models.DateField(_("first amortisation"), null=True)
    amortisation_months = models.SmallIntegerField(_("months between amortisations"), null=True)
    amortises_balance = models.BooleanField(_("amortises the balance"), default=False)
    day_count = models.CharField(_("day count"), max_length=8, choices=DayCount, blank=True)
    over_curve = models.BooleanField(_("quoted as a spread over the DI curve"), default=False)
    di_lag = models.SmallIntegerField(_("DI lag (du)"), null=True)
    index_lag_months = models.SmallIntegerField(_("index lag (months)"), null=True)
    update_month = models.SmallIntegerField(_("month of the yearly update"), null=True)
    ignores_deflation = models.BooleanField(_("ignores deflation"), default=False)
    substitute_index = models.CharField(_("substitute index"), max_length=20, blank=True)
    substitute_from = models.DateField(_("substitute applies from"), null=True)
    # The terms of a product that has a `Shape`, by name, as text.
    details = models.JSONField(_("other terms"), null=True)

    def __str__(self) -> str:
        return str(self.asset)

    def detail(self, name: str, default: Any = None) -> Any:
        text = (self.details or {}).get(name)
        return default if text is None else DETAILS[name].read(text)

    def set_details(self, values: Mapping[str, Any]) -> None:
        """Takes the details among `values`, and ignores the rest."""
        given = ((name, values.get(name)) for name in DETAILS)
        self.details = {
            name: format(value, "f") if isinstance(value, Decimal) else str(value)
            for name, value in given
            if value not in (None, "")
        } or None

    @property
    def family(self) -> Family | None:
        family = PRODUCTS[self.product].family
        is_bank = family is Family.BANK_SENIOR
        return Family.BANK_SUBORDINATED if is_bank and self.subordinated else family

    @property
    def product_label(self) -> str:
        return gettext(PRODUCTS[self.product].label)


class EventKind(models.TextChoices):
    AMORTISATION = "amortizacao", _("Amortisation")
    INTEREST = "juros", _("Interest")
    CAPITALISATION = "incorporacao", _("Capitalised interest")


EventRow = tuple[date, str, Decimal | None]


class Schedule(Observation):
    """All of an asset's listed events, which arrive and are replaced together. Key: asset."""

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="schedules")
    # [[ISO date, kind, percent as text or null], ...]
    events = models.JSONField()

    def __str__(self) -> str:
        return str(self.asset)

    @staticmethod
    def pack(rows: list[EventRow]) -> list[list[str | None]]:
        return [
            [day.isoformat(), kind, None if percent is None else format(percent, "f")]
            for day, kind, percent in sorted(rows, key=lambda row: row[:2])
        ]

    @property
    def rows(self) -> list[EventRow]:
        return [
            (date.fromisoformat(day), kind, None if percent is None else Decimal(percent))
            for day, kind, percent in self.events
        ]


class Fund(models.Model):
    """Whatever has its own assets and quota: a fund, or one class of a fund that has several."""

    name = models.CharField(_("name"), max_length=200)
    class_name = models.CharField(_("class"), max_length=200, blank=True)
    cnpj = models.CharField("CNPJ", max_length=14, blank=True)
    # Set where the name alone would not tell this class from its siblings.
    has_siblings = models.BooleanField(default=False, editable=False)
    key = models.TextField(unique=True, editable=False)
    search = models.TextField(editable=False)

    history = HistoricalRecords(excluded_fields=["key", "search", "has_siblings"])

    class Meta:
        verbose_name = _("fund")
        constraints = [
            models.UniqueConstraint("cnpj", condition=~models.Q(cnpj=""), name="fund_cnpj")
        ]

    def __str__(self) -> str:
        return self.full_name if self.has_siblings else self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.key = fold(self.full_name)
        self.search = search_text(self.full_name, self.cnpj, wording.cnpj(self.cnpj))
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("instruments:fund", args=[self.pk])

    @property
    def full_name(self) -> str:
        return f"{self.name} / {self.class_name}" if self.class_name else self.name


class QuotaType(models.TextChoices):
    CLOSING = "fechamento", _("Closing quota")
    OPENING = "abertura", _("Opening quota")


class Audience(models.TextChoices):
    GENERAL = "geral", _("General public")
    EXCLUSIVE = "exclusivo", _("One investor")
    RESTRICTED = "restrito", _("One group of investors")
    QUALIFIED = "qualificado", _("Qualified investors")
    MANAGED = "carteira", _("A qualified client's managed portfolio")


class FundTerms(Observation):
    """How a fund is valued. A fund with none has the defaults. Key: fund."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="versions")
    quota_type = models.CharField(
        _("quota type"), max_length=12, choices=QuotaType, default=QuotaType.CLOSING
    )
    benchmark = models.CharField(_("benchmark"), max_length=40, blank=True)
    audience = models.CharField(
        _("investors"), max_length=12, choices=Audience, default=Audience.GENERAL
    )
    # Where every holder's declaration that they can wait for maturity is filed.
    declarations = models.CharField(_("holders' declarations"), max_length=200, blank=True)

    # What a form or the template sets.
    SETTINGS = ("quota_type", "benchmark", "audience", "declarations")

    def __str__(self) -> str:
        return str(self.fund)

    @property
    def may_keep_to_maturity(self) -> bool:
        return self.audience != Audience.GENERAL and bool(self.declarations)


class Portfolio(Observation):
    """All that a fund held at the end of a day. It stands until a later one. Key: fund, day."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="portfolios")
    day = models.DateField(_("date"))

    class Meta:
        indexes = [models.Index(fields=["fund", "day"])]

    def __str__(self) -> str:
        return f"{self.fund} {self.day}"


class Category(models.TextChoices):
    TRADING = "negociacao", _("For trading")
    TO_MATURITY = "vencimento", _("Kept to maturity")


class Position(Frozen):
    """One lot in a portfolio."""

    # Checking two constraints for each of a million lots would take longer than the import.
    portfolio = models.ForeignKey(
        Portfolio, models.PROTECT, related_name="positions", db_constraint=False
    )
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="positions", db_constraint=False)
    quantity = ExactDecimalField(_("quantity"))
    purchase_rate = ExactDecimalField(_("purchase rate (%)"), null=True)
    purchase_day = models.DateField(_("purchase date"), null=True)
    category = models.CharField(
        _("category"), max_length=12, choices=Category, default=Category.TRADING
    )

    def __str__(self) -> str:
        return f"{self.quantity} {self.asset}"


class Balance(Observation):
    """A fund's cash, accounts and number of quotas. It stands like a portfolio. Key: fund, day."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="balances")
    day = models.DateField(_("date"))
    cash = ExactDecimalField(_("cash"), default=Decimal(0))
    receivable = ExactDecimalField(_("receivable"), default=Decimal(0))
    payable = ExactDecimalField(_("payable"), default=Decimal(0))
    quotas = ExactDecimalField(_("number of quotas"), null=True)

    class Meta:
        indexes = [models.Index(fields=["fund", "day"])]

    def __str__(self) -> str:
        return f"{self.fund} {self.day}"


class Rating(Observation):
    """An agency's rating of an issuer or of one issue. Key: issuer or asset, agency, day."""

    issuer = models.ForeignKey(
        Issuer, models.PROTECT, null=True, related_name="ratings", verbose_name=_("issuer")
    )
    asset = models.ForeignKey(
        Asset, models.PROTECT, null=True, related_name="ratings", verbose_name=_("asset")
    )
    agency = models.CharField(_("agency"), max_length=60)
    day = models.DateField(_("date"))
    # On the common scale of `instruments.ratings`. Blank once the agency withdraws it.
    grade = models.CharField(_("grade"), max_length=4, blank=True)
    published = models.CharField(_("as published"), max_length=30)

    def __str__(self) -> str:
        return f"{self.asset or self.issuer} {self.published}"
