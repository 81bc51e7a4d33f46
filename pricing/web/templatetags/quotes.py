"""Labels for the quote pages."""

from decimal import Decimal

from django import template

from marketdata.models import Measure
from marketdata.quotes.consensus import Consensus, Line
from marketdata.quotes.selectors import corrected_from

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
