"""The prices that another system gave: the one that the house is leaving, or a custodian's."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset
from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class Mark(Observation):
    class Use(models.TextChoices):
        COMPARISON = "comparacao", _("Comparison")
        OPENING = "abertura", _("Opening mark")

    # With the use in the key, a day's comparison file never replaces that day's opening marks.
    KEY = ("day", "system", "asset", "use")

    day = models.DateField(_("date"))
    # In the spelling under which it first came, whatever the case and accents of later files.
    system = models.CharField(_("system"), max_length=100)
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="marks", verbose_name=_("asset"))
    pu = ExactDecimalField("PU")
    # In %, as ANBIMA quotes that paper. It checks the PU, and prices nothing.
    rate = ExactDecimalField(_("rate (%)"), null=True)
    use = models.CharField(_("use"), max_length=12, choices=Use, default=Use.COMPARISON)

    class Meta:
        indexes = [models.Index(fields=["use", "day"])]

    def __str__(self) -> str:
        return f"{self.asset} {self.system} {self.day}"
