"""Where the exceptions of many days stand, kept small enough to remember. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import partial
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext

from instruments.models import Asset, Fund
from mam.core.bulk import among
from mam.core.memo import Memo
from mam.core.models import AuditHead
from pricing.checks.groups import Section
from pricing.checks.review import review_of
from pricing.checks.sightings import DECIDED
from pricing.models import Finding, Publication, Run
from pricing.models.checks import check_choices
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

    text: str
    is_open: bool


_holds: Memo[Holds] = Memo(kept=400)


def holds_of(runs: Iterable[Run]) -> dict[int, Holds]:
    """By run id."""
    # Every decision, run and publication is logged, so the log's last hash names them all.
    head = AuditHead.objects.values_list("hash", flat=True).first()
    return {run.pk: _holds.get([run.pk, head], partial(_holds_now, run)) for run in runs}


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
    return _seen(findings, decided, with_codes=False)


def exceptions_of_fund(fund: Fund, run_ids: Collection[int]) -> dict[int, list[Seen]]:
    """By run id, those that held the fund, and then those that someone decided for it."""
    rows = _settled(run_ids)
    decided = {pk for pk, _, covered, *_ in rows if fund.pk in covered}
    holding = {pk for pk, _, _, holds, *_ in rows if fund.pk in holds}
    return _seen(Finding.objects.filter(pk__in=among(decided | holding)), decided, with_codes=True)


def _settled(run_ids: Collection[int]) -> list[list[Any]]:
    """As at each run's last publication, or as now if it has none."""
    versions = Publication.objects.filter(run__in=among(run_ids)).order_by("version")
    out = {one.run_id: one for one in versions.only("run", "settled")}
    rows = [
        row
        for one in out.values()
        for row in (settle(review_at(one)) if one.settled is None else one.settled)
    ]
    drafts = Run.objects.filter(pk__in=among(set(run_ids) - out.keys())).order_by("day")
    return rows + [row for holds in holds_of(drafts).values() for row in holds.settled]


def _seen(
    findings: QuerySet[Finding], decided: set[int], with_codes: bool
) -> dict[int, list[Seen]]:
    labels, found = dict(check_choices()), defaultdict(list)
    rows = findings.values_list("pk", "run", "kind", "asset__code", "effect")
    # Those of unknown effect first, and then the largest.
    for pk, run_id, kind, code, _ in sorted(
        rows, key=lambda row: (row[0] in decided, row[4] is not None, -(row[4] or 0))
    ):
        label = labels.get(kind) or gettext("Exception")
        found[run_id].append(
            Seen(f"{label} ({code})" if code and with_codes else label, pk not in decided)
        )
    return found
