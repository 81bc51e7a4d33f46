"""Assets, their terms and their listed events."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models.issuers import Issuer
from instruments.products import DETAILS, PRODUCTS, Family
from instruments.products.fixed_income import EXEMPT_PRODUCTS, PERPETUAL_PRODUCTS
from mam.core.fields import ExactDecimalField
from mam.core.models import Batch, Frozen, Observation


class Asset(Frozen):
    """A code. What it stands for is in its terms, which it may still lack."""

    code = models.CharField(_("code"), max_length=60, unique=True)
    # The last period's version, for lists. A run reads terms through its own snapshot.
    terms = models.ForeignKey("AssetTerms", models.PROTECT, null=True, related_name="+")
    search = models.TextField(editable=False)

    mutable_fields = ("terms", "search")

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


class ProRata(models.TextChoices):
    BUSINESS = "DU", _("Business days")
    CALENDAR = "DC", _("Calendar days")


class Compounding(models.TextChoices):
    EXPONENTIAL = "EXPONENCIAL", _("Compound")
    LINEAR = "LINEAR", _("Linear")


class Guarantee(models.TextChoices):
    """From the strongest to none. `instruments.guarantees` reads one from a person's words."""

    REAL = "real", _("Secured on assets (real)")
    FLOATING = "flutuante", _("Floating charge (flutuante)")
    PERSONAL = "fidejussoria", _("A third party's (aval or fiança)")
    OTHER = "outra", _("Another guarantee")
    UNSECURED = "quirografaria", _("Unsecured (quirografária)")


class Seniority(models.TextChoices):
    SENIOR = "senior", _("Senior")
    SUBORDINATED = "subordinada", _("Subordinated")
    # An LFSC, which takes losses before a bank's other subordinated paper.
    ADDITIONAL_CAPITAL = "capital_complementar", _("Additional capital")


class AssetTerms(Observation):
    """One version of an asset's contract. Rates are in %."""

    KEY = ("asset", "applies_from")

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
    pro_rata = models.CharField(
        _("pro rata of the index"), max_length=2, choices=ProRata, blank=True, default=""
    )
    first_dut = models.SmallIntegerField(_("dut of the first period"), null=True)
    compounding = models.CharField(
        _("interest regime"), max_length=12, choices=Compounding, blank=True, default=""
    )
    # As `instruments.rate_changes` writes them.
    rate_changes = models.TextField(_("changes of remuneration"), blank=True, default="")
    # Who must pay, where that is not the issuer: the firm behind a CRI, a CRA or linked paper.
    debtor = models.ForeignKey(
        Issuer, models.PROTECT, null=True, related_name="+", verbose_name=_("debtor")
    )
    guarantee = models.CharField(
        _("guarantee"), max_length=15, choices=Guarantee, blank=True, default=""
    )
    # The guarantee as a person described it, where that says more than its kind.
    collateral = models.CharField(_("guarantee in words"), max_length=200, blank=True, default="")
    call_date = models.DateField(_("first call date"), null=True)
    # Null until a person or SND says.
    tax_exempt = models.BooleanField(_("tax-exempt under Law 12.431"), null=True)
    # Null until a person says.
    public_offer = models.BooleanField(_("publicly offered"), null=True)
    internal_code = models.CharField(_("internal code"), max_length=60, blank=True, default="")
    # The terms of a product that has a `Shape`, by name, as text.
    details = models.JSONField(_("other terms"), null=True)
    # The terms that a person changed from SND's, which gives the rest. Null if a person gave all.
    corrected = models.JSONField(null=True)
    # The first day of an amendment's period. Null for the terms that the paper began with.
    applies_from = models.DateField(_("applies from"), null=True, db_index=True)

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
    def payer_id(self) -> int | None:
        """Whoever must pay. Ratings, curves, defaults and exposure all follow this party."""
        return self.debtor_id or self.issuer_id

    @property
    def payer(self) -> Issuer | None:
        return self.debtor if self.debtor_id else self.issuer

    @property
    def is_exempt(self) -> bool:
        """Whether individuals pay no income tax on it, which makes it trade at a lower rate."""
        return bool(self.tax_exempt) or self.product in EXEMPT_PRODUCTS

    @property
    def is_perpetual(self) -> bool:
        return self.maturity is None and self.product in PERPETUAL_PRODUCTS

    @property
    def is_guaranteed(self) -> bool:
        return self.guarantee not in ("", Guarantee.UNSECURED)

    @property
    def seniority(self) -> Seniority:
        if self.product == "LFSC":
            return Seniority.ADDITIONAL_CAPITAL
        is_junior = self.subordinated or self.family is Family.BANK_SUBORDINATED
        return Seniority.SUBORDINATED if is_junior else Seniority.SENIOR

    @property
    def product_label(self) -> str:
        return gettext(PRODUCTS[self.product].label)


class EventKind(models.TextChoices):
    AMORTISATION = "amortizacao", _("Amortisation")
    BALANCE_AMORTISATION = "amortizacao_saldo", _("Amortisation of the balance")
    EXTRAORDINARY = "amortizacao_extraordinaria", _("Extraordinary amortisation")
    INTEREST = "juros", _("Interest")
    CAPITALISATION = "incorporacao", _("Capitalised interest")
    # The issuer may redeem it. A call that it exercises is a `CreditEvent`.
    CALL = "call", _("Call date")


AMORTISATIONS = (EventKind.AMORTISATION, EventKind.BALANCE_AMORTISATION, EventKind.EXTRAORDINARY)

EventRow = tuple[date, str, Decimal | None]


class Schedule(Observation):
    """All of an asset's listed events, which arrive and are replaced together."""

    KEY = ("asset", "applies_from")

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="schedules")
    # [[ISO date, kind, percent as text or null], ...]
    events = models.JSONField()
    from_snd = models.BooleanField(default=False)
    applies_from = models.DateField(_("applies from"), null=True, db_index=True)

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


class TermsDate(Observation):
    """Gives a renegotiation's day to the terms and events that the batch `entered_in` brought."""

    KEY = ("asset", "entered_in")

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+")
    entered_in = models.ForeignKey(Batch, models.PROTECT, related_name="+")
    # Null once the renegotiation is undone.
    day = models.DateField(_("applies from"), null=True)

    def __str__(self) -> str:
        return str(self.asset)
