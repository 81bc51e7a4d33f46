"""The published days that anything since an earlier search can reach. Nothing here writes.

It may name a day too many, since `inputs_differ` then decides, but never one too few.
"""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any, NamedTuple, Self

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from instruments.masters import masters_by_asset
from instruments.models import (
    AssetTerms,
    CreditEvent,
    FundTerms,
    Merge,
    Position,
    Schedule,
    SndEntry,
    TermsDate,
)
from instruments.selectors import in_force
from instruments.snd.events import repaid_on
from mam.core import batches
from mam.core.bulk import among
from mam.core.models import AuditEvent, AuditHead, Holiday
from mam.core.rotation import subjects
from marketdata.models import VendorCheck
from pricing import engine
from pricing.models import CaseEvent, FundValue, Policy, Price, Publication, Run
from pricing.models.published import standing_publications
from pricing.policies.services import APPROVED
from pricing.publishing import seals
from pricing.runs import discarding, steps
from pricing.runs.freshness import PRICE_NOTHING, is_dated, observations

EVERY_DAY = date.min
# Where the first day that a row can reach is not its `day`, the fields that give it.
_DATED_BY = {
    Holiday: ("known_from",),
    VendorCheck: ("price__day",),
    CaseEvent: ("day", "replaces__day", "replaces__corrections__day"),
}


class Searched(NamedTuple):
    """How things stood when a search began."""

    # The log's last event. Unlike ids, its numbers are given in the order of commits.
    event: int
    engine_version: str
    # [asset id, fund id] for each quota of a fund in the register.
    masters: list[list[int]]

    @classmethod
    def now(cls) -> Self:
        head = AuditHead.objects.first() or AuditHead()
        masters = masters_by_asset(batches.CURRENT)
        return cls(head.number, engine.ENGINE_VERSION, [list(one) for one in masters.items()])


def publications_reached(then: Searched, now: Searched) -> QuerySet[Publication]:
    standing = standing_publications()
    if then.engine_version != now.engine_version or then.event > now.event:
        return standing
    events = AuditEvent.objects.filter(pk__gt=then.event)

    def changed(*actions: Any) -> Any:
        return among(subjects(events.filter(action__in=[one.code for one in actions])))

    moved = {pk for pk, _ in set(map(tuple, then.masters)) ^ set(map(tuple, now.masters))}
    firsts = [
        _least(Policy.objects.filter(pk__in=changed(APPROVED)), "effective_from"),
        _least(Price.objects.filter(asset__in=among(moved)), "run__day") if moved else None,
    ]
    came_or_went = changed(batches.IMPORTED, batches.ENTERED, batches.VOIDED)
    for model in observations():
        if model not in PRICE_NOTHING:
            firsts += _first_days(model.objects.filter(batch__in=came_or_went))
    runs = Run.objects.filter(pk__in=changed(steps.FINISHED, discarding.DISCARDED))
    versions = Publication.objects.filter(pk__in=changed(seals.PUBLISHED, seals.WITHDRAWN))
    days = {day for rows in (runs, versions) for day in rows.values_list("day", flat=True)}
    first = min(filter(None, firsts), default=date.max)
    return standing.filter(Q(day__gte=first) | Q(day__in=_with_the_next(days)))


def _with_the_next(days: Collection[date]) -> set[date]:
    """The next published day starts from the run that stands for each of these."""
    following = (_least(standing_publications().filter(day__gt=day), "day") for day in days)
    return {*days, *filter(None, following)}


def _first_days(rows: QuerySet[Any]) -> Iterator[date | None]:
    """No day before the earliest of these is reached. It follows `freshness._bearing_on`."""
    model = rows.model
    if not rows.exists():
        return
    if model in (AssetTerms, Schedule, TermsDate, CreditEvent) and _is_renegotiated(rows):
        yield EVERY_DAY
    elif model in (AssetTerms, Schedule):
        for since in rows.order_by().values_list("applies_from", flat=True).distinct():
            firsts = _first_in_the_book(rows.filter(applies_from=since))
            yield from (max(first, since or EVERY_DAY) for first in firsts if first)
    elif model is CreditEvent:
        same = rows.filter(**{name: OuterRef(name) for name in ("asset", "kind", "day")})
        yield _least(CreditEvent.objects.filter(Exists(same)), "announced")
    elif model is FundTerms:
        yield _least(FundValue.objects.filter(fund__in=rows.values("fund")), "run__day")
    elif model is SndEntry:
        yield from _first_contested(rows)
    elif model in _DATED_BY or is_dated(model):
        yield from (_least(rows, name) for name in _DATED_BY.get(model, ("day",)))
    else:
        yield EVERY_DAY


def _is_renegotiated(rows: QuerySet[Any]) -> bool:
    return TermsDate.objects.filter(asset__in=rows.values("asset")).exists()


def _first_contested(entries: QuerySet[SndEntry]) -> Iterator[date]:
    """SND's entries count only against a person's list that repaid the paper, as in `contests`.

    Each day's register brings new ones, which mostly say the same against that list.
    """
    typed = Schedule.objects.filter(from_snd=False, asset__in=entries.values("asset"))
    for pk, events in typed.values_list("asset", "events"):
        if repaid := repaid_on(events, date.max):
            own = entries.filter(asset=pk)
            before = in_force(SndEntry.objects.filter(asset=pk).exclude(pk__in=own))
            first, *others = (
                one.events if one and (one.owed_until or date.min) > repaid else None
                for one in (before, *own)
            )
            if any(other != first for other in others):
                yield repaid


def _first_in_the_book(versions: QuerySet[Any]) -> Iterator[date | None]:
    assets = among(set(versions.values_list("asset", flat=True)))
    yield _least(Price.objects.filter(asset__in=assets, outside=None), "run__day")
    yield _least(Position.objects.filter(asset__in=assets), "portfolio__day")
    if Merge.objects.filter(kept_asset__in=assets).exists():
        yield EVERY_DAY
    if versions.model is AssetTerms:
        typed = versions.filter(corrected__isnull=True)
        yield EVERY_DAY if typed.filter(issue=None).exists() else _least(typed, "issue")


def _least(rows: QuerySet[Any], field: str) -> date | None:
    return rows.aggregate(least=Min(field))["least"]
