"""The `spreads` template: rows of the spread matrix, with a column or a line for each term."""

from datetime import date

from mam.core.importing import Layout, Report, register
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.reading import Document, Table, read_table
from marketdata.layouts.broker_messages import BrokerMessages
from pricing.analysis.matrix import sheets
from pricing.analysis.matrix.money import is_asked
from pricing.analysis.matrix.rows import OPEN, Matrix, Row
from pricing.analysis.matrix.services import rows_after
from pricing.layouts.spread_columns import TEMPLATE, template_of
from pricing.layouts.spread_rows import read_rows
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.matrix import SECTIONS
from pricing.policies.selectors import methodology_on


@register
class Spreads(Layout):
    key = sheets.BATCH_KIND
    label = noop("Spread matrix")
    description = noop(
        "Spreads by term for rating buckets, issuers or assets. They join the open draft of the "
        "spread review, and price nothing until the committee approves it. Any term may head a "
        "column."
    )
    template = TEMPLATE
    # After the assets and their parties, and after the deals that are its evidence.
    order = 90

    def fit(self, document: Document) -> tuple[int, int] | None:
        """A broker's grid has the same columns, and differs only by naming its broker."""
        template = template_of(document)
        fit = template.fit(document) if template else None
        return None if fit and BrokerMessages().fit(document) else fit

    def repeats(self, batch: Batch, document: Document) -> bool:
        """Once its review is decided, the same sheet starts another."""
        review = sheets.review_fed_by(batch)
        return review is not None and review.status in OPEN

    def read(self, document: Document) -> Table:
        table = read_table(document, template_of(document) or TEMPLATE)
        first = next(filter(None, table["data"]), document.day)
        for index in table.where("data", set(table["data"]) - {first, None}):
            cause = msg("A review has one first day, and an earlier row says %(day)s.", day=first)
            table.refuse(index, "data", cause)
        table.columns["data"] = [first] * len(table)
        return table

    def day(self, table: Table) -> date | None:
        return table["data"][0]

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        matrix = sheets.matrix_for_sheet(self.day(table))
        read = read_rows(table, matrix)
        table.raise_problems()
        changes = list(read.values())
        after = rows_after(matrix, changes)
        review, doubts = sheets.sheet_apply(batch, matrix, changes)
        assert review
        report.additions.add(
            msg(
                "Rows put in the draft “%(review)s”: %(count)s. They price nothing until the "
                "committee approves it, and would apply from %(day)s.",
                review=review.name,
                count=len(read),
                day=review.effective_from,
            )
        )
        for index, (subject, _) in read.items():
            row = after[subject.key()]
            _report_row(report, row, matrix.rows.get(row.key))
            for doubt in doubts.get(row.key, ()):
                table.warn(index, "", doubt)
        _warn_if_never_asked(report, matrix, [after[subject.key()] for subject, _ in changes])


def _report_row(report: Report, row: Row, before: Row | None) -> None:
    """Says each row's unit too, which the sheet may have left to be told from its figures."""
    old = before.proposed if before else None
    if old != row.proposed:
        words = [figures.in_words() if figures else None for figures in (old, row.proposed)]
        field = Message(SECTIONS[row.section])
        said = {"subject": row.name, "field": field, "old": words[0] or "—", "new": words[1] or "—"}
        notes = report.changes if old else report.additions
        notes.add(msg("%(subject)s, %(field)s: %(old)s → %(new)s", **said))


def _warn_if_never_asked(report: Report, matrix: Matrix, rows: list[Row]) -> None:
    methodology = methodology_on(matrix.day)
    families = {row.section for row in rows if isinstance(row.subject, SpreadCurve)}
    for family in sorted(families):
        if not is_asked(methodology, family, SpreadCurve.kind):
            cause = msg(
                "The methodology prices no paper of the family %(family)s from spread curves, so "
                "those rows would price nothing.",
                family=Message(SECTIONS[family]),
            )
            report.warnings.add(cause)
