"""What went out on each day. A correction is a new version, never an edit."""

from datetime import timedelta
from decimal import Decimal

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset, Fund
from mam.core.messages import Message, msg
from mam.core.models import Frozen, Job, StoredFile, User
from mam.core.wording import say
from pricing.engine.versions import corrections_since
from pricing.models.results import FundValue
from pricing.models.runs import Run


class Publication(Frozen):
    """One version of a day. Its run holds every price that is out, not only the new ones."""

    day = models.DateField(_("date"))
    version = models.IntegerField(_("version"))
    run = models.ForeignKey(Run, models.PROTECT, related_name="publications")
    publisher = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name=_("published by")
    )
    published_at = models.DateTimeField(_("published at"), default=timezone.now)
    reason = models.TextField(_("reason"), blank=True)
    # Whether it changed something that was already out, and did not only add to it.
    corrects = models.BooleanField(_("republication"), default=False)
    # Assets with a PU that is kept back.
    withheld = models.ManyToManyField(Asset, through="WithheldPrice", related_name="+")
    # Funds that are kept back: [[fund id, [why, ...]], ...].
    held = models.JSONField(default=list)
    # Ids of the exceptions that were open at the time.
    open_findings = models.JSONField(default=list)
    # Where each exception stood: [[finding id, state, funds in which it was covered, funds that it
    # held, justifications, accepted referrals, [[fund id, reais accepted before it grew], ...]],
    # ...]. Null in the first release.
    settled = models.JSONField(null=True)

    class Meta:
        verbose_name = _("publication")
        constraints = [models.UniqueConstraint("day", "version", name="one_publication_a_version")]

    def __str__(self) -> str:
        return f"{self.day} v{self.version}"

    def get_absolute_url(self) -> str:
        return reverse("publishing:publication", args=[self.pk])

    @property
    def is_withdrawn(self) -> bool:
        return hasattr(self, "withdrawal")

    @property
    def lineage(self) -> "models.QuerySet[Publication]":
        """This version, and the earlier ones that had not been withdrawn when it went out."""
        versions = Publication.objects.filter(day=self.day, version__lte=self.version)
        return versions.exclude(withdrawal__last_version__lt=self.version)

    @property
    def previous(self) -> "Publication | None":
        """The version that stood when this one went out."""
        return self.lineage.exclude(pk=self.pk).order_by("version").last()

    @property
    def badge(self) -> tuple[str, str]:
        if self.corrects:
            return gettext("Republication"), "warn"
        if self.version > 1 and not self.previous:
            return gettext("Publication after a withdrawal"), "warn"
        if self.version > 1:
            return gettext("Release of what was held"), "info"
        return gettext("First publication"), "good"


class PublicationWithdrawal(Frozen):
    """A version that should not have gone out. The one before it stands again, if there is one."""

    publication = models.OneToOneField(Publication, models.PROTECT, related_name="withdrawal")
    # The day's highest version at the time. Those after it do not build on the withdrawn one.
    last_version = models.IntegerField()
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    reason = models.TextField(_("reason"))

    def __str__(self) -> str:
        return str(self.publication)


class WithheldPrice(Frozen):
    publication = models.ForeignKey(Publication, models.PROTECT, related_name="+", db_index=False)
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint("publication", "asset", name="withheld_once")]

    def __str__(self) -> str:
        return f"{self.asset} {self.publication}"


class PublishedFund(Frozen):
    """One version of a fund's value on a day. Each fund counts its own versions."""

    publication = models.ForeignKey(Publication, models.PROTECT, related_name="funds")
    fund = models.ForeignKey(Fund, models.PROTECT, related_name="publications", db_index=False)
    day = models.DateField(_("date"), db_index=True)
    version = models.IntegerField(_("version"))
    fund_value = models.ForeignKey(FundValue, models.PROTECT, related_name="+")
    # A version that is withdrawn leaves the one before it to be replaced again.
    replaces = models.ForeignKey("self", models.PROTECT, null=True, related_name="replaced_by")

    class Meta:
        constraints = [
            models.UniqueConstraint("fund", "day", "version", name="one_value_a_fund_version")
        ]

    def __str__(self) -> str:
        return f"{self.fund} {self.day} v{self.version}"

    @property
    def difference(self) -> Decimal | None:
        """In reais, against the version before."""
        before = self.replaces.fund_value.net_assets if self.replaces else None
        after = self.fund_value.net_assets
        return None if before is None or after is None else after - before


class WithdrawnFund(Frozen):
    """A published fund that a later version takes out, because its run does not value it."""

    publication = models.ForeignKey(Publication, models.PROTECT, related_name="withdrawn_funds")
    published = models.ForeignKey(PublishedFund, models.PROTECT, related_name="withdrawals")

    def __str__(self) -> str:
        return str(self.published)


class DailyReport(Frozen):
    """A publication's sealed PDF, which a task makes afterwards."""

    publication = models.OneToOneField(Publication, models.PROTECT, related_name="report")
    # Printed on it, for the verification page.
    code = models.CharField(max_length=20, unique=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    fingerprint = models.CharField(max_length=64, blank=True)
    sealed_at = models.DateTimeField(null=True)
    failure = models.JSONField(null=True)

    frozen_when = "OLD.file_id IS NOT NULL"

    class Meta:
        verbose_name = _("pricing report")

    def __str__(self) -> str:
        return say(self.title)

    def get_absolute_url(self) -> str:
        return self.publication.get_absolute_url()

    @property
    def title(self) -> Message:
        day, version = self.publication.day, self.publication.version
        return msg("Pricing report of %(day)s, version %(version)s", day=day, version=version)

    @property
    def is_stuck(self) -> bool:
        """Whether it is still unsealed, and has either failed or taken longer than usual."""
        waited = timezone.now() - self.publication.published_at
        return not self.file_id and bool(self.failure or waited > timedelta(minutes=1))

    @property
    def file_name(self) -> str:
        return f"precos-{self.publication.day}-v{self.publication.version}.pdf"

    @property
    def printed_code(self) -> str:
        return "-".join(self.code[start : start + 4] for start in range(0, len(self.code), 4))


class Replay(Job):
    """One recomputation of a publication from the inputs that its run saw."""

    publication = models.ForeignKey(Publication, models.PROTECT, related_name="replays")
    engine_version = models.CharField(max_length=20)
    # Of those that no later correction of the engine can reach.
    difference_count = models.IntegerField(default=0)
    # The first of them, as messages.
    differences = models.JSONField(default=list)
    # The corrections that explain the others. Each has a version, name, count and differences.
    corrections = models.JSONField(default=list)

    def __str__(self) -> str:
        return str(self.publication)

    @property
    def outcome(self) -> tuple[str, str]:
        if not self.succeeded:
            return self.badge
        if self.difference_count:
            return gettext("Differs"), "bad"
        if self.corrections:
            return gettext("Differs only by later corrections"), "warn"
        return gettext("Equal to the last digit"), "good"


class CorrectionScan(Job):
    """One search for published days that today's inputs or engine would change."""

    examined_count = models.IntegerField(default=0)
    repriced_count = models.IntegerField(default=0)
    # A `Searched`, once it has gone through all its days. The next night starts from it.
    searched = models.JSONField(null=True)

    class Meta:
        verbose_name = _("search for corrections")

    def __str__(self) -> str:
        return f"{timezone.localtime(self.started_at):%Y-%m-%d %H:%M}"

    def get_absolute_url(self) -> str:
        return reverse("publishing:corrections")


class CorrectionEffect(Frozen):
    """A published day priced again from later inputs. The latest of a publication stands."""

    scan = models.ForeignKey(CorrectionScan, models.PROTECT, related_name="effects")
    publication = models.ForeignKey(Publication, models.PROTECT, related_name="effects")
    inputs = models.JSONField()
    # Of the engine that priced it again. Blank is the same as that of the published run.
    engine_version = models.CharField(max_length=20, blank=True, default="")
    price_count = models.IntegerField()
    # `Difference.to_json` of the first prices, and of every fund, that would change.
    prices = models.JSONField()
    funds = models.JSONField()

    def __str__(self) -> str:
        return str(self.publication)

    @property
    def engine_corrections(self) -> list[Message]:
        """Those that the engine had gained since the day was published."""
        later = corrections_since(self.publication.run.engine_version)
        return [Message(one.name) for one in later if one.version <= int(self.engine_version or 0)]
