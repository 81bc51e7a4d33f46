"""Values that someone states for an asset with no market price."""

from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.fields import ExactDecimalField
from mam.core.models import Observation
from mam.core.rounding import truncate


class StatedValue(Observation):
    """The report or the statements behind it are its batch's file."""

    class Kind(models.TextChoices):
        QUOTA = "cota", _("Administrator's quota")
        APPRAISAL = "laudo", _("Appraisal")
        EQUITY = "patrimonio", _("Book value")

    KEY = ("code", "kind", "day")

    day = models.DateField(_("date"))
    code = models.CharField(_("code"), max_length=60)
    kind = models.CharField(_("kind"), max_length=12, choices=Kind)
    # In reais, for all of `units`.
    value = ExactDecimalField(_("value"))
    units = ExactDecimalField(_("units"), default=Decimal(1))
    author = models.CharField(_("stated by"), max_length=200, blank=True)
    valid_until = models.DateField(_("valid until"), null=True)
    # An analyst vouched for a quota that moved a great deal.
    confirmed = models.BooleanField(_("confirmed"), default=False)

    class Meta:
        indexes = [models.Index(fields=["code", "day"])]

    def __str__(self) -> str:
        return f"{self.code} {self.day}"

    @property
    def pu(self) -> Decimal:
        return self.value if self.units == 1 else truncate(self.value / self.units, 8)
