"""Funds, how each is valued, and what each holds."""

from decimal import Decimal
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from instruments.models.assets import Asset
from instruments.models.firms import Firm
from mam.core import wording
from mam.core.fields import ExactDecimalField, search_text
from mam.core.models import Frozen, Observation
from mam.core.parsing import fold


class Fund(models.Model):
    """Whatever has its own assets and quota: a fund, or one class of a fund that has several."""

    name = models.CharField(_("name"), max_length=200)
    class_name = models.CharField(_("class"), max_length=200, blank=True)
    cnpj = models.CharField("CNPJ", max_length=14, blank=True)
    # Set where the name alone would not tell this class from its siblings.
    has_siblings = models.BooleanField(default=False, editable=False)
    # The latest `FundDetail` of each, which is where their history is.
    manager = models.ForeignKey(
        Firm, models.PROTECT, null=True, related_name="managed", verbose_name=_("manager")
    )
    custodian = models.ForeignKey(
        Firm, models.PROTECT, null=True, related_name="custodied", verbose_name=_("custodian")
    )
    internal_code = models.CharField(_("internal code"), max_length=60, blank=True, default="")
    key = models.TextField(unique=True, editable=False)
    search = models.TextField(editable=False)

    DETAILS = ("manager", "custodian", "internal_code")

    history = HistoricalRecords(excluded_fields=["key", "search", "has_siblings", *DETAILS])

    class Meta:
        verbose_name = _("fund")
        constraints = [
            models.UniqueConstraint("cnpj", condition=~models.Q(cnpj=""), name="fund_cnpj")
        ]

    def __str__(self) -> str:
        return self.full_name if self.has_siblings else self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.index()
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("instruments:fund", args=[self.pk])

    def index(self) -> None:
        self.key = fold(self.full_name)
        codes = self.cnpj, wording.cnpj(self.cnpj), self.internal_code
        self.search = search_text(self.full_name, *codes)

    @property
    def full_name(self) -> str:
        return f"{self.name} / {self.class_name}" if self.class_name else self.name


class FundDetail(Observation):
    """One of `Fund.DETAILS`. Each has its own row, so that voiding a file undoes no other."""

    KEY = ("fund", "field")

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="details", verbose_name=_("fund"))
    field = models.CharField(
        _("field"),
        max_length=20,
        choices=[
            ("manager", _("Manager")),
            ("custodian", _("Custodian")),
            ("internal_code", _("Internal code")),
        ],
    )
    # With neither, the fund no longer has one.
    firm = models.ForeignKey(
        Firm, models.PROTECT, null=True, related_name="+", verbose_name=_("manager or custodian")
    )
    code = models.CharField(_("internal code"), max_length=60, blank=True)

    def __str__(self) -> str:
        return str(self.fund)

    def facts(self) -> dict[str, str]:
        return {self.get_field_display(): wording.say(str(self.firm or self.code))}


class QuotaType(models.TextChoices):
    CLOSING = "fechamento", _("Closing quota")
    OPENING = "abertura", _("Opening quota")


class Audience(models.TextChoices):
    GENERAL = "geral", _("General public")
    EXCLUSIVE = "exclusivo", _("One investor")
    RESTRICTED = "restrito", _("One group of investors")
    QUALIFIED = "qualificado", _("Qualified investors")
    MANAGED = "carteira", _("A qualified client's managed portfolio")


class Prices(models.TextChoices):
    OURS = "mam", _("Ours")
    CUSTODIAN = "custodiante", _("The custodian's")


class FundTerms(Observation):
    """How a fund is valued. A fund with none has the defaults."""

    KEY = ("fund",)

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
    prices = models.CharField(_("prices"), max_length=12, choices=Prices, default=Prices.OURS.value)

    # What a form or the template sets.
    SETTINGS = ("quota_type", "benchmark", "audience", "declarations", "prices")

    def __str__(self) -> str:
        return str(self.fund)

    @property
    def may_keep_to_maturity(self) -> bool:
        return self.audience != Audience.GENERAL and bool(self.declarations)


class FundClosure(Observation):
    """From `day` on, a fund is closed, or open again. Up to a day, the latest batch wins."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="closures")
    day = models.DateField(_("date"))
    closed = models.BooleanField(_("closed"))

    def __str__(self) -> str:
        return f"{self.fund} {self.day}"


class Portfolio(Observation):
    """All that a fund held at the end of a day. It stands until a later one."""

    KEY = ("fund", "day")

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
    # What one unit is worth to the custodian, in reais. Only a fund that follows it uses this.
    custodian_pu = ExactDecimalField(_("custodian's PU"), null=True)

    def __str__(self) -> str:
        return f"{self.quantity} {self.asset}"


class Balance(Observation):
    """A fund's cash, accounts and number of quotas. It stands like a portfolio."""

    KEY = ("fund", "day")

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
