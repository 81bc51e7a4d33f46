"""Keeping in sight the rows of a publisher's file that were set aside."""

from datetime import date

from mam.core import bulk
from mam.core.importing.layout import Layout
from mam.core.importing.report import Report
from mam.core.messages import msg
from mam.core.models import Batch, OddRow
from mam.core.parsing import excerpt
from mam.core.reading import Table

_LONGEST_SUBJECT = 59


def record_odd_rows(layout: Layout, batch: Batch, table: Table, report: Report) -> None:
    rows = []
    in_order = sorted(table.set_aside, key=lambda one: (one.problem.sheet, one.problem.row))
    for problem, values in in_order:
        subjects = [excerpt(str(one), _LONGEST_SUBJECT) for one in layout.subjects_of(values)]
        note = problem.message
        report.set_aside.add(
            msg("%(name)s: %(cause)s", name=subjects[0], cause=note) if subjects else note
        )
        own_day = layout.day_of_row(values)
        day = own_day if isinstance(own_day, date) else batch.day
        if layout.keeps_odd_rows and day:
            rows += [(batch.pk, subject, day, note.to_json()) for subject in subjects]
    if rows:
        bulk.insert(OddRow, ["batch", "subject", "day", "cause"], rows)
