"""Labels for the quote pages."""

from decimal import Decimal

from django import template

from mam.core.rounding import round_half_up
from marketdata.models import Measure, Quote
from marketdata.quotes.by_term import TermConsensus
from marketdata.quotes.consensus import Consensus, Line
from marketdata.quotes.selectors import corrected_from
from marketdata.quotes.terms import parse_term
from marketdata.quotes.units import as_rate

register = template.Library()


@register.filter
def measure_label(measure: str) -> str:
    return str(Measure(measure).label)


@register.filter
def with_corrections(found: Consensus) -> list[tuple[Line, Decimal | None]]:
    """Each line, with the figure that its quote had before it was corrected."""
    measure = found.rules.measure
    before = corrected_from([line.quote for line in found.lines], measure)
    return [
        (line, old.figures[measure] if (old := before.get(line.quote.pk)) else None)
        for line in found.lines
    ]


@register.filter
def term_lines(terms: list[TermConsensus]) -> list[tuple[TermConsensus, Line, Decimal | None]]:
    """`with_corrections` for several terms, each line with its term."""
    lines = [(term, line) for term in terms for line in term.consensus.lines]
    before = corrected_from([line.quote for _, line in lines], "rate")
    return [
        (term, line, old.rate if (old := before.get(line.quote.pk)) else None)
        for term, line in lines
    ]


@register.filter
def agreed_rate(term: TermConsensus) -> str:
    value, unit = term.consensus.value, term.unit
    return "" if value is None else str(as_rate(round_half_up(value, 4).normalize(), unit))


@register.filter
def as_quoted(quote: Quote) -> str:
    return "" if quote.rate is None else str(as_rate(quote.rate, quote.unit, quote.benchmark))


@register.filter
def term_label(quote: Quote) -> str:
    return f"{quote.product} {parse_term(quote.term).label}".strip()
