"""The exceptions that a run raises, and what people did about them."""

from decimal import Decimal

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset, Fund
from mam.core.discovery import load_modules
from mam.core.fields import ExactDecimalField
from mam.core.models import Frozen, User
from pricing.models.runs import Run

# The one exception that nobody may justify.
NO_PRICE = "no_price"
# Each check's label by its key. They enter themselves.
CHECK_LABELS: dict[str, str] = {}


def check_choices() -> list[tuple[str, str]]:
    load_modules("pricing.checks")
    choices = ((key, gettext(label)) for key, label in CHECK_LABELS.items())
    return sorted(choices, key=lambda choice: choice[1])


class Finding(Frozen):
    """One run's sighting of an exception, about a fund, an asset or, with neither, all funds."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="findings", db_index=False)
    kind = models.CharField(_("check"), max_length=20, choices=check_choices)
    asset = models.ForeignKey(Asset, models.PROTECT, null=True, related_name="findings")
    fund = models.ForeignKey(Fund, models.PROTECT, null=True, related_name="findings")
    message = models.JSONField(_("what was found"))
    # The reais in doubt, over all that funds hold. Never negative, and null where unknown.
    effect = ExactDecimalField(_("effect (R$)"), null=True)
    # What might mend it: a key of `pricing.web.remedies.REMEDIES`.
    need = models.CharField(max_length=20, blank=True)
    # A digest of the day, the subject and the figures. A reprice that repeats them repeats it.
    fingerprint = models.CharField(max_length=64)
    # The first release stored none of the fields below.
    # A digest of the check, the subject, the cause and `event_day`: the same on other days.
    key = models.CharField(max_length=32, blank=True, default="")
    # Equal in those that one decision settles. If blank, it stands alone.
    cause = models.TextField(blank=True, default="")
    likely = models.JSONField(_("likely cause"), null=True)
    # The day of a one-day event, such as a jump. Null for a state that lasts.
    event_day = models.DateField(null=True)
    # Signed, for one unit of an asset or the whole of a fund.
    amount = ExactDecimalField(null=True)
    # [[fund id, signed effect, exposure], ...] as text or null. Null if it concerns no fund.
    effects = models.JSONField(null=True)

    class Meta:
        verbose_name = _("exception")
        indexes = [models.Index(fields=["key", "run"], name="finding_by_key")]
        constraints = [models.UniqueConstraint("run", "fingerprint", name="one_finding_a_run")]

    def __str__(self) -> str:
        return f"{self.subject} {self.run.day}"

    def get_absolute_url(self) -> str:
        return reverse("checks:finding", args=[self.pk])

    @property
    def signed_effect(self) -> Decimal | None:
        """Positive where the value may be too high for those who hold it."""
        return self.effect.copy_sign(self.amount) if self.effect and self.amount else self.effect

    @property
    def subject(self) -> str:
        return str(self.asset or self.fund or gettext("Every fund"))

    @property
    def badge(self) -> tuple[str, str]:
        """Of a finding that came through `pricing.checks.selectors.with_state`."""
        verdict = getattr(self, "verdict", None)
        if getattr(self, "justified", False):
            return gettext("Justified"), "good"
        tones = {"waiting": "info", "accepted": "good", "refused": "bad"}
        if verdict in tones:
            return str(Verdict(verdict).label), tones[verdict]
        return gettext("Unresolved"), "warn"

    @property
    def is_open(self) -> bool:
        return self.badge[1] != "good"

    @property
    def may_be_justified(self) -> bool:
        return self.kind != NO_PRICE


class Justification(Frozen):
    """An analyst's acceptance of an exception, up to the size that it has in `finding`."""

    finding = models.ForeignKey(Finding, models.PROTECT, related_name="+")
    fingerprint = models.CharField(max_length=64, db_index=True)
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    reason = models.TextField(_("reason"))
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return str(self.finding)


class Verdict(models.TextChoices):
    WAITING = "waiting", _("With the committee")
    ACCEPTED = "accepted", _("Accepted by the committee")
    REFUSED = "refused", _("Refused by the committee")
    UNDECIDED = "undecided", _("Closed without a decision")


class Referral(Frozen):
    """The committee is asked to accept an exception, up to the size that it has in `finding`."""

    finding = models.ForeignKey(Finding, models.PROTECT, related_name="+")
    fingerprint = models.CharField(max_length=64, db_index=True)
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    # The proposal's id. Pricing does not import the committee.
    proposal = models.IntegerField(db_index=True)
    verdict = models.CharField(max_length=10, choices=Verdict, default=Verdict.WAITING)

    frozen_when = "OLD.verdict <> 'waiting'"

    def __str__(self) -> str:
        return str(self.finding)


class Withdrawal(Frozen):
    """Takes back a justification or the committee's acceptance, which stays on record."""

    justification = models.OneToOneField(Justification, models.PROTECT, null=True)
    referral = models.OneToOneField(Referral, models.PROTECT, null=True)
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    reason = models.TextField(_("reason"))
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=models.Q(justification=None, referral__isnull=False)
                | models.Q(justification__isnull=False, referral=None),
                name="withdraws_one_decision",
            )
        ]

    def __str__(self) -> str:
        return str(self.justification or self.referral)
