"""A report's contents as charts, a PDF and a workbook."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.urls import reverse

from committee import mail
from committee.models import PeriodReport
from committee.oversight.tables import Chart, Contents, plain
from mam.core import charts, exporting, pdf, wording
from mam.core.messages import Message, msg
from mam.core.wording import say

# The PDF cuts a table after this many rows, and says so. The workbook has them all.
ROWS_PRINTED = 100
# In inches.
HALF, WHOLE = 4.4, 9.0


def svg_of(chart: Chart, width: float) -> bytes:
    series = [charts.Series(say(label), chart.x, y, "marked") for label, y in chart.series]
    if isinstance(chart.x[0], date):
        return charts.chart(series, y_label=say(chart.unit), width=width)
    return charts.bar_chart(series[0], width)


def pdf_of(report: PeriodReport, contents: Contents, sha256: str) -> bytes:
    """In Portuguese, and not yet sealed. `sha256` is that of the packed contents."""
    with wording.portuguese():
        widths = [(one, HALF) for one in contents.lead_charts]
        widths += [(one, WHOLE) for one in contents["charts"]]
        context = {
            "report": report,
            "contents": contents,
            "sha256": sha256,
            "most": ROWS_PRINTED,
            "images": {one.key: pdf.svg_address(svg_of(one, width)) for one, width in widths},
            "verify_address": mail.absolute(reverse("signing:verify")),
        }
        return pdf.render("oversight/document.html", context)


def workbook_of(contents: Contents) -> bytes:
    """In the active language: the first page, and then each table on a sheet."""
    header = [say(msg("Subject")), say(msg("Value"))]
    sheets: list[Any] = [(say(msg("Summary")), header, _opening(contents))]
    for table in contents["tables"]:
        rows = ([exported(cell) for cell in row] for row in table.rows)
        sheets.append((say(table.title), [say(label) for label in table.columns.values()], rows))
    return exporting.to_workbook(sheets)


def exported(cell: Any) -> Any:
    value = plain(cell)
    return say(value) if isinstance(value, Message) else value


def _opening(contents: Contents) -> Iterator[list[Any]]:
    yield [say(msg("From")), contents.first]
    yield [say(msg("Until")), contents.last]
    yield from ([say(stat.label), exported(stat.figure)] for stat in contents["stats"])
    headings = {
        "sentences": msg("Summary"),
        "attention": msg("Needs attention"),
        "missing": msg("What is missing"),
    }
    for part, heading in headings.items():
        yield from ([say(heading), exported(text)] for text in contents[part])
