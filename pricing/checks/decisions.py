"""Which justifications and verdicts bear on a run's findings. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, Value

from pricing.checks.history import spans_of
from pricing.checks.materiality import ZERO, Size
from pricing.checks.sightings import Sighting, State, sizes_from
from pricing.models import NO_PRICE, Justification, Referral, Run, Verdict


class Decision(NamedTuple):
    """A justification or a referral, with the size of the finding that it was made on."""

    pk: int
    state: State
    day: date
    key: str
    fingerprint: str
    amount: Decimal | None
    sizes: dict[int, Size]

    def is_by_figures(self, one: Sighting) -> bool:
        """The first release had no keys. Its decisions are for one day's very figures."""
        return not (self.key and one.key)

    def covers(self, one: Sighting, fund_id: int | None, growth: Decimal) -> bool:
        """In one fund or, of paper that no fund holds, for one unit."""
        if self.is_by_figures(one):
            return True
        if fund_id is None:
            return Size(one.amount).is_within(Size(self.amount), growth)
        return one.sizes[fund_id].is_within(self.sizes.get(fund_id, Size(ZERO)), growth)

    def accepted_of(self, one: Sighting, fund_id: int) -> Decimal:
        """How much of its present effect on a fund this decision accepted, unsigned."""
        now, then = one.sizes[fund_id].effect, self.sizes.get(fund_id, Size(None)).effect
        return min(abs(now), abs(then)) if now and then and now * then > 0 else ZERO

    def is_uncorrected_in(self, one: Sighting, growth: Decimal) -> bool:
        """For a refusal. Selling some of the paper does not make its price any better."""
        return self.is_by_figures(one) or Size(self.amount).is_within(Size(one.amount), growth)


def apply_decisions(run: Run, sightings: list[Sighting], growth: Decimal) -> None:
    by_mark = defaultdict(list)
    for decision in _decisions(run):
        by_mark[decision.fingerprint].append(decision)
        if decision.key:
            by_mark[decision.key].append(decision)
    decided = [one for one in sightings if one.key in by_mark or one.fingerprint in by_mark]
    # An event's key has its day in it, so that it cannot end and come back.
    spans = spans_of(run, {one.key: one.pk for one in decided if one.is_lasting})
    for one in decided:
        span = spans.get(one.key)
        found = [each for each in by_mark[one.fingerprint] if each.is_by_figures(one)]
        found += [each for each in by_mark[one.key] if span is None or span.has(each.day)]
        _apply(one, sorted(found, key=lambda each: each.pk), growth)


def _decisions(run: Run) -> Iterator[Decision]:
    """Those that stand, on any exception with a key or a fingerprint of this run."""
    same = Q(finding__key__in=run.findings.exclude(key="").values("key"))
    same |= Q(fingerprint__in=run.findings.values("fingerprint"))
    justified = Justification.objects.annotate(verdict=Value(State.JUSTIFIED.value))
    for decisions in (justified, Referral.objects.exclude(verdict=Verdict.UNDECIDED)):
        rows = decisions.filter(same, withdrawal=None).values_list(
            *("pk", "verdict", "finding__run__day", "finding__key", "fingerprint"),
            *("finding__amount", "finding__effects"),
        )
        for pk, verdict, day, key, fingerprint, amount, effects in rows:
            yield Decision(pk, State(verdict), day, key, fingerprint, amount, sizes_from(effects))


def _apply(one: Sighting, decisions: list[Decision], growth: Decimal) -> None:
    def of(state: State) -> list[Decision]:
        return [each for each in decisions if each.state == state]

    accepted, justified = of(State.ACCEPTED), of(State.JUSTIFIED)
    if refusals := [each for each in of(State.REFUSED) if each.is_uncorrected_in(one, growth)]:
        # Only a later vote overrules the committee.
        accepted = [each for each in accepted if each.pk > refusals[-1].pk]
        justified = [each for each in justified if accepted or each.is_by_figures(one)]
        one.is_refused = not accepted
    standing = [] if one.kind == NO_PRICE else accepted + justified
    parts: list[int | None] = [*one.sizes] or [None]
    left, relied_on = set(parts), set()
    for number, each in enumerate(standing):
        if covered := {part for part in parts if each.covers(one, part, growth)}:
            left -= covered
            relied_on.add(number)
    for fund_id in one.sizes.keys() & left if standing else ():
        part, number = max((each.accepted_of(one, fund_id), n) for n, each in enumerate(standing))
        if part:
            one.accepted[fund_id] = part
            relied_on.add(number)
    used = [standing[number] for number in sorted(relied_on)]
    one.justifications = [each.pk for each in used if each.state == State.JUSTIFIED]
    one.acceptances = [each.pk for each in used if each.state == State.ACCEPTED]
    one.covered = one.sizes.keys() - left
    if not left:
        one.state = one.decided_as
    elif any(all(each.covers(one, part, growth) for part in left) for each in of(State.WAITING)):
        one.state = State.WAITING
    elif one.is_refused:
        one.state = State.REFUSED
    elif standing:
        one.state = State.GROWN
