"""What analysts said of the differences from another system. The differences are worked out."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.fields import ExactDecimalField
from mam.core.models import Frozen, User


class ExplainedRow(Frozen):
    """An analyst's explanation of the differences with one cause, at the size that they had."""

    system = models.CharField(_("system"), max_length=200)
    # The row's, which is the same on other days.
    key = models.CharField(max_length=100)
    day = models.DateField(_("date"))
    title = models.JSONField()
    # The lowest and the highest difference in bp, and all of them in reais without their signs.
    low = ExactDecimalField()
    high = ExactDecimalField()
    gross = ExactDecimalField()
    reason = models.TextField(_("reason"))
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = _("explained difference")

    def __str__(self) -> str:
        return f"{self.system} · {wording.say(self.title)}"

    def get_absolute_url(self) -> str:
        query = urlencode({"system": self.system, "day": str(self.day), "row": self.key})
        return f"{reverse('reconciliation:row')}?{query}"


class ExplanationWithdrawal(Frozen):
    """Takes back an explanation, which stays on record."""

    explained = models.OneToOneField(ExplainedRow, models.PROTECT, related_name="withdrawal")
    reason = models.TextField(_("reason"))
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return str(self.explained)
