"""Setting up the committee, and changing who sits on it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext

from committee.meetings.attendance import list_members
from committee.meetings.calendars import calendars_update
from committee.meetings.guards import hold_seats, may_take_part
from committee.meetings.selectors import FEWEST_PRESENT, coming_meetings, electorate, is_set_up
from committee.models import Meeting, MeetingStatus, Office, Seat, Term
from committee.rules import CommitteeRules
from mam.core import audit
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.roles import ADMINS, MEMBERS, require
from pricing.policies.presets.adopted import Preset
from pricing.policies.services import policy_draft, policy_put_in_force

SET_UP = audit.Action("committee.set_up", noop("Committee set up"))
SEAT_SAVED = audit.Action("committee.seat.saved", noop("Committee seat saved"))
TERM_SAVED = audit.Action("committee.term.saved", noop("Term of office saved"))


class NewSeat(NamedTuple):
    office: str
    title: str
    person: User | None
    is_chair: bool = False


@transaction.atomic
def committee_set_up(
    *,
    actor: User,
    rules: CommitteeRules,
    seats: Sequence[NewSeat],
    since: date | None = None,
    style: str = "",
) -> list[Seat]:
    """The first seats, members and rules. From then on the rules change only by vote.

    `style` is the house style that the rules started from, whose later corrections are offered.
    """
    require(actor, ADMINS)
    hold_seats()
    since = since or timezone.localdate()
    if is_set_up():
        raise Refused(msg("The committee is already set up. Its rules now change by vote."))
    if since > timezone.localdate():
        raise Refused(msg("The committee cannot start after today."))
    if sum(1 for new in seats if new.person) < FEWEST_PRESENT:
        raise Refused(msg("A committee needs at least two members."))
    if rules.tie_breaker == "chair" and not any(new.is_chair for new in seats):
        raise Refused(msg("The chair breaks ties, so one seat must chair the committee."))
    if rules.tie_breaker == "fiduciary" and all(new.office != Office.FIDUCIARY for new in seats):
        raise Refused(msg("The fiduciary administration breaks ties, so it needs a seat."))
    reason = gettext("Setting up of the committee")
    made = []
    for office, title, person, is_chair in seats:
        seat = Seat(office=office, title=title, is_chair=is_chair, since=since)
        _store_seat(seat, actor, reason)
        if person:
            _store_term(Term(seat=seat, person=person, since=since), actor, reason)
        made.append(seat)
    draft = policy_draft(
        actor=actor,
        content=rules,
        reason=reason,
        effective_from=since,
        roles=ADMINS,
        evidence=Preset.today(CommitteeRules, style).as_evidence() if style else None,
    )
    policy_put_in_force(
        actor=actor, policy=draft, decision=reason, decision_url=reverse("meetings:committee")
    )
    members = [f"{new.title}: {new.person or '—'}" for new in seats]
    audit.record(SET_UP, actor=actor, members=members, first_day=since)
    return made


@transaction.atomic
def seat_save(*, actor: User, seat: Seat | None = None, reason: str, **fields: Any) -> Seat:
    """Add or change a seat: `office`, `title`, `is_chair`, `since` and `until`."""
    with _changing_seats(actor, reason):
        seat = _with(Seat.objects.get(pk=seat.pk) if seat else Seat(), fields)
        changes = _store_seat(seat, actor, reason)
    audit.record(SEAT_SAVED, actor=actor, subject=seat, reason=reason, changes=changes, **fields)
    return seat


@transaction.atomic
def term_save(*, actor: User, term: Term | None = None, reason: str, **fields: Any) -> Term:
    """Appoint `person` to `seat` from `since` to `until`, or change the dates of `term`."""
    with _changing_seats(actor, reason):
        term = _with(Term.objects.get(pk=term.pk) if term else Term(), fields)
        changes = _store_term(term, actor, reason)
    dates = {"since": term.since, "until": term.until}
    audit.record(TERM_SAVED, actor=actor, subject=term, reason=reason, changes=changes, **dates)
    return term


@contextmanager
def _changing_seats(actor: User, reason: str) -> Iterator[None]:
    """Wraps a change of seats or terms.

    Meetings not yet open get their new members. The change is refused if it would alter who votes
    in a meeting that is in session.
    """
    require(actor, ADMINS)
    require_reason(reason)
    hold_seats()
    if not is_set_up():
        raise Refused(msg("The committee has not been set up yet."))
    meetings = [(one, _voters(one)) for one in coming_meetings().select_for_update(no_key=True)]
    yield
    for meeting, before in meetings:
        if meeting.status == MeetingStatus.CALLED:
            list_members(meeting, actor)
            calendars_update(meeting, actor)
        elif _voters(meeting) != before:
            raise Refused(
                msg(
                    "This would change who votes at meeting %(number)s, which is in session. "
                    "Date it after %(day)s, or wait for the meeting to end.",
                    number=meeting.reference,
                    day=meeting.day,
                )
            )


def _voters(meeting: Meeting) -> list[Any]:
    return [(one, one.seat.is_chair, one.seat.office) for one in electorate(meeting.day)]


def _with(row: Any, fields: dict[str, Any]) -> Any:
    if row.pk and all(getattr(row, name) == value for name, value in fields.items()):
        raise Unchanged
    for name, value in fields.items():
        setattr(row, name, value)
    return row


def _store_seat(seat: Seat, actor: User, reason: str) -> dict[str, list[Any]]:
    if not seat.title.strip() or seat.office not in Office.values:
        raise Refused(msg("A seat needs an office and a title."))
    chairs = _at_the_same_time(Seat.objects.filter(is_chair=True), seat)
    if seat.is_chair and (chair := chairs.first()):
        raise Refused(msg("%(seat)s already chairs the committee.", seat=chair.title))
    for term in seat.terms.all() if seat.pk else ():
        _check_within(term, seat)
    return audit.save_version(seat, actor=actor, reason=reason)


def _store_term(term: Term, actor: User, reason: str) -> dict[str, list[Any]]:
    name = str(term.person)
    if not term.pk and not may_take_part(term.person, MEMBERS):
        raise Refused(
            msg("%(name)s must be active, with the member's role and not the reader's.", name=name)
        )
    others = _at_the_same_time(Term.objects.all(), term)
    if other := others.filter(Q(person=term.person) | Q(seat=term.seat)).first():
        raise Refused(
            msg(
                "%(name)s holds the seat “%(seat)s” in that period. "
                "A person has one seat at a time, and a seat one person.",
                name=str(other.person),
                seat=other.seat.title,
            )
        )
    _check_within(term, Seat.objects.get(pk=term.seat_id))
    return audit.save_version(term, actor=actor, reason=reason)


def _at_the_same_time(rows: QuerySet[Any], row: Seat | Term) -> QuerySet[Any]:
    if row.until and row.until < row.since:
        raise Refused(msg("The last day is before the first."))
    begun = rows.exclude(pk=row.pk).filter(since__lte=row.until or date.max)
    return begun.filter(Q(until=None) | Q(until__gte=row.since))


def _check_within(term: Term, seat: Seat) -> None:
    if term.since < seat.since or (term.until or date.max) > (seat.until or date.max):
        raise Refused(
            msg("The term of %(name)s must lie within the seat's dates.", name=str(term.person))
        )
