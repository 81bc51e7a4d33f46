"""Where the exceptions of many days stand, kept small enough to remember. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from django.db.models import Max, QuerySet
from django.utils.translation import gettext

from instruments.models import Asset, Fund
from mam.core.bulk import among
from mam.core.memo import Memo
from mam.core.models import AuditEvent
from pricing.checks import services
from pricing.checks.groups import Section
from pricing.checks.review import review_of
from pricing.checks.sightings import DECIDED
from pricing.models import Finding, Justification, Referral, Run
from pricing.models.checks import check_choices
from pricing.models.published import kept_publications
from pricing.models.selectors import standing_runs
from pricing.publishing.inherited import inherited_by
from pricing.publishing.settlement import review_at, settle


class Holds(NamedTuple):
    """Of a run that is not published."""

    # The ids of the funds that could not go out.
    funds: set[int]
    # How many decisions hold a fund.
    decisions: int
    # What a publication would record: see `settle`.
    settled: list[list[Any]]


class Seen(NamedTuple):
    """An exception on one day. For a fund, it is open only if it held that fund."""

    check: str
    # Of its asset, if it has one.
    code: str | None
    is_open: bool


_DECISIONS = [
    action.code
    for action in (services.JUSTIFIED, services.REFERRED, services.DECIDED, services.WITHDRAWN)
]
_holds: Memo[Holds] = Memo(kept=400)
_last_days: Memo[date] = Memo()


def holds_of(runs: Iterable[Run]) -> dict[int, Holds]:
    """By run id. Pricing a later day, or importing a file, has none worked out again."""
    runs = list(runs)
    events = AuditEvent.objects.filter(action__in=_DECISIONS).order_by("-pk")
    decided = events.values_list("hash", flat=True).first() if runs else None
    # A decision reaches as far as its exception lasts, so the runs in between matter too.
    standing = list(standing_runs().values_list("day", "pk")) if decided else []
    until = _last_days.get(decided, _last_day_decided) if decided else date.min
    found = {}
    for run in runs:
        between = sum(pk for day, pk in standing if day <= max(until, run.day))
        state = [run.pk, run.started_at, decided, between]
        found[run.pk] = _holds.get(state, partial(_holds_now, run))
    return found


def _last_day_decided() -> date:
    kinds = (Justification.objects.all(), Referral.objects.all())
    days = (rows.aggregate(last=Max("finding__run__day"))["last"] for rows in kinds)
    return max(filter(None, days), default=date.min)


def _holds_now(run: Run) -> Holds:
    review = review_of(run)
    funds = {fund_id for one in review.sightings for fund_id in one.holds}
    funds |= inherited_by(run, funds).funds.keys()
    if run.incomplete_count:
        funds.update(run.fund_values.filter(net_assets=None).values_list("fund", flat=True))
    return Holds(funds, review.count(Section.HOLDING), settle(review))


def exceptions_of_asset(asset: Asset, run_ids: Collection[int]) -> dict[int, list[Seen]]:
    """By run id."""
    findings = Finding.objects.filter(asset=asset, run__in=among(run_ids))
    rows = _settled(set(findings.values_list("run", flat=True)))
    decided = {pk for pk, state, *_ in rows if state in DECIDED}
    return _seen(findings, decided)


def exceptions_of_fund(fund: Fund, run_ids: Collection[int]) -> dict[int, list[Seen]]:
    """By run id, those that held the fund, and then those that someone decided for it."""
    rows = _settled(run_ids)
    decided = {pk for pk, _, covered, *_ in rows if fund.pk in covered}
    holding = {pk for pk, _, _, holds, *_ in rows if fund.pk in holds}
    return _seen(Finding.objects.filter(pk__in=among(decided | holding)), decided)


def _settled(run_ids: Collection[int]) -> list[list[Any]]:
    """As at each run's last publication, or as now if it has none."""
    versions = kept_publications().filter(run__in=among(run_ids)).order_by("version")
    out = {one.run_id: one for one in versions.only("run", "settled")}
    rows = [
        row
        for one in out.values()
        for row in (settle(review_at(one)) if one.settled is None else one.settled)
    ]
    drafts = Run.objects.filter(pk__in=among(set(run_ids) - out.keys())).order_by("day")
    return rows + [row for holds in holds_of(drafts).values() for row in holds.settled]


def _seen(findings: QuerySet[Finding], decided: set[int]) -> dict[int, list[Seen]]:
    labels, found = dict(check_choices()), defaultdict(list)
    rows = findings.values_list("pk", "run", "kind", "asset__code", "effect")
    # Those of unknown effect first, and then the largest.
    for pk, run_id, kind, code, _ in sorted(
        rows, key=lambda row: (row[0] in decided, row[4] is not None, -(row[4] or 0))
    ):
        check = labels.get(kind) or gettext("Exception")
        found[run_id].append(Seen(check, code, pk not in decided))
    return found
