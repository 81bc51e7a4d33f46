"""Which exceptions are open, and which funds they hold."""

from collections import defaultdict

from django.db.models import Exists, F, FloatField, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Cast

from instruments.models import Position
from pricing.models import Finding, Justification, Referral, Run, Verdict

# Of findings from `with_state`.
RESOLVED = Q(justified=True) | Q(accepted=True)


def with_state(findings: QuerySet[Finding]) -> QuerySet[Finding]:
    """Adds `justified`, `accepted` and the latest referral's `verdict`. Largest effect first."""
    same = {"fingerprint": OuterRef("fingerprint")}
    referrals = Referral.objects.filter(**same)
    return findings.annotate(
        justified=Exists(Justification.objects.filter(**same)),
        accepted=Exists(referrals.filter(verdict=Verdict.ACCEPTED)),
        verdict=Subquery(referrals.order_by("-pk").values("verdict")[:1]),
    ).order_by(Cast(F("effect"), FloatField()).desc(nulls_first=True), "pk")


def open_findings(run: Run) -> QuerySet[Finding]:
    """Those that nobody has justified and the committee has not accepted."""
    return with_state(run.findings.all()).exclude(RESOLVED)


def justifiers(run: Run) -> set[int]:
    """The ids of the people whose justifications this run relies on."""
    rows = Justification.objects.filter(fingerprint__in=run.findings.values("fingerprint"))
    return set(rows.values_list("actor", flat=True))


def funds_held(run: Run, findings: QuerySet[Finding] | None = None) -> dict[int, list[Finding]]:
    """By fund id, the findings that concern it: the open ones, unless others are given."""
    findings = open_findings(run) if findings is None else findings
    funds = dict(run.fund_values.values_list("fund", "portfolio"))
    fund_of = {portfolio: fund for fund, portfolio in funds.items()}
    lots = Position.objects.filter(
        portfolio__in=run.fund_values.values("portfolio"), asset__in=findings.values("asset")
    )
    holders: dict[int, set[int]] = defaultdict(set)
    for asset_id, portfolio_id, quantity in lots.values_list("asset", "portfolio", "quantity"):
        if quantity:
            holders[asset_id].add(fund_of[portfolio_id])
    held = defaultdict(list)
    for finding in findings.select_related("asset", "fund"):
        if finding.asset_id:
            concerned = holders[finding.asset_id]
        else:
            concerned = {finding.fund_id} if finding.fund_id else set(funds)
        for fund_id in concerned:
            held[fund_id].append(finding)
    return dict(held)
