"""What the brokers' quotes of a party, a family and a term say of that party's paper."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from django.db.models import QuerySet

from mam.core.rounding import round_half_up
from marketdata.families import quoted_family
from marketdata.models import Quote, QuotedIn, Trade
from marketdata.quotes.by_term import Like, TermConsensus, by_term, is_near
from marketdata.quotes.consensus import PLACES, Rules
from marketdata.quotes.selectors import quotes_in_force
from marketdata.quotes.units import over_bond
from pricing import engine
from pricing.engine.indices import DI_CURVE
from pricing.market.credit.curves import term_of
from pricing.market.credit.units import spread_of_percent
from pricing.market.day_curves import REAL_CURVE
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.quotes import MARGIN, ntn_b_rate, pool_of, rules_for

# A party's id and a key of `QUOTED_FAMILIES`.
PartyFamily = tuple[int, str]
# Paper more than this many times as long as the longest term is no longer observably priced.
OBSERVED_REACH = 2
_ANY = Like()
_UNITS = {
    engine.QuoteForm.PERCENT: QuotedIn.PERCENT,
    engine.QuoteForm.SPREAD: QuotedIn.SPREAD,
    engine.QuoteForm.YIELD: QuotedIn.FIXED,
    engine.QuoteForm.REAL_YIELD: QuotedIn.REAL,
}


class Reading(NamedTuple):
    """The consensus read at a paper's term."""

    du: int
    # The two terms around it, or the one that it is at or beyond.
    terms: list[TermConsensus]
    # One of these is set.
    percent: Decimal | None
    spread: Decimal | None

    @property
    def as_of(self) -> date:
        return min(term.consensus.as_of for term in self.terms)

    @property
    def is_beyond(self) -> bool:
        return len(self.terms) == 1 and not is_near(self.du, self.terms[0].du)

    @property
    def is_observed(self) -> bool:
        return self.du <= OBSERVED_REACH * self.terms[-1].du


def party_family(paper: Paper) -> PartyFamily | None:
    terms = paper.terms
    if terms and paper.contract and terms.payer_id and (family := quoted_family(terms)):
        return terms.payer_id, family
    return None


def issuer_quotes(inputs: Inputs) -> dict[PartyFamily, list[Quote]]:
    """All those in the window, from one query."""
    return inputs.derived(_quotes)


def issuer_quotes_around(inputs: Inputs, key: PartyFamily) -> list[Quote]:
    """For pages: with their authors, and with those shortly before the window."""
    rows = _rows(inputs, inputs.window_start - MARGIN).filter(issuer=key[0], family=key[1])
    rows = rows.select_related("batch__actor").defer("batch__report")
    return quotes_in_force(inputs.snapshot, pool_of(inputs), rows)


def by_party(quotes: Iterable[Quote]) -> dict[PartyFamily, list[Quote]]:
    groups = defaultdict(list)
    for quote in quotes:
        if quote.issuer_id:
            groups[quote.issuer_id, quote.family].append(quote)
    return dict(groups)


def consensus_by_term(
    inputs: Inputs, quotes: Iterable[Quote], rules: Rules | None = None, like: Like = _ANY
) -> list[TermConsensus]:
    """Of one party and family, by the methodology's rules unless others are given."""
    rules = rules or rules_for(inputs, None, "rate")
    return by_term(quotes, rules, inputs.calendar, partial(as_spread, inputs), like)


def terms_of(inputs: Inputs, key: PartyFamily) -> list[TermConsensus]:
    """The terms at which a party is quoted for a family, with or without enough quotes."""
    return inputs.derived(_terms, key, _ANY, False)


def terms_for(
    inputs: Inputs, paper: Paper, dealers: bool = False, quotes: Sequence[Quote] | None = None
) -> list[TermConsensus]:
    """`terms_of` the paper's payer and family, preferring quotes of its own product and unit."""
    key = party_family(paper) if issuer_quotes(inputs) or quotes else None
    if key is None or paper.contract is None or paper.terms is None:
        return []
    like = Like(paper.terms.product, _UNITS[engine.quote_form(paper.contract)].value)
    if quotes is None:
        return inputs.derived(_terms, key, like, dealers)
    return consensus_by_term(inputs, quotes, rules_for(inputs, None, "rate", dealers), like)


def reading_for(inputs: Inputs, paper: Paper, terms: Sequence[TermConsensus]) -> Reading | None:
    """Straight between two terms, and flat beyond them. Raises `MissingInput`."""
    agreed = [term for term in terms if term.consensus.value is not None]
    if not (agreed and paper.contract):
        return None
    du = term_of(paper, inputs)
    place = bisect_left(agreed, du, key=lambda term: term.du)
    is_at = place < len(agreed) and agreed[place].du == du
    around = agreed[place if is_at else max(place - 1, 0) : place + 1]
    if not all(term.in_percent for term in around):
        spreads = [_spread_of(inputs, term) for term in around]
        return Reading(du, around, None, _between(around, spreads, du))
    percent = _between(around, [term.consensus.value or Decimal(0) for term in around], du)
    if paper.contract.index == "CDI" and not paper.contract.rate:
        return Reading(du, around, percent, None)
    return Reading(du, around, None, inputs.derived(_of_percent, percent, du))


def _rows(inputs: Inputs, first: date) -> QuerySet[Quote]:
    return inputs.merges.rows(Quote).filter(issuer__isnull=False, day__range=(first, inputs.day))


def _quotes(inputs: Inputs) -> dict[PartyFamily, list[Quote]]:
    rows = _rows(inputs, inputs.window_start)
    return by_party(quotes_in_force(inputs.snapshot, pool_of(inputs), rows))


def _terms(inputs: Inputs, key: PartyFamily, like: Like, dealers: bool) -> list[TermConsensus]:
    rules = rules_for(inputs, None, "rate", dealers)
    return consensus_by_term(inputs, issuer_quotes(inputs).get(key, ()), rules, like)


def _between(terms: Sequence[TermConsensus], values: Sequence[Decimal], du: int) -> Decimal:
    if values[0] == values[-1]:
        return values[0]
    share = Decimal(du - terms[0].du) / (terms[1].du - terms[0].du)
    return round_half_up(values[0] + share * (values[1] - values[0]), PLACES)


def _spread_of(inputs: Inputs, term: TermConsensus) -> Decimal:
    value = term.consensus.value
    assert value is not None
    return inputs.derived(_of_percent, value, term.du) if term.in_percent else value


def _of_percent(inputs: Inputs, percent: Decimal, du: int) -> Decimal:
    return spread_of_percent(inputs.market, percent, du)


def as_spread(inputs: Inputs, quote: Quote | Trade, du: int) -> Decimal | None:
    """A percentage stands as it was given. A yield is a spread over its own day's curve."""
    rate = quote.rate
    if rate is None or quote.unit == QuotedIn.SPREAD:
        return rate
    try:
        if quote.unit == QuotedIn.PERCENT:
            return inputs.derived(_of_percent, rate, du)
        then = inputs.on(quote.day)
        base = then.derived(_curve_at, DI_CURVE if quote.unit == QuotedIn.FIXED else REAL_CURVE, du)
    except engine.MissingInput:
        return None
    grown = 100 + rate
    if quote.benchmark:
        if (bond := then.derived(ntn_b_rate, quote.benchmark)) is None:
            return None
        grown = 100 + over_bond(rate, bond)
    return round_half_up(grown / (1 + base / 100) - 100, PLACES)


def _curve_at(inputs: Inputs, name: str, du: int) -> Decimal:
    return inputs.market.curve(name).rate_at(du)
