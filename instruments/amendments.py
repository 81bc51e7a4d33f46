"""Which period a person's new terms or events go to, and what an amendment may change."""

from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date
from itertools import pairwise

from django.utils import timezone, translation

from instruments.models import AMORTISATIONS, AssetTerms, CreditEvent, EventRow
from instruments.periods import START, Period, listed_on, period_on
from instruments.products import PRODUCTS, AssetClass
from instruments.rate_changes import paid_on
from instruments.resolver import ATTRIBUTES, differing
from instruments.terms import ROLL_DAYS, Problem, outside_the_life, terms_problems
from mam.core.batches import CURRENT
from mam.core.messages import Message, msg

# An amendment cannot change these, since interest has accrued on them from the start.
_FOUNDATION = ("product", "issue", "accrual_start", "face", "amortises_balance")
# A correction carries these into another period only if that period changed none of them.
_REMUNERATION = {"index", "index_percent", "rate"}


def takes_amendments(terms: AssetTerms) -> bool:
    """Only private credit's engine carries accrued interest across a change."""
    product = PRODUCTS[terms.product]
    if product.asset_class in (AssetClass.FEDERAL, AssetClass.SWAP):
        return False
    return not (product.shape and "rate" in product.shape.fields)


def terms_target(periods: Sequence[Period], terms: AssetTerms) -> date:
    """The start of the period that these terms are about. With no date, today's."""
    if terms.applies_from:
        return _asked(terms.applies_from, terms)
    own = _with_own(periods, "terms")
    return period_on(own, timezone.localdate()).since if own and own[0].since == START else START


def events_target(periods: Sequence[Period], applies_from: date | None) -> date:
    if applies_from:
        return _asked(applies_from, periods[0].terms)
    return period_on([periods[0], *_with_own(periods, "schedule")], timezone.localdate()).since


def _asked(day: date, terms: AssetTerms | None) -> date:
    return START if terms and terms.issue and day <= terms.issue else day


def _with_own(periods: Sequence[Period], part: str) -> list[Period]:
    """The periods that bring their own version of `part`, which is "terms" or "schedule"."""
    first = getattr(periods[0], part)
    return [periods[0]] * bool(first and not first.applies_from) + [
        later
        for earlier, later in pairwise(periods)
        if later.renegotiated
        or (row := getattr(later, part)) is not getattr(earlier, part)
        or (row and row.applies_from == later.since)
    ]


def terms_placed(periods: Sequence[Period], terms: AssetTerms) -> list[AssetTerms]:
    """The versions to store, in order of period.

    A changed term also changes in the later periods that had the same value. If `terms` has no
    date, so does it in the earlier ones. A change never crosses a renegotiation.
    """
    since, own = terms_target(periods, terms), _with_own(periods, "terms")
    placed, before = {since: copy(terms)}, period_on(periods, since).terms
    if since == START and before and before.applies_from:
        # The first terms came after their amendment, which they do not correct.
        before = None
    later = [(one, one.renegotiated) for one in own if one.since > since]
    earlier = [(one, after.renegotiated) for one, after in pairwise(own) if after.since <= since]
    for way in (later, [] if terms.applies_from else earlier[::-1]):
        names = set(differing(before, terms)) if before else set()
        for period, is_barred in way:
            if not (before and period.terms):
                break
            amended = set(differing(before, period.terms))
            names -= amended | (_REMUNERATION if amended & _REMUNERATION else set())
            carried = _with(period.terms, terms, names)
            if is_barred or not names or any(terms_problems("", carried)):
                break
            placed[period.since] = carried
    for day, version in placed.items():
        version.applies_from = None if day == START else day
    return [placed[day] for day in sorted(placed)]


def _with(base: AssetTerms, other: AssetTerms, names: set[str]) -> AssetTerms:
    terms = copy(base)
    terms.pk = terms.batch_id = None  # type: ignore[assignment]
    for name in names:
        setattr(terms, ATTRIBUTES[name], getattr(other, ATTRIBUTES[name]))
    if terms.corrected is not None:
        terms.corrected = sorted(names.union(terms.corrected))
    return terms


def events_placed(
    periods: Sequence[Period], rows: list[EventRow], applies_from: date | None
) -> dict[date, list[EventRow]]:
    """By period, the events to store. With no date, those of earlier periods are corrected too."""
    since = events_target(periods, applies_from)
    placed = {since: rows}
    own = [periods[0], *(one for one in _with_own(periods, "schedule") if one.since > START)]
    for period, after in reversed([] if applies_from else list(pairwise(own))):
        if after.since > since:
            continue
        if after.renegotiated:
            break
        old = listed_on(periods, period.since)
        new = [r for r in rows if r[0] < after.since] + [r for r in old if r[0] >= after.since]
        if set(new) != set(old):
            placed[period.since] = new
    return dict(sorted(placed.items()))


def amendment_problems(periods: Sequence[Period], terms: AssetTerms) -> Iterator[Problem]:
    """What keeps terms with a date from applying as they say."""
    since = terms_target(periods, terms)
    if since == START or any(one.renegotiated for one in periods if one.since == since):
        return
    if not takes_amendments(terms):
        cause = msg("The terms of %(product)s can only be corrected.", product=terms.product)
        yield "applies_from", cause
        return
    if terms.maturity and terms.maturity < since:
        yield "maturity", _too_early(since)
    before = [one for one in periods if one.since < since][-1].terms
    if not terms.applies_from or before is None or before.applies_from == since:
        return
    changed = set(differing(before, terms))
    if before.maturity and before.maturity < since and not _is_deferred_to(before, since):
        cause = msg(
            "It matured on %(day)s, so a change applies no later than that. If it went unpaid, "
            "enter the new terms with no date and then record the renegotiation.",
            day=before.maturity,
        )
        yield "applies_from", cause
    for name in (name for name in _FOUNDATION if name in changed):
        cause = msg(
            "An amendment cannot change “%(term)s”. If it is wrong, correct it first.",
            term=_label(name),
        )
        yield name, cause
    if "grace_end" in changed and terms.grace_end and terms.grace_end < since:
        yield "grace_end", _too_early(since)
    if changed & _REMUNERATION and (last := paid_on(terms, since).day) > START:
        cause = msg(
            "Since %(day)s it pays what its changes of remuneration say. Add the new rate to them.",
            day=last,
        )
        yield "rate_changes", cause


def _label(name: str) -> Message:
    with translation.override(None):
        return Message(str(getattr(AssetTerms, name).field.verbose_name))


def _too_early(since: date) -> Message:
    return msg("The date is before %(day)s, from which the change applies.", day=since)


def _is_deferred_to(terms: AssetTerms, day: date) -> bool:
    deferrals = CreditEvent.objects.filter(asset=terms.asset_id, until__gte=day, cancelled=None)
    return CURRENT.filter(deferrals).exists()


def amendment_doubts(periods: Sequence[Period], terms: AssetTerms) -> Iterator[Message]:
    """What a person may not expect of terms that are about a later period."""
    since = terms_target(periods, terms)
    before = period_on(periods, since).terms
    if since == START:
        return
    if before is None:
        yield msg("It has no earlier terms, so these also apply before %(day)s.", day=since)
        return
    if not terms.applies_from and differing(before, terms):
        yield msg(
            "Its terms were amended from %(day)s. With no date, this corrects the amended terms.",
            day=since,
        )
    if before.maturity and terms.maturity and before.maturity < terms.maturity:
        for day, kind, _ in listed_on(periods, since):
            if kind in AMORTISATIONS and abs((day - before.maturity).days) <= ROLL_DAYS:
                yield msg(
                    "Its events still list an amortisation on %(day)s, the old maturity. Amend "
                    "them too, if it is no longer paid then.",
                    day=day,
                )


def date_problems(
    periods: Sequence[Period], rows: list[EventRow], applies_from: date | None
) -> Iterator[tuple[int, Message]]:
    """What is wrong with the dates of one asset's events, by position in `rows`."""
    known = [one.terms for one in periods if one.terms]
    issue = min((terms.issue for terms in known if terms.issue), default=None)
    maturity = max((terms.maturity for terms in known if terms.maturity), default=None)
    since = events_target(periods, applies_from) if applies_from else START
    if any(one.renegotiated for one in periods if one.since == since):
        since = START
    past = listed_on(periods, since) if since > START else []
    for position, row in enumerate(rows):
        if cause := outside_the_life(row[0], issue, maturity):
            yield position, cause
        elif row[0] < since and row not in past:
            cause = msg(
                "An amendment from %(since)s cannot change the events of %(day)s. If they are "
                "wrong, correct them first.",
                since=since,
                day=row[0],
            )
            yield position, cause
