"""How each contributor has behaved: how often it answers, and how far from the median."""

import statistics
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext

from mam.core import bulk
from mam.core.batches import state_of
from mam.core.memo import Memo
from mam.core.models import Batch
from marketdata.models import Measure, Quote
from marketdata.quotes.consensus import Consensus, Rules, Standing, consensus
from marketdata.quotes.pool import Contributor
from marketdata.quotes.selectors import by_code, quotes_in_force
from pricing.engine.months import months_after
from pricing.market.credit.issuer_quotes import by_party, consensus_by_term
from pricing.market.inputs import Inputs
from pricing.market.quotes import pool_of, rules_for

SPAN = timedelta(days=90)


@dataclass
class Record:
    contributor: Contributor
    day: date
    review_due: date
    # Assets, or issuers' terms, and days on which anyone quoted while it was in the pool.
    asked: int = 0
    answered: int = 0
    outliers: int = 0
    last_quote: date | None = None
    # Each quote less its day's median, in % of that median.
    gaps: list[Decimal] = field(default_factory=list)

    @property
    def response(self) -> Decimal | None:
        return Decimal(100 * self.answered) / self.asked if self.asked else None

    @cached_property
    def distance(self) -> Decimal | None:
        return statistics.median(map(abs, self.gaps)) if self.gaps else None

    @property
    def is_overdue(self) -> bool:
        return self.contributor.stay_on(self.day) is not None and self.review_due <= self.day

    @property
    def badge(self) -> tuple[str, str]:
        if self.contributor.stay_on(self.day) is None:
            return gettext("Outside the pool"), "neutral"
        if self.is_overdue:
            return gettext("Review due"), "warn"
        return gettext("In the pool"), "good"


def blank_records(inputs: Inputs) -> dict[str, Record]:
    """A record for each contributor, with its review dates and no quotes counted yet."""
    months = inputs.methodology.pool_review_months
    return {
        key: Record(one, inputs.day, months_after(one.last_review, months))
        for key, one in sorted(pool_of(inputs).contributors.items())
    }


_known: Memo[dict[str, Record]] = Memo(kept=1)


def records(inputs: Inputs) -> dict[str, Record]:
    return _known.get([inputs.to_json(), state_of(Batch.objects.all())], lambda: _records(inputs))


@bulk.without_collection()
def _records(inputs: Inputs) -> dict[str, Record]:
    found = blank_records(inputs)
    for reply in replies(inputs, inputs.day - SPAN):
        record = found[reply.contributor]
        record.asked += 1
        record.outliers += reply.is_outlier
        if reply.quote:
            record.answered += 1
            record.last_quote = reply.day
        if reply.gap is not None:
            record.gaps.append(reply.gap)
    return found


class Reply(NamedTuple):
    """What one member of the pool said, if anything, of something that anyone quoted that day."""

    day: date
    contributor: str
    subject: str
    quote: Quote | None
    is_outlier: bool = False
    # The quote less the day's median, in % of that median.
    gap: Decimal | None = None


def replies(inputs: Inputs, first: date) -> Iterator[Reply]:
    """From `first` to the day of `inputs`, oldest first."""
    pool, rows = pool_of(inputs), Quote.objects.filter(day__range=(first, inputs.day))
    for day in rows.order_by("day").values_list("day", flat=True).distinct():
        quotes = quotes_in_force(inputs.snapshot, pool, inputs.merges.rows(Quote).filter(day=day))
        rules = replace(
            rules_for(inputs, None, "rate"),
            day=day,
            window_start=day,
            members=pool.members(day),
            statistic="median",
        )
        for poll in _polls(inputs.on(day), quotes, rules):
            yield from _replies_to(poll, day, rules.members)


def _replies_to(poll: Consensus, day: date, members: Collection[str]) -> Iterator[Reply]:
    subject = str(poll.lines[0].quote.subject) if poll.lines else ""
    given = {line.quote.contributor: line.quote for line in poll.lines}
    sampled = {line.quote.contributor: line for line in poll.sample if poll.count > 1}
    for key in members:
        if (line := sampled.get(key)) is None:
            yield Reply(day, key, subject, given.get(key))
            continue
        gap = None
        if poll.median and line.value is not None:
            gap = 100 * (line.value - poll.median) / abs(poll.median)
        yield Reply(day, key, subject, line.quote, line.standing is not Standing.COUNTED, gap)


def _polls(inputs: Inputs, quotes: list[Quote], rules: Rules) -> Iterator[Consensus]:
    """One for each asset, in the first measure that two gave, and one for each issuer's term."""
    by_measure = [replace(rules, measure=name) for name in Measure.values]
    for own in by_code(quote for quote in quotes if not quote.issuer_id).values():
        for measured in by_measure:
            if (poll := consensus(own, measured)).count > 1:
                break
        yield poll
    for own in by_party(quotes).values():
        yield from (term.consensus for term in consensus_by_term(inputs, own, rules))
