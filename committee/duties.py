"""The calendar of duties: what the committee must do, and by when."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple
from urllib.parse import urlencode

from django.db.models import Count, Max, Min, Prefetch, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext

from committee.meetings.selectors import coming_meetings
from committee.models import Meeting, MeetingKind, MeetingStatus, Proposal, ProposalStatus, Seat
from committee.rules import rules_on
from mam.core.batches import CURRENT
from mam.core.memo import Memo
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.visibility import visible
from marketdata.models import Membership
from marketdata.quotes.pool import Pool
from pricing.analysis import parties
from pricing.analysis.fidc.study.reviews import ladders_due
from pricing.analysis.matrix.rows import OPEN, after_approved_reviews, reviews
from pricing.engine.months import day_in, month_of, months_after
from pricing.market.credit import curves
from pricing.market.stated.appraisals import renewals
from pricing.models import Policy, PolicyStatus
from pricing.policies.content import joined
from pricing.policies.kinds.fidc import ReceivableSpread
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.origins import decided_on
from pricing.policies.reviews import review_days
from pricing.policies.selectors import methodology_on
from pricing.policies.timeline import Fate, decisions_of, fates
from pricing.sources import issuer_spread, proxy

SOON_DAYS = 7
_OPEN = {ProposalStatus.PENDING, ProposalStatus.VOTING}
_EXPIRED = msg("It expired without ratification.")
_DEALT_WITH = {ProposalStatus.APPROVED, ProposalStatus.REJECTED, ProposalStatus.SHELVED}


class Duty(NamedTuple):
    what: Message
    due: date
    # Calendar days, negative once it is late.
    days_left: int
    url: str
    note: Message | None = None
    # A downgrade or a default, which the first page shows whatever else is due.
    is_credit_news: bool = False

    @property
    def late(self) -> bool:
        return self.days_left < 0

    @property
    def pressing(self) -> bool:
        return self.days_left <= SOON_DAYS

    @property
    def badge(self) -> tuple[str, str]:
        if self.late:
            return gettext("Late"), "bad"
        return (gettext("Due soon"), "warn") if self.pressing else (gettext("On time"), "neutral")


_Found = tuple[Message, date, str, Message | None]
_reviews: Memo[list[_Found]] = Memo()


def duties(day: date, auditor: User | None = None) -> list[Duty]:
    """Every duty's next deadline as seen on `day`, the earliest first.

    For an auditor, nothing that was called, drafted or decided after their period counts.
    """
    found = [*_urgent_measures(day, auditor), *_reviews_of(day, auditor), *_pool_reviews(day)]
    found += [*_appraisals(day), *_ladder_reviews(day)]
    if founded := Seat.objects.aggregate(first=Min("since"))["first"]:
        found += [*_ordinary_meeting(day, founded, auditor), _manual_review(day, founded)]
    listed = (Duty(what, due, (due - day).days, url, note) for what, due, url, note in found)
    return sorted((*listed, *_party_reviews(day)), key=lambda duty: duty.due)


def _ordinary_meeting(day: date, founded: date, auditor: User | None) -> Iterator[_Found]:
    """A monthly meeting is due by the end of the month after the last, on whichever day."""
    if (months := rules_on(day).meeting_months) is None:
        return
    held = Meeting.objects.filter(kind=MeetingKind.ORDINARY, status=MeetingStatus.CLOSED)
    last = held.filter(opened_at__date__lte=day).order_by("opened_at").last()
    due = day_in(month_of(last.day if last else founded) + months, 31)
    what = msg("Hold the ordinary meeting")
    if called := visible(auditor, coming_meetings()).filter(kind=MeetingKind.ORDINARY).first():
        yield what, due, called.get_absolute_url(), msg("Called for %(day)s.", day=called.day)
    else:
        yield what, due, reverse("meetings:meetings"), None if auditor else msg("Not called yet.")


def _urgent_measures(day: date, auditor: User | None) -> Iterator[_Found]:
    """Each stays here until the committee decides on it, even after it expires."""
    proposals = visible(auditor, Proposal.objects.all())
    approved = proposals.filter(status=ProposalStatus.APPROVED, ratifies=None)
    measures = approved.exclude(urgent_until=None).select_related("policy")
    for measure in measures.prefetch_related(Prefetch("ratifications", proposals)):
        states = {one.status for one in measure.ratifications.all()}
        until = measure.urgent_last_day
        # A part that was taken out has a ratification of its own.
        if until is None or (states & _DEALT_WITH and not states & _OPEN):
            continue
        if not states and until < day:
            continue
        note = _standing_of(measure, day, until) if until >= day else _EXPIRED
        what = msg("Ratify the urgent measure: %(title)s", title=measure.title)
        yield what, until, measure.get_absolute_url(), note


def _standing_of(measure: Proposal, day: date, until: date) -> Message:
    """Of an urgent measure whose last day has not passed."""
    pieces = measure.policy.pieces() if measure.policy else []
    subjects = decisions_of(Policy.objects.filter(key__in={one.key for one in pieces}))

    def own_fates(on: date) -> set[Fate | None]:
        return {fates(subjects.get((one.kind, one.key), ()), on).get(one.pk) for one in pieces}

    backwards = (until - timedelta(days=back) for back in range((until - day).days + 1))
    last = next((one for one in backwards if Fate.IN_FORCE in own_fates(one)), None)
    if last == until or not pieces:
        return msg("It stops applying after that day.")
    if last:
        return msg("It applies only until %(day)s, because of another decision.", day=last)
    if Fate.SUSPENDED in own_fates(until):
        return msg("A later urgent measure applies in its place.")
    return msg("A later decision has already replaced or ended it.")


def _reviews_of(day: date, auditor: User | None) -> list[_Found]:
    """Kept in a `Memo`: there may be thousands, and an approved policy never changes."""
    if auditor:
        return list(_policy_reviews(day, auditor))
    approved = Policy.objects.filter(status=PolicyStatus.APPROVED)
    basis = [day, approved.aggregate(Count("pk"), Max("approved_at"))]
    basis.append(list(_open_reviews().values_list("pk", "status")))
    return _reviews.get(basis, lambda: list(_policy_reviews(day)))


def _policy_reviews(day: date, auditor: User | None = None) -> Iterator[_Found]:
    yield from _spread_review(day, auditor)
    for policy, due in (*proxy.reviews_due(day), *_fidc_reviews(day)):
        what = msg("Review: %(policy)s", policy=policy.name)
        note = msg("In force from %(day)s.", day=decided_on(policy))
        yield what, due, policy.get_absolute_url(), note


def _fidc_reviews(day: date) -> list[tuple[Policy, date]]:
    if (months := rules_on(day).fidc_review_months) is None:
        return []
    return review_days(ReceivableSpread, day, lambda _method, since: months_after(since, months))


def _spread_review(day: date, auditor: User | None) -> Iterator[_Found]:
    """One duty for the whole matrix, which falls due with its first row."""
    since = after_approved_reviews(day, auditor)
    dues = [due for module in (curves, issuer_spread) for _, due in module.reviews_due(since)]
    if not dues:
        return
    first, url = min(dues), reverse("credit:matrix")
    count = sum(due <= max(first, day) for due in dues)
    note = msg("Rows due: %(count)s of %(all)s.", count=count, all=len(dues))
    if review := visible(auditor, _open_reviews()).last():
        is_draft = review.status == PolicyStatus.DRAFT
        state = msg("Its draft is ready.") if is_draft else msg("It is with the committee.")
        url, note = url if is_draft else review.get_absolute_url(), joined([note, state], " ")
    yield msg("Review the spread matrix"), first, url, note


def _open_reviews() -> QuerySet[Policy]:
    return reviews().filter(status__in=OPEN).defer("evidence")


def _party_reviews(day: date) -> Iterator[Duty]:
    for review in parties.reviews_on(day):
        what = msg("Review the credit of %(party)s", party=str(review.party))
        left, url = (review.due - day).days, review.party.get_absolute_url()
        yield Duty(what, review.due, left, url, review.latest.text, is_credit_news=True)


def _pool_reviews(day: date) -> Iterator[_Found]:
    pool, months = Pool(CURRENT), methodology_on(day).pool_review_months
    for key, stay in pool.members(day).items():
        if (last := pool.contributors[key].last_review) > day:
            earlier = CURRENT.filter(Membership.objects.filter(contributor=key))
            reviewed = earlier.filter(reviewed_on__lte=day).aggregate(last=Max("reviewed_on"))
            last = reviewed["last"] or stay.since or day
        yield (
            msg("Review the contributor %(name)s", name=stay.name),
            months_after(last, months),
            reverse("quotes:contributor", args=[stay.pk]),
            msg("Last reviewed on %(day)s.", day=last),
        )


def _appraisals(day: date) -> Iterator[_Found]:
    for code, due, kind, last in renewals(day):
        yield (
            msg("Renew the valuation of %(asset)s", asset=code),
            due,
            f"{reverse('stated:report')}?{urlencode({'asset': code, 'kind': kind})}",
            msg("Last valued on %(day)s.", day=last.day) if last else msg("Still at cost."),
        )


def _ladder_reviews(day: date) -> Iterator[_Found]:
    for fund, due, last in ladders_due(day):
        yield (
            msg("Review the provision ladder of %(fund)s", fund=str(fund)),
            due,
            reverse("fidc:study", args=[fund.pk]),
            msg("Last reviewed on %(day)s.", day=last) if last else msg("Never reviewed."),
        )


def _manual_review(day: date, founded: date) -> _Found:
    """The manual is generated from the methodology, so each approval of one counts as a review."""
    versions = Policy.objects.filter(
        kind=Methodology.kind, status=PolicyStatus.APPROVED, provisional=False, lifts=None
    )
    latest = versions.filter(approved_at__date__lte=day).order_by("approved_at").last()
    last = timezone.localdate(latest.approved_at) if latest else founded
    return (
        msg("Review the pricing manual"),
        months_after(last, rules_on(day).manual_review_months),
        reverse("pricing:methodology"),
        msg("Last reviewed on %(day)s.", day=last) if latest else msg("Never reviewed."),
    )
