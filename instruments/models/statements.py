"""What a position file or another system said of a fund, kept for reconciliation and export."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from instruments.models.receivables import FundRecord
from mam.core.fields import ExactDecimalField
from mam.core.models import Frozen, Observation


class FundHeader(Observation):
    """The identifiers that head a fund's position file, by element."""

    KEY = ("fund",)

    fund = models.ForeignKey(
        "instruments.Fund", models.PROTECT, related_name="+", verbose_name=_("fund")
    )
    elements = models.JSONField()

    def __str__(self) -> str:
        return str(self.fund)


class Statement(FundRecord):
    """One fund in a position file."""

    KEY = ("fund", "day")

    net_assets = ExactDecimalField(_("net assets"))
    quota = ExactDecimalField(_("quota"), null=True)
    balance = models.ForeignKey("instruments.Balance", models.PROTECT, related_name="statements")
    # The sections that hold no asset: [[section, {element: text}], ...].
    accounts = models.JSONField()

    def get_absolute_url(self) -> str:
        return reverse("reconciliation:statement", args=[self.pk])


class StatementLine(Frozen):
    """One holding, at the file's price."""

    statement = models.ForeignKey(Statement, models.PROTECT, related_name="lines")
    # None for a FIDC's receivables, which are valued from their own file.
    position = models.ForeignKey(
        "instruments.Position", models.PROTECT, null=True, related_name="+"
    )
    section = models.CharField(max_length=20)
    pu = ExactDecimalField("PU", null=True)
    value = ExactDecimalField(_("value"))
    # As the file had them. They identify the asset in an export.
    elements = models.JSONField()

    def __str__(self) -> str:
        return f"{self.statement} {self.section}"


class SystemQuota(FundRecord):
    """A fund's figures in another system. It has a quota or net assets, and prices nothing."""

    KEY = ("fund", "day", "system")

    system = models.CharField(_("system"), max_length=100)
    quota = ExactDecimalField(_("quota"), null=True)
    net_assets = ExactDecimalField(_("net assets"), null=True)
    # Cash and receivables, less payables.
    accounts = ExactDecimalField(_("accounts"), null=True)

    class Meta:
        indexes = [models.Index(fields=["day"])]
