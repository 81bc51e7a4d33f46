from django.db import models
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset, Category, Fund
from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class CategoryMove(Observation):
    """A fund's lots of one asset, bought by `day`, change category."""

    KEY = ("fund", "asset", "day")

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+")
    day = models.DateField(_("date"))
    category = models.CharField(_("category"), max_length=12, choices=Category)
    # Moving in: that day's market rate, which books the unrealised result and then stands.
    rate = ExactDecimalField(_("rate (%)"), null=True)

    def __str__(self) -> str:
        return f"{self.fund} {self.asset} {self.day}"
