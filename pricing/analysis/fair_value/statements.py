"""One fund's period: what it held at the end, and each day's step towards that."""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from mam.core import wording
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.visibility import visible
from pricing import engine
from pricing.analysis.fair_value import sensitivity
from pricing.analysis.fair_value.holdings import (
    HIERARCHY,
    ByLevel,
    Holding,
    Level,
    credits_in,
    holdings_in,
    receivables_in,
)
from pricing.analysis.fair_value.movements import Roll, Transfer, moved, transferred
from pricing.analysis.fair_value.receivables import Follower, stock_id
from pricing.market.inputs import Inputs
from pricing.models import FundValue, Run
from pricing.models.published import last_publication, value_is_out, withheld_in
from pricing.models.selectors import standing_runs
from pricing.models.standing import Standing, with_standing
from pricing.valuation.fidc.credits import parts_of
from pricing.valuation.tally import ZERO


class Closing(NamedTuple):
    """A holding at the period's end."""

    level: Level
    held: Holding
    # In reais, of a wider and of a narrower spread. Empty if a spread does not reach it.
    effects: Sequence[Decimal] = ()
    why_not: Message | None = None


class Course(NamedTuple):
    """Level 3's roll-forward by asset code, and every change of level."""

    rolls: dict[str, Roll]
    transfers: list[Transfer]


class Statement:
    """`values` are the fund's days in order, from the one that it opens with."""

    def __init__(self, values: list[FundValue], first: date, last: date, inputs: Inputs) -> None:
        self.values, self.first, self.last = values, first, last
        # The last day's, which know of a default or a merge that was entered late.
        self.inputs = inputs
        self.end, self.fund = values[-1], values[-1].fund
        self.standings = [Standing.of_row(value) for value in values]

    def _holdings(self, value: FundValue) -> dict[int, ByLevel]:
        return holdings_in(value, self.inputs.merges, _withheld(value))

    @cached_property
    def _at_end(self) -> dict[int, ByLevel]:
        return self._holdings(self.end)

    @cached_property
    def closing(self) -> list[Closing]:
        rows = [(pk, *one) for pk, levels in self._at_end.items() for one in levels.items()]
        fair = set(HIERARCHY.values())
        pus = {pk: getattr(held.price, "pu", None) for pk, level, held in rows if level in fair}
        shifts, found = sensitivity.shifted(self.inputs, pus), []
        for pk, level, held in sorted(rows, key=lambda row: row[2].code):
            shift = shifts[pk] if level in fair else sensitivity.NOT_AT_FAIR_VALUE
            if isinstance(shift, Message):
                found.append(Closing(level, held, why_not=shift))
            else:
                found.append(Closing(level, held, shift.effects(held)))
        credits = credits_in(self.end).items()
        found += [Closing(*one, why_not=sensitivity.OF_A_FIDC) for one in credits]
        return found

    @property
    def difference(self) -> Decimal | None:
        """The totals that the run stored, less the rows. None if a price is withheld."""
        end = self.end
        if _withheld(end):
            return None
        credits = sum((amount for _, amount in parts_of(end.fidc or {})), ZERO)
        stored = end.holdings_value + end.overdue_value + credits - end.provision_value
        return stored - sum(row.held.net for row in self.closing)

    @cached_property
    def course(self) -> Course:
        course, held = Course(defaultdict(Roll), []), self._holdings(self.values[0])
        for one in _at_level_3(held):
            course.rolls[one.code].opening += one.net
        for value in self.values[1:]:
            now = self._at_end if value is self.end else self._holdings(value)
            for pk in held.keys() | now.keys():
                old, new = held.get(pk, {}), now.get(pk, {})
                if Level.UNPRICED in new and value is not self.end:
                    # A day with no price changes no level: the next step spans it.
                    now[pk] = old
                elif old.keys() != new.keys() or Level.THREE in new:
                    self._step(course, pk, old, new, value.run)
            held = now
        for one in _at_level_3(self._at_end):
            course.rolls[one.code].closing += one.net
        self._follow_receivables(course)
        course.transfers.sort(key=lambda one: (one.day, one.moved.code))
        return course._replace(rolls=dict(sorted(course.rolls.items())))

    def _step(self, course: Course, pk: int, old: ByLevel, new: ByLevel, run: Run) -> None:
        held, transfers = transferred(old, new, run.day)
        for one in transfers:
            if one.source is Level.UNPRICED:
                # It had no value to bring, so it enters at its first one.
                one = one._replace(moved=new[one.target])
                held[one.target] = one.moved
            course.transfers.append(one)
            if one.source is Level.THREE:
                course.rolls[one.moved.code].transfers_out -= one.moved.net
            if one.target is Level.THREE:
                course.rolls[one.moved.code].transfers_in += one.moved.net
        before, after = held.get(Level.THREE), new.get(Level.THREE)
        if (either := after or before) and before is not after:
            try:
                step = moved(self.inputs.on(run.day), pk, before, after, run.pk)
            except engine.MissingInput:
                # Its cash is unknown. The roll-forward shows that as a difference, not as a loss.
                step = Roll()
            course.rolls[either.code] += step

    def _follow_receivables(self, course: Course) -> None:
        if not any(map(receivables_in, self.values)):
            return
        # An incomplete fund with no stock may have one that could not be valued.
        known = [one for one in self.values if receivables_in(one) or one.net_assets is not None]
        roll, follower = Roll(), Follower()
        if first := receivables_in(known[0]):
            if known[0] is self.values[0]:
                roll.opening = first.net
            else:
                roll.transfers_in = first.net
                course.transfers.append(Transfer(first.day, Level.UNPRICED, Level.THREE, first))
        for before, after in pairwise(known):
            with suppress(engine.MissingInput):
                roll += follower.moved(before, after)
        if last := receivables_in(known[-1]):
            if known[-1] is self.end:
                roll.closing = last.net
            else:
                roll.transfers_out, day = -last.net, self.end.run.day
                course.transfers.append(Transfer(day, Level.THREE, Level.UNPRICED, last))
        course.rolls[""] = roll

    @property
    def roll(self) -> Roll:
        return sum(self.course.rolls.values(), Roll())

    @property
    def standing(self) -> tuple[bool, int | None]:
        """Whether every day of it is published, and the version of the last."""
        return all(one.stands for one in self.standings), self.standings[-1].version

    def notes(self) -> Iterator[Message]:
        """What a reader must know before relying on it."""
        days, calendar = [one.day for one in self.standings], self.inputs.calendar
        if days[0] >= self.first:
            yield msg("It has no value before the period, so it opens with %(day)s.", day=days[0])
        elif calendar.count(days[0], calendar.following(self.first)) > 1:
            yield msg("The eve of the period has no value, so an earlier day opens it.")
        due = calendar.business_days(max(self.first, days[0]), min(self.last, timezone.localdate()))
        if lacking := [day for day in due if day not in days]:
            yield msg("It has no value on %(days)s.", days=", ".join(map(wording.day, lacking)))
        if drafts := [one.day for one in self.standings if not one.stands]:
            listed = ", ".join(map(wording.day, drafts))
            yield msg("Its figures of %(days)s are not published, and may change.", days=listed)
        if len(set(map(stock_id, self.values)) - {None}) > 1:
            yield msg(
                "Its receivables are followed from stock to stock, so their purchases and cash "
                "are estimates. Those that came and went between two stocks are missed."
            )
        if count := sum(Level.UNPRICED in levels for levels in self._at_end.values()):
            yield msg("Assets with no price at the end, which count as zero: %(n)s.", n=count)


def _withheld(value: FundValue) -> Collection[int]:
    """A fund that went out shows all that it was valued at."""
    is_out = getattr(value, "is_out", False)
    return () if is_out else withheld_in(value, last_publication(value.run))


def _at_level_3(holdings: dict[int, ByLevel]) -> Iterator[Holding]:
    return (levels[Level.THREE] for levels in holdings.values() if Level.THREE in levels)


def statements(
    first: date,
    last: date,
    fund_id: int | None = None,
    viewer: User | None = None,
    published: bool = False,
) -> Iterator[Statement]:
    """For each fund that has a value in the period, from the runs that stand.

    With `published`, a day on which the fund did not go out counts as one with no value.
    """
    values: QuerySet[FundValue] = with_standing(
        FundValue.objects.filter(run__in=standing_runs()).annotate(is_out=value_is_out())
    )
    values = values.filter(fund=fund_id) if fund_id else values
    values = values.filter(value_is_out()) if published else values
    values = values.select_related("fund", "run").order_by("fund__key", "fund", "run__day")
    inside = visible(viewer, values.filter(run__day__range=(first, last)))
    inputs_of: Callable[[Run], Inputs] = functools.cache(Inputs.stored_by)
    for pk, own in groupby(inside.iterator(), lambda value: value.fund_id):
        days, opening = list(own), values.filter(fund=pk, run__day__lt=first).last()
        yield Statement([opening, *days] if opening else days, first, last, inputs_of(days[-1].run))
