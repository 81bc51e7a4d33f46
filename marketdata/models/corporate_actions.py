"""What a company or a fund does to its shares or quotas, or pays on them."""

from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.fields import ExactDecimalField
from mam.core.messages import noop
from mam.core.models import Observation

SPLIT, REVERSE_SPLIT, BONUS = "desdobramento", "grupamento", "bonificacao"
KIND_LABELS = {
    "dividendo": noop("Dividend"),
    "jcp": noop("Interest on equity (JCP)"),
    "rendimento": noop("Fund's income"),
    "amortizacao": noop("Amortisation or return of capital"),
    "outro": noop("Other distribution"),
    SPLIT: noop("Share split"),
    REVERSE_SPLIT: noop("Reverse split"),
    BONUS: noop("Bonus issue"),
}
KINDS = [(kind, _(label)) for kind, label in KIND_LABELS.items()]


class CorporateAction(Observation):
    """Either cash, or a change in quantity: each `before` units become `after`."""

    KEY = ("code", "day", "kind")

    # The first day on which it trades without the right.
    day = models.DateField(_("ex date"))
    code = models.CharField(_("code"), max_length=60)
    kind = models.CharField(_("kind"), max_length=14, choices=KINDS)
    # For each unit held the day before, in the asset's currency.
    amount = ExactDecimalField(_("cash per unit"), null=True)
    before = ExactDecimalField(_("units before"), null=True)
    after = ExactDecimalField(_("units after"), null=True)
    # It takes back the earlier row of its key, which may have come in a file with others.
    withdrawn = models.BooleanField(default=False)

    class Meta:
        verbose_name = _("corporate action")
        indexes = [models.Index(fields=["code", "day"])]

    def __str__(self) -> str:
        return f"{self.code} {self.day}"

    @property
    def summary(self) -> str:
        """Its kind, with its units if they change."""
        kind = self.get_kind_display()
        if self.amount:
            return kind
        return f"{kind} {wording.number(self.before)} → {wording.number(self.after)}"

    @property
    def units(self) -> tuple[Decimal, Decimal]:
        """Before and after, which are the same for cash."""
        return self.before or Decimal(1), self.after or Decimal(1)
