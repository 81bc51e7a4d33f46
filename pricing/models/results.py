"""What a run found. Rows never change: another run has rows of its own."""

from decimal import Decimal
from typing import Any, NamedTuple, Self

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset, AssetTerms, Balance, Fund, Portfolio
from mam.core.fields import ExactDecimalField
from mam.core.models import Frozen
from pricing.models.policies import Policy
from pricing.models.runs import Run


class Detour(Frozen):
    """The sources that had no answer. Thousands of prices pass over the same ones, and share it."""

    # [[source, why it had no answer, what would give one], ...]
    steps = models.JSONField()

    def __str__(self) -> str:
        return ", ".join(source for source, *_ in self.steps)


class RunFit(Frozen):
    """What the day's evidence came to. The run's estimates follow from it on any machine."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="fit")
    # A `pricing.market.estimates.fits.DayFit`, as text: PostgreSQL would respell JSON's numbers.
    data = models.TextField()

    def __str__(self) -> str:
        return str(self.run)


class Price(Frozen):
    """One asset's gross closing PU, or the reason why it has none. Rates are in %."""

    # These and `detour` point to rows that are never deleted, so inserts skip the database's check,
    # which would take as long as they do.
    run = models.ForeignKey(Run, models.PROTECT, "prices", db_index=False, db_constraint=False)
    asset = models.ForeignKey(Asset, models.PROTECT, "prices", db_constraint=False)
    terms = models.ForeignKey(
        AssetTerms, models.PROTECT, "+", null=True, db_index=False, db_constraint=False
    )
    pu = ExactDecimalField("PU", null=True)
    # Ours from the rate, never copied from a publisher.
    computed_pu = ExactDecimalField(_("computed PU"), null=True)
    # What one unit adds to a fund, where that is not its PU. See `pricing.sources.unit_values`.
    unit_value = ExactDecimalField(_("value of one unit"), null=True)
    pu_par = ExactDecimalField("PU par", null=True)
    rate = ExactDecimalField(_("rate (%)"), null=True)
    spread = ExactDecimalField(_("spread (%)"), null=True)
    duration = ExactDecimalField(_("duration (du)"), null=True)
    # The last day on which the asset paid cash, which tells funds when to look for receivables.
    last_payment = models.DateField(null=True)
    source = models.CharField(_("source"), max_length=30, blank=True)
    level = models.SmallIntegerField(_("fair-value level"), null=True)
    as_of = models.DateField(_("date of the evidence"), null=True)
    policy = models.ForeignKey(Policy, models.PROTECT, null=True, related_name="prices")
    detour = models.ForeignKey(
        Detour, models.PROTECT, "+", null=True, db_index=False, db_constraint=False
    )
    # Ids of the rows that the source used.
    evidence = models.JSONField(null=True)
    # Why there is no PU; or, beside a published PU, why we could not check it.
    reason = models.JSONField(_("reason"), null=True)
    # What would mend that: a key of `pricing.web.remedies.REMEDIES`.
    need = models.CharField(max_length=20, blank=True)
    # True for paper that only SND's register brought. Null for what is in the book.
    outside = models.BooleanField(null=True)
    # Of private credit, whatever its source: the rate that the evidence gives, and its 80% range.
    estimate = ExactDecimalField(_("estimate (%)"), null=True)
    estimate_low = ExactDecimalField(_("low end of the range (%)"), null=True)
    estimate_high = ExactDecimalField(_("high end of the range (%)"), null=True)
    # From 1 to 10.
    confidence = models.SmallIntegerField(_("confidence"), null=True)

    class Meta:
        verbose_name = _("price")
        constraints = [
            models.UniqueConstraint("run", "asset", name="one_price_an_asset"),
            models.CheckConstraint(
                condition=models.Q(pu__isnull=False) | models.Q(reason__isnull=False),
                name="no_price_has_a_reason",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.asset} {self.run.day}"

    def get_absolute_url(self) -> str:
        return reverse("pricing:price", args=[self.pk])

    @property
    def badge(self) -> tuple[str, str]:
        if self.pu is None:
            return gettext("No price"), "neutral" if self.outside else "bad"
        if self.reason:
            return gettext("Priced, not checked"), "warn"
        return gettext("Priced"), "good"

    @property
    def passed_over(self) -> list[list[Any]] | None:
        return self.detour.steps if self.detour else None

    @property
    def evidence_age(self) -> int | None:
        """In calendar days."""
        return (self.run.day - self.as_of).days if self.as_of else None

    @property
    def percent_of_par(self) -> Decimal | None:
        return self.pu / self.pu_par * 100 if self.pu is not None and self.pu_par else None

    @property
    def check_gap(self) -> Decimal | None:
        """Our PU against the official one, in basis points."""
        if not self.pu or self.computed_pu is None:
            return None
        return (self.computed_pu / self.pu - 1) * 10_000


class SubclassValue(NamedTuple):
    """One subclass's part of a fund's value. The last two are None while the fund is incomplete."""

    name: str
    cvm_id: str
    quotas: Decimal
    payable: Decimal
    net_assets: Decimal | None
    quota: Decimal | None

    def to_json(self) -> list[Any]:
        return [f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in self]

    @classmethod
    def listed(cls, stored: dict[str, Any] | None) -> list[Self]:
        """Reads `FundValue.subclasses`."""
        return [
            cls._make([name, cvm_id, *(text and Decimal(text) for text in figures)])
            for name, cvm_id, *figures in (stored or {}).get("rows", ())
        ]


class FundValue(Frozen):
    """A fund's net assets. Its lines are rebuilt from the portfolio and the run's prices."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="fund_values", db_index=False)
    fund = models.ForeignKey(Fund, models.PROTECT, related_name="valuations")
    portfolio = models.ForeignKey(Portfolio, models.PROTECT, null=True, related_name="+")
    balance = models.ForeignKey(Balance, models.PROTECT, null=True, related_name="+")
    holdings_value = ExactDecimalField(_("priced holdings"))
    income_value = ExactDecimalField(_("coupons and redemptions receivable"))
    # On holdings, overdue claims and receivables. Deducted from net assets.
    provision_value = ExactDecimalField(_("provisions (PDD)"), default=Decimal("0.00"))
    # Payments that issuers missed, gross.
    overdue_value = ExactDecimalField(_("overdue claims"), default=Decimal("0.00"))
    # Null while the fund is incomplete.
    net_assets = ExactDecimalField(_("net assets"), null=True)
    quota = ExactDecimalField(_("quota"), null=True)
    # Cash paid since the portfolio's date: [[asset id, ISO date, per unit, amount], ...].
    income = models.JSONField(default=list)
    # Assets redeemed since then, which are worth only that cash.
    redeemed = models.JSONField(default=list)
    # Lots that this fund values at a PU of its own: [[position id, PU, basis], ...].
    own_prices = models.JSONField(null=True)
    # The lots and claims provided for: see `pricing.valuation.provisions.holdings.Provided`.
    provisions = models.JSONField(null=True)
    # A FIDC's totals, series and digest: see `pricing.valuation.fidc.credits.Credits`.
    fidc = models.JSONField(null=True)
    # What keeps the fund incomplete: [[asset id or null, message], ...].
    problems = models.JSONField(default=list)
    notes = models.JSONField(default=list)
    # Of a class with subclasses, which has no quota itself: the `id` of their set, the payables
    # `deducted` beside those of the balance, and `rows` of `SubclassValue`.
    subclasses = models.JSONField(null=True)

    class Meta:
        verbose_name = _("fund value")
        constraints = [models.UniqueConstraint("run", "fund", name="one_value_a_fund")]

    def __str__(self) -> str:
        return f"{self.fund} {self.run.day}"

    def get_absolute_url(self) -> str:
        return reverse("pricing:fund_value", args=[self.pk])

    @property
    def subclass_values(self) -> list[SubclassValue]:
        return SubclassValue.listed(self.subclasses)

    @property
    def subclass_payables(self) -> Decimal:
        """What its subclasses owe that its balance does not count."""
        return Decimal((self.subclasses or {}).get("deducted", "0.00"))

    @property
    def badge(self) -> tuple[str, str]:
        if self.net_assets is None:
            return gettext("Incomplete"), "bad"
        return gettext("Complete"), "good"
