"""What will be in force on each date, without a draft and with it. Nothing here writes."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple, Self

from django.utils import timezone

from mam.core.bulk import among
from mam.core.messages import Message, msg
from pricing.models import Policy
from pricing.policies.published_days import first_day_of, first_open_day
from pricing.policies.timeline import Decision, decisions_of, others_before, version_on

_DAY = timedelta(days=1)


class Version(NamedTuple):
    id: int
    name: Message
    decision: str

    def in_words(self) -> Message:
        return msg("“%(policy)s” (%(decision)s)", policy=self.name, decision=self.decision)


class Period(NamedTuple):
    first: date
    last: date | None
    # What is in force without the draft, and with it.
    before: Version | None
    after: Version | None
    # False too where a ratification only takes over from its measure.
    changes: bool


class Course(NamedTuple):
    """One subject, from the first day of the policy that decides on it."""

    id: int
    name: Message
    ends: bool
    periods: list[Period]

    @property
    def turn(self) -> Period | None:
        """The first period in which it makes a difference."""
        return next((period for period in self.periods if period.changes), None)

    @property
    def own(self) -> list[Period]:
        """The periods in which it applies, with neighbours joined."""
        joined: list[Period] = []
        for period in self.periods:
            if period.after and period.after.id == self.id:
                if joined and joined[-1].last == period.first - _DAY:
                    period = joined.pop()._replace(last=period.last)
                joined.append(period)
        return joined

    def replaced(self) -> list[Version]:
        found = (one.before for one in self.periods if one.changes and one.before)
        return list({version.id: version for version in found}.values())

    def to_json(self) -> list[Any]:
        def pack(version: Version | None) -> list[Any] | None:
            return version and [version.id, version.name.to_json(), version.decision]

        periods = [
            [str(first), last and str(last), pack(before), pack(after), changes]
            for first, last, before, after, changes in self.periods
        ]
        return [self.id, self.name.to_json(), self.ends, periods]

    @classmethod
    def from_json(cls, data: list[Any]) -> Self:
        def unpack(row: list[Any] | None) -> Version | None:
            return Version(row[0], Message.from_json(row[1]), row[2]) if row else None

        day = date.fromisoformat
        periods = [
            Period(day(first), last and day(last), unpack(before), unpack(after), changes)
            for first, last, before, after, changes in data[3]
        ]
        return cls(data[0], Message.from_json(data[1]), data[2], periods)


def outlook_of(policy: Policy, urgent_until: date | None = None) -> list[Course]:
    """One course for the policy, or for each of its parts, if it were approved now.

    For a ratification, the alternative is that its measure is refused. An approved policy is
    compared with the decisions that came before it.
    """
    pieces = policy.pieces()
    first = policy.effective_from if policy.approved_at else first_day_of(policy)
    rivals = Policy.objects.filter(
        kind__in={piece.kind for piece in pieces}, key__in={piece.key for piece in pieces}
    )
    subjects = decisions_of(others_before(policy, rivals))
    spans = {}
    for piece in pieces:
        others = subjects.get((piece.kind, piece.key), [])
        until = piece.expires_on if piece.provisional else urgent_until
        own = Decision.proposed(piece, first, until)
        # One whose days have all gone by is never stored, so it replaces nothing.
        with_it = others if own.last and own.last < first else [*others, own]
        spans[piece] = list(_spans(first, others + _refusal(piece), with_it))
    named = rivals.filter(pk__in=among(_ids_among(spans.values())))
    versions: dict[int | None, Version] = {
        pk: Version(pk, Message.from_json(title), label)
        for pk, title, label in named.values_list("pk", "title", "decision_label")
    }
    return [
        Course(
            piece.pk,
            piece.name,
            piece.lifts_id is not None,
            [
                Period(since, last, versions.get(old), versions.get(new), _differ(piece, old, new))
                for since, last, old, new in own
            ],
        )
        for piece, own in spans.items()
    ]


def turning_day(courses: list[Course], near: date) -> date:
    """The day nearest to `near` in the first period in which any of them makes a difference."""
    turns = [course.turn for course in courses if course.turn]
    turns = turns or [course.periods[0] for course in courses]
    turn = min(turns, key=lambda period: period.first, default=None)
    return min(max(near, turn.first), turn.last or date.max) if turn else near


def alike(courses: list[Course]) -> list[list[Course]]:
    """Grouped by their dates and the later decisions on them, so that many read as a few."""
    groups: dict[Any, list[Course]] = {}
    for course in courses:
        shape = tuple(
            (first, last, before is None, after and (after.id == course.id or after.decision))
            for first, last, before, after, _ in course.periods
        )
        groups.setdefault(shape, []).append(course)
    return sorted(groups.values(), key=len, reverse=True)


def refusal_day(measure: Policy) -> date:
    """The first day without an urgent measure, if the committee refuses it now."""
    return first_open_day(max(timezone.localdate(), measure.effective_from))


_Span = tuple[date, date | None, int | None, int | None]


def _spans(start: date, without: list[Decision], with_it: list[Decision]) -> Iterator[_Span]:
    both = without + with_it
    days = {one.first for one in both}
    days.update(one.last + _DAY for one in both if one.last and one.last < date.max)
    since, pair = start, (version_on(without, start), version_on(with_it, start))
    for day in sorted(day for day in days if day > start):
        if (new := (version_on(without, day), version_on(with_it, day))) != pair:
            yield since, day - _DAY, *pair
            since, pair = day, new
    yield since, None, *pair


def _refusal(piece: Policy) -> list[Decision]:
    measure = None if piece.approved_at else piece.ratifies
    return [Decision.ending(measure.pk, refusal_day(measure))] if measure else []


def _differ(piece: Policy, old: int | None, new: int | None) -> bool:
    return old != new and not (old and (old, new) == (piece.ratifies_id, piece.pk))


def _ids_among(spans: Iterable[list[_Span]]) -> set[int]:
    return {pk for own in spans for _, _, *pair in own for pk in pair if pk}
