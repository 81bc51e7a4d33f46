"""An outlook in sentences, for proposals and atas."""

from collections.abc import Iterator
from datetime import date

from mam.core.messages import Message, msg
from pricing.models import Policy
from pricing.policies.content import joined
from pricing.policies.outlook import Course

# First and last days.
_Spans = tuple[tuple[date, date | None], ...]


def applying(policy: Policy, courses: list[Course]) -> Iterator[Message]:
    """When an approved policy applies."""
    turns = [course.turn.first for course in courses if course.turn]
    if policy.lifts_id:
        if turns:
            yield msg("The policy no longer applies from %(day)s.", day=min(turns))
        return
    groups: dict[_Spans, list[Message]] = {}
    for course in courses:
        if not course.ends:
            spans = tuple((period.first, period.last) for period in course.own)
            groups.setdefault(spans, []).append(course.name)
    if len(groups) <= 1:
        yield from _in_force(next(iter(groups), ((policy.effective_from, policy.expires_on),)))
        return
    # Parts may have last days of their own. The largest group comes last, and needs no names.
    ordered = sorted(groups, key=lambda spans: len(groups[spans]))
    for spans in filter(None, ordered):
        is_rest = spans == ordered[-1] and len(groups[spans]) > 1
        names = msg("The other parts") if is_rest else joined(groups[spans], "; ")
        yield msg("%(policy)s: %(cause)s", policy=names, cause=joined(list(_in_force(spans)), " "))


def _in_force(spans: _Spans) -> Iterator[Message]:
    for first, last in spans:
        if last:
            yield msg("In force from %(day)s to %(last)s.", day=first, last=last)
        else:
            yield msg("In force from %(day)s.", day=first)


def replacing(courses: list[Course]) -> Iterator[Message]:
    replaced = [version for course in courses if not course.ends for version in course.replaced()]
    if len(courses) == 1:
        for version in replaced:
            yield msg("It replaces %(policy)s.", policy=version.in_words())
        if (turn := courses[0].turn) and courses[0].ends and turn.after:
            yield msg("%(policy)s applies again.", policy=turn.after.in_words())
    elif replaced:
        labels = list(dict.fromkeys(version.decision for version in replaced))
        yield msg("Its parts replace versions decided in: %(list)s.", list=joined(labels, "; "))


def cautions(policy: Policy, courses: list[Course]) -> Iterator[Message]:
    """Where other decisions keep it, or a part of it, from doing what its own dates say."""
    for course in courses:
        for caution in _cautions(course):
            named = msg("%(policy)s: %(cause)s", policy=course.name, cause=caution)
            yield named if policy.has_parts else caution


def _cautions(course: Course) -> Iterator[Message]:
    if course.turn is None and not course.own:
        yield msg("It changes what is in force on no day.")
    if course.ends:
        return
    # What an urgent measure suspends is no news when it returns.
    known = {course.id, *(version.id for version in course.replaced())}
    for first, last, _, other, _ in course.periods:
        if other is None or other.id in known:
            continue
        known.add(other.id)
        name = other.in_words()
        if last and course.own and last < course.own[0].first:
            yield msg("Until %(day)s, %(policy)s applies instead.", day=last, policy=name)
        else:
            yield msg(
                "From %(day)s, %(policy)s, already approved, applies instead.",
                day=first,
                policy=name,
            )
