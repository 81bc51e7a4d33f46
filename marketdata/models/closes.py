"""The exchange's closes and the funds' quotas, whether or not they are registered here."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class ListedClose(Observation):
    """A ticker's session in one market. Prices are for one unit: FATCOT is already applied."""

    class Market(models.IntegerChoices):
        CASH = 10, _("Spot market")
        CALL_EXERCISE = 12, _("Exercise of calls")
        PUT_EXERCISE = 13, _("Exercise of puts")
        ODD_LOT = 20, _("Odd lots")
        FORWARD = 30, _("Forward market")
        CALL = 70, _("Call options")
        PUT = 80, _("Put options")

    KEY = ("code", "day", "market", "term", "bdi")

    day = models.DateField(_("date"))
    code = models.CharField(_("ticker"), max_length=12)
    # B3 has other markets too, which are kept under their number.
    market = models.SmallIntegerField(_("market"), choices=Market)
    # A forward's calendar days, and zero for the rest.
    term = models.SmallIntegerField(_("term (dc)"), default=0)
    bdi = models.CharField(max_length=2)
    issuer_name = models.CharField(_("issuer"), max_length=12, blank=True)
    specification = models.CharField(max_length=10, blank=True)
    # An option has its underlying's.
    isin = models.CharField("ISIN", max_length=12, blank=True)
    close = ExactDecimalField(_("closing price"), null=True)
    average = ExactDecimalField(null=True)
    bid = ExactDecimalField(_("best bid"), null=True)
    ask = ExactDecimalField(_("best ask"), null=True)
    trades = models.IntegerField(_("trades"))
    quantity = models.BigIntegerField(_("quantity"))
    volume = ExactDecimalField(_("volume (R$)"))
    strike = ExactDecimalField(_("strike"), null=True)
    expiry = models.DateField(_("maturity"), null=True)
    # FATCOT: how many units B3's own figures were for.
    factor = models.IntegerField(default=1)
    # B3 counts up by one at each dividend, split or other distribution.
    distribution = models.SmallIntegerField(null=True)

    class Meta:
        indexes = [models.Index(fields=["day", "code"]), models.Index(fields=["code", "day"])]

    def __str__(self) -> str:
        return f"{self.code} {self.day}"

    @property
    def ex_mark(self) -> str:
        """Such as ED (ex dividend) or EJB. It stays for some days after the ex date."""
        marks = self.specification.split()[1:]
        return next((mark for mark in marks if mark.startswith("E")), "")


class FundQuota(Observation):
    """As the fund reported it to CVM, which may be zero or negative."""

    KEY = ("cnpj", "subclass", "day")

    day = models.DateField(_("date"))
    cnpj = models.CharField("CNPJ", max_length=14)
    subclass = models.CharField(_("subclass"), max_length=30, blank=True)
    quota = ExactDecimalField(_("quota"))

    class Meta:
        indexes = [models.Index(fields=["day", "cnpj"]), models.Index(fields=["cnpj", "day"])]

    def __str__(self) -> str:
        return f"{self.cnpj} {self.day}"
