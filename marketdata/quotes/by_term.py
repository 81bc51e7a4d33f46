"""The consensus of an issuer's quotes, term by term. Nothing here reads the database."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from statistics import median_low
from typing import NamedTuple

from mam.core.calendars import Calendar
from marketdata.models import Quote, QuotedIn
from marketdata.quotes.consensus import Consensus, Rules, consensus, is_heard
from marketdata.quotes.terms import Term, parse_term

# Terms within this share of each other, or this many du, are one term.
NEAR_SHARE, NEAR_DU = 0.05, 10

# A quote as a spread at a term in du. None where the market lacks what would convert it.
ToSpread = Callable[[Quote, int], Decimal | None]


class Like(NamedTuple):
    """The product and the `QuotedIn` of the paper to be priced."""

    product: str = ""
    unit: str = ""


class TermConsensus(NamedTuple):
    du: int
    # In % of the CDI if every quote that counts is, and else in % a year over the curve.
    in_percent: bool
    consensus: Consensus

    @property
    def unit(self) -> QuotedIn:
        return QuotedIn.PERCENT if self.in_percent else QuotedIn.SPREAD

    @property
    def label(self) -> str:
        return self.term.label

    @property
    def term(self) -> Term:
        """As most of the brokers wrote it."""
        lines = self.consensus.sample or self.consensus.lines
        terms = [line.quote.term for line in lines]
        return parse_term(max(terms, key=terms.count))


def is_near(du: int, centre: int) -> bool:
    return abs(du - centre) <= max(NEAR_DU, NEAR_SHARE * centre)


def by_term(
    quotes: Iterable[Quote], rules: Rules, calendar: Calendar, to_spread: ToSpread, like: Like
) -> list[TermConsensus]:
    """Shortest first. Of what a contributor gave on one day, the one most `like` the paper counts.

    A term such as two years is counted from the pricing day, whenever it was quoted.
    """
    written = defaultdict(list)
    for quote in quotes:
        written[quote.term].append(quote)
    dus = {term: parse_term(term).du(rules.day, calendar) for term in written}
    at_du: dict[int, list[Quote]] = defaultdict(list)
    for term, own in written.items():
        if dus[term] > 0:
            at_du[dus[term]] += own
    found = []
    for centre, group in _groups(at_du, rules):
        group.sort(key=lambda q: _preference(q, like, abs(dus[q.term] - centre)))
        found.append(_of_term(group, dus, centre, rules, to_spread))
    return sorted(found, key=lambda term: term.du)


def _groups(at_du: Mapping[int, list[Quote]], rules: Rules) -> Iterator[tuple[int, list[Quote]]]:
    """Each group gathers around the term near which the most contributors are left."""
    heard = {du: {q.contributor for q in own if is_heard(q, rules)} for du, own in at_du.items()}
    left = sorted(at_du)
    while left:
        near = {centre: [du for du in left if is_near(du, centre)] for centre in left}
        # A quote that cannot count never decides how the others are grouped.
        centres = [du for du in left if heard[du]] or left
        support = {du: len({one for other in near[du] for one in heard[other]}) for du in centres}
        centre = max(centres, key=lambda du: (support[du], len(heard[du])))
        yield centre, [quote for du in near[centre] for quote in at_du[du]]
        left = [du for du in left if du not in near[centre]]


def _preference(quote: Quote, like: Like, distance: int) -> tuple[int | str, ...]:
    return (
        quote.product != like.product,
        # A quote of the whole family comes before one of another product.
        quote.product,
        distance,
        quote.unit != like.unit,
        QuotedIn.values.index(quote.unit),
        # The batch settles between twin issuers that were merged.
        -(quote.batch_id or 0),
    )


def _of_term(
    quotes: list[Quote], dus: Mapping[str, int], centre: int, rules: Rules, to_spread: ToSpread
) -> TermConsensus:
    def spread(quote: Quote) -> Decimal | None:
        return to_spread(quote, dus[quote.term])

    def percent_or_spread(quote: Quote) -> Decimal | None:
        return quote.rate if quote.unit == QuotedIn.PERCENT else spread(quote)

    found = consensus(quotes, replace(rules, converted=percent_or_spread))
    in_percent = {line.quote.unit == QuotedIn.PERCENT for line in found.heard}
    if len(in_percent) > 1:
        found = consensus(quotes, replace(rules, converted=spread))
    du = median_low([dus[line.quote.term] for line in found.sample] or [centre])
    return TermConsensus(du, in_percent == {True}, found)
