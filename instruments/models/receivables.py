"""What a FIDC holds and owes to its series."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Frozen, Observation


class FundRecord(Observation):
    fund = models.ForeignKey(
        "instruments.Fund", models.PROTECT, related_name="+", verbose_name=_("fund")
    )
    day = models.DateField(_("date"))

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.fund} {self.day}"


class Stock(FundRecord):
    """All of a fund's receivables on a day. It stands until a later one."""

    KEY = ("fund", "day")

    size = models.IntegerField(_("number of receivables"))
    face = ExactDecimalField(_("face value"))

    def is_far_below(self, other: "Stock") -> bool:
        """Under half of `other`, by count or by face value: the file may have been cut."""
        return 2 * self.size < other.size or 2 * self.face < other.face


class Receivable(Frozen):
    """One receivable in a stock. Amounts are in cents."""

    # Rows arrive only with their stock, and a constraint would be checked a million times.
    stock = models.ForeignKey(
        Stock, models.PROTECT, related_name="receivables", db_index=False, db_constraint=False
    )
    code = models.CharField(max_length=100)
    # Numbers from zero that tell debtors, and their economic groups, apart within the stock.
    debtor = models.IntegerField()
    group = models.IntegerField()
    name = models.CharField(max_length=200)
    document = models.CharField(max_length=14, blank=True)
    assignor = models.CharField(max_length=200, blank=True)
    bought = models.DateField()
    due = models.DateField()
    cost = models.BigIntegerField(null=True)
    face = models.BigIntegerField()
    custodian_value = models.BigIntegerField(null=True)
    custodian_provision = models.BigIntegerField(null=True)
    # The debtor's name and CNPJ. Never a CPF, which a search could otherwise uncover.
    search = models.TextField()

    class Meta:
        indexes = [
            models.Index(fields=["stock", "due", "id"]),
            models.Index(fields=["stock", "debtor"]),
        ]

    def __str__(self) -> str:
        return self.code


class ExitReport(FundRecord):
    """All of a fund's settlements of receivables on a day."""

    KEY = ("fund", "day")


class ExitReason(models.TextChoices):
    COLLECTION = "liquidacao", _("Collected")
    REPURCHASE = "recompra", _("Repurchased")
    RENEGOTIATION = "renegociacao", _("Renegotiated")
    WRITE_OFF = "perda", _("Lost")


class ReceivableExit(Frozen):
    """Why a receivable, or a part of it, left the stock."""

    report = models.ForeignKey(ExitReport, models.PROTECT, related_name="exits")
    code = models.CharField(max_length=100)
    due = models.DateField(null=True)
    reason = models.CharField(max_length=12, choices=ExitReason)
    # In cents.
    paid = models.BigIntegerField(null=True)

    def __str__(self) -> str:
        return self.code


class Tier(models.TextChoices):
    """In the order in which they are paid."""

    SENIOR = "senior", _("Senior")
    MEZZANINE = "mezanino", _("Mezzanine")
    SUBORDINATED = "subordinada", _("Subordinated")


class SeriesSet(FundRecord):
    """All of a fund's series on a day. It stands until a later one."""

    KEY = ("fund", "day")


class QuotaSeries(Frozen):
    series_set = models.ForeignKey(SeriesSet, models.PROTECT, related_name="series")
    name = models.CharField(max_length=100)
    tier = models.CharField(max_length=12, choices=Tier)
    quotas = ExactDecimalField()
    # One quota on the set's day, from which the target grows.
    known_value = ExactDecimalField(null=True)
    index = models.CharField(max_length=5, blank=True)
    index_percent = ExactDecimalField(null=True)
    rate = ExactDecimalField(null=True)
    # The asset under which other funds hold it.
    code = models.CharField(max_length=60, blank=True)

    def __str__(self) -> str:
        return self.name


class MinimumSubordination(FundRecord):
    """What a FIDC's regulation requires from a day on, in % of net assets."""

    KEY = ("fund", "day")

    # Of the mezzanine and subordinated series together, and of the subordinated alone.
    total = ExactDecimalField(_("minimum subordination (%)"), null=True)
    junior = ExactDecimalField(_("minimum of the subordinated series alone (%)"), null=True)


class LastroAudit(FundRecord):
    """An audit of the receivables' existence."""

    auditor = models.CharField(_("auditor"), max_length=200)
    sampled = models.IntegerField(_("receivables examined"))
    failed = models.IntegerField(_("without valid documents"))
    conclusion = models.TextField(_("conclusion"))


class Projection(FundRecord):
    """What one portfolio of a FIDC-NP is expected to bring and cost."""

    KEY = ("fund", "name", "day")

    name = models.CharField(_("portfolio"), max_length=100)
    bought = models.DateField(_("purchase date"))
    cost = ExactDecimalField(_("purchase value"))
    late_since = models.DateField(_("late since"), null=True)
    # A portfolio valued at zero regains value only by a projection that fills this in.
    documented_change = models.CharField(_("documented change"), max_length=200, blank=True)
    prepaid = ExactDecimalField(_("prepayment"), null=True)


class ExpectedFlow(Frozen):
    projection = models.ForeignKey(Projection, models.PROTECT, related_name="flows")
    day = models.DateField()
    recovery = ExactDecimalField()
    legal_cost = ExactDecimalField()

    def __str__(self) -> str:
        return str(self.day)


class DiscountRate(FundRecord):
    """The rate at which a FIDC-NP is revalued from `day` on."""

    KEY = ("fund", "day")

    rate = ExactDecimalField(_("discount rate (% a year)"))


class MoveKind(models.TextChoices):
    REIMBURSEMENT = "reembolso", _("Reimbursement received")
    PAYMENT = "pagamento", _("Cost paid")


class LegalMove(FundRecord):
    """Cash that raises or reverses a legal provision."""

    # The key of the committee's policy.
    provision = models.CharField(_("legal provision"), max_length=200)
    kind = models.CharField(_("kind"), max_length=10, choices=MoveKind)
    amount = ExactDecimalField(_("amount (R$)"))
