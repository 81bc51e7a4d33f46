"""Downgrades and defaults, and the papers that each reaches until the committee decides."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db.models import IntegerField, Min, Q
from django.db.models.functions import Coalesce

from instruments.models import Asset, AssetTerms, Issuer, Portfolio, Rating
from instruments.ratings import RANKS, grade_in
from mam.core import bulk
from mam.core.messages import Message, msg
from mam.core.models import Batch
from pricing.market.credit.ratings import outranked, payer_of, rating_history
from pricing.market.defaults.cases import OPENING, cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import Policy, PolicyStatus, Referral, Verdict
from pricing.policies.origins import ORIGIN

# Also the keys of their checks.
DOWNGRADE, DEFAULT = "downgrade", "party_default"
# A rating from longer than this before the house's first portfolio is history, not news.
_HISTORY = timedelta(30)


class Alert(NamedTuple):
    kind: str
    day: date
    text: Message
    # None for the downgrade of one issue, which reaches no other paper.
    party: int | None
    # The issue that was downgraded, or the paper whose case is open.
    asset_id: int | None
    batch_id: int
    # The notches lost, or 1 for a case with nothing overdue. None where money is overdue.
    size: int | None


def alerts_on(inputs: Inputs) -> list[Alert]:
    """The downgrades that were not reversed and the open cases, oldest first."""
    return inputs.derived(_alerts)


def undecided(inputs: Inputs, papers: Iterable[Paper]) -> list[tuple[Paper, list[Alert]]]:
    """Those of these papers that have alerts which the committee has not answered."""
    by_subject = defaultdict(list)
    for alert in alerts_on(inputs):
        by_subject[alert.party, None if alert.party else alert.asset_id].append(alert)
    found = []
    for paper in papers:
        if not (paper.terms and paper.terms.family):
            continue
        entered, decided = inputs.derived(_entered), inputs.derived(_decided)
        own = [*by_subject.get((payer_of(paper), None), ()), *by_subject.get((None, paper.id), ())]
        parties = (("party", (payer_of(paper), family)) for family in (None, paper.terms.family))
        subjects = (*parties, ("code", paper.code), ("asset", paper.id))
        last = max((decided[one] for one in subjects if one in decided), default=None)
        waiting = [
            alert
            for alert in own
            # Paper issued since was priced in full knowledge of it.
            if (paper.terms.issue or date.min) <= alert.day
            and (last is None or last < entered[alert.batch_id])
        ]
        if waiting:
            found.append((paper, sorted(waiting, key=lambda alert: alert.day)))
    return found


def _alerts(inputs: Inputs) -> list[Alert]:
    return sorted((*_downgrades(inputs), *_defaults(inputs)), key=lambda alert: alert.day)


def _defaults(inputs: Inputs) -> Iterator[Alert]:
    for pk, case in cases_on(inputs).items():
        if not case.is_open:
            continue
        latest = [event for event in case.events if event.kind in OPENING][-1]
        named = {"code": case.paper.code, "day": latest.day}
        if is_in_default := bool(case.unpaid or case.ended_on):
            text = msg("%(code)s is in default (%(day)s).", **named)
        else:
            text = msg("%(code)s has an open default case (%(day)s).", **named)
        size = None if is_in_default else 1
        yield Alert(DEFAULT, latest.day, text, payer_of(case.paper), pk, latest.batch_id, size)


def _downgrades(inputs: Inputs) -> Iterator[Alert]:
    if not (history := inputs.derived(rating_history)):
        return
    first = inputs.snapshot.filter(Portfolio.objects.all()).aggregate(day=Min("day"))["day"]
    if first is None:
        return
    news = [
        (row, before)
        for rows in history.values()
        for row, before in _steps(rows)
        if row.day >= first - _HISTORY
    ]
    stated = _stated_grades(inputs, [row for row, before in news if before is None])
    falls = []
    for row, earlier in news:
        before, rows = earlier or stated.get(row.pk), history[row.issuer_id, row.asset_id]
        now = [one.grade for one in rows if one.agency == row.agency and one.grade][-1]
        if before and RANKS[before] < min(RANKS[row.grade], RANKS[now]):
            falls.append((row, before))
    issues = Asset.objects.in_bulk({row.asset_id for row, _ in falls if row.asset_id})
    parties = Issuer.objects.in_bulk({row.issuer_id for row, _ in falls if row.issuer_id})
    for row, before in falls:
        text = msg(
            "%(agency)s rated %(name)s %(rating)s on %(day)s, down from %(before)s.",
            agency=row.agency,
            name=str(issues[row.asset_id] if row.asset_id else parties[row.issuer_id]),
            rating=row.published,
            day=row.day,
            before=before,
        )
        lost = RANKS[row.grade] - RANKS[before]
        yield Alert(DOWNGRADE, row.day, text, row.issuer_id, row.asset_id, row.batch_id, lost)


def _steps(rows: list[Rating]) -> Iterator[tuple[Rating, str | None]]:
    """Each of a subject's ratings, with its agency's grade before it, or else the lowest other."""
    for row in rows:
        earlier = {one.agency: one.grade for one in rows if one.day < row.day}
        lowest = max(filter(None, earlier.values()), key=RANKS.__getitem__, default=None)
        if row.grade:
            yield row, earlier.get(row.agency) or lowest


def _stated_grades(inputs: Inputs, firsts: list[Rating]) -> dict[int, str]:
    """By the id of a subject's first rating, the best grade that it took the place of."""
    grades: dict[tuple[int | None, int | None], list[str]] = defaultdict(list)
    if issues := [row.asset_id for row in firsts if row.asset_id]:
        versions = inputs.snapshot.filter(AssetTerms.objects.filter(asset__in=bulk.among(issues)))
        typed = dict(versions.order_by("batch_id", "pk").values_list("asset", "rating"))
        grades.update({(None, pk): [grade_in(text) or ""] for pk, text in typed.items()})
    if any(row.issuer_id for row in firsts):
        for paper, grade in inputs.derived(outranked):
            grades[payer_of(paper), None].append(grade)
    return {
        row.pk: min(known, key=RANKS.__getitem__)
        for row in firsts
        if (known := [grade for grade in grades[row.issuer_id, row.asset_id] if grade])
    }


def _entered(inputs: Inputs) -> dict[int, datetime]:
    batches = Batch.objects.filter(pk__in=bulk.among({one.batch_id for one in alerts_on(inputs)}))
    return dict(batches.values_list("pk", "created_at"))


def _decided(inputs: Inputs) -> dict[tuple[str, object], datetime]:
    """When the committee last decided about each party and paper, since the oldest alert.

    It goes by the clock and not by dates, since news is often entered days after its date. A
    decision is as old as its figures, and a party's curve is about the paper of its family.
    """
    if not (entered := inputs.derived(_entered)):
        return {}
    since = min(entered.values())
    policies = Policy.objects.filter(status=PolicyStatus.APPROVED, approved_at__gt=since)
    # An urgent measure that lapsed was no decision of the committee.
    policies = policies.filter(Q(provisional=False) | Q(pk__in=bulk.among(inputs.policy_ids)))
    # One from before MaM was taken without this news.
    policies = policies.exclude(evidence__has_key=ORIGIN)
    moments: list[tuple[datetime, tuple[str, object]]] = []
    # A ratification only repeats its urgent measure.
    rows = policies.values_list(Coalesce("ratifies", "pk", output_field=IntegerField()), "data")
    named = {pk: data for pk, data in rows if data.get("asset") or data.get("issuer")}
    for pk, at in _written(named).items():
        code, party = named[pk].get("asset"), inputs.merges.issuer(named[pk].get("issuer"))
        paid_by = ("party", (party, named[pk].get("family")))
        moments.append((at, ("code", inputs.merges.code(code)) if code else paid_by))
    accepted = Referral.objects.filter(
        finding__kind__in=(DOWNGRADE, DEFAULT), verdict=Verdict.ACCEPTED, withdrawal=None
    )
    # What the members accepted was known when its run started.
    for at, pk in accepted.values_list("finding__run__started_at", "finding__asset"):
        moments.append((at, ("asset", pk)))
    return {subject: at for at, subject in sorted(moments, key=lambda moment: moment[0])}


def _written(policy_ids: Iterable[int]) -> dict[int, datetime]:
    """When each policy's content was last changed."""
    versions = Policy.history.filter(id__in=bulk.among(policy_ids)).order_by("history_id")
    contents, moments = dict[int, object](), {}
    for pk, at, data in versions.values_list("id", "history_date", "data"):
        if contents.get(pk) != data:
            contents[pk], moments[pk] = data, at
    return moments
