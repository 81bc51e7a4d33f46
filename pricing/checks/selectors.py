"""The review of a run's exceptions, as queries and model rows."""

from collections import defaultdict

from django.db.models import BooleanField, Case, F, FloatField, Q, QuerySet, Value, When
from django.db.models.expressions import ExpressionWrapper
from django.db.models.functions import Cast

from mam.core.bulk import among
from pricing.checks.review import review_of
from pricing.checks.sightings import State
from pricing.models import Finding, Justification, Run

# Of findings from `with_state`.
RESOLVED = Q(justified=True) | Q(accepted=True)


def with_state(findings: QuerySet[Finding]) -> QuerySet[Finding]:
    """Adds `justified`, `accepted` and the committee's `verdict`. Largest effect first."""
    ids = defaultdict(list)
    for run in Run.objects.filter(pk__in=findings.values("run")):
        for one in review_of(run).sightings:
            ids[one.state].append(one.pk)

    def is_in(state: State) -> Q:
        return Q(pk__in=among(ids[state]))

    verdicts = (State.WAITING, State.ACCEPTED, State.REFUSED)
    return findings.annotate(
        justified=ExpressionWrapper(is_in(State.JUSTIFIED), BooleanField()),
        accepted=ExpressionWrapper(is_in(State.ACCEPTED), BooleanField()),
        verdict=Case(*(When(is_in(state), Value(state.value)) for state in verdicts)),
    ).order_by(Cast(F("effect"), FloatField()).desc(nulls_first=True), "pk")


def open_findings(run: Run) -> QuerySet[Finding]:
    """Those that no decision covers in full, whether or not they hold a fund."""
    return with_state(run.findings.all()).exclude(RESOLVED)


def justifications_of(run: Run) -> set[int]:
    """The ids of the justifications that this run relies on, whichever day they were made for."""
    return {pk for one in review_of(run).sightings for pk in one.justifications}


def justifiers(run: Run) -> set[int]:
    """The ids of their authors."""
    rows = Justification.objects.filter(pk__in=among(justifications_of(run)))
    return set(rows.values_list("actor", flat=True))


def funds_held(run: Run, findings: QuerySet[Finding] | None = None) -> dict[int, list[Finding]]:
    """By fund id, the findings that hold it, largest first. Or those given that concern it."""
    review = review_of(run)
    if findings is None:
        funds = {one.pk: one.holds for one in review.sightings if one.holds}
        findings = with_state(run.findings.filter(pk__in=among(funds))).defer("effects")
    else:
        funds = {one.pk: one.sizes.keys() for one in review.sightings}
    held = defaultdict(list)
    for finding in findings.select_related("asset", "fund"):
        for fund_id in funds.get(finding.pk, ()):
            held[fund_id].append(finding)
    return dict(held)
