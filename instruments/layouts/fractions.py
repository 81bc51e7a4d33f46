"""Questions the rates of a file that are too low for their paper."""

from instruments import usual_rates
from instruments.models import Asset
from instruments.registry import IN_LIMIT
from instruments.terms import federal_terms
from mam.core import bulk
from mam.core.reading import Table
from mam.core.reading.column_types import warn_of_fractions


def check_quoted_rates(table: Table, column: str) -> None:
    """For a table with the columns `codigo` and `data`."""
    rows = [
        (index, code, day)
        for index, (code, day, rate) in enumerate(table.rows("codigo", "data", column))
        if rate and code and day and 0 < rate < usual_rates.LEAST_PERCENT_OF_INDEX
    ]
    terms = {code: federal_terms(code) for code in {code for _, code, _ in rows}}
    for codes in bulk.chunked(list(terms), IN_LIMIT):
        assets = Asset.objects.filter(code__in=codes).exclude(terms=None).select_related("terms")
        terms.update((asset.code, asset.terms) for asset in assets)
    least = {index: usual_rates.least_quoted(terms[code], day) for index, code, day in rows}
    warn_of_fractions(table, column, least.items())
