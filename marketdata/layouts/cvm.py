"""CVM's daily quotas of every fund (inf_diario).

A month's file grows each day. Only its new and changed quotas are stored, but those of every
fund, so that one which is registered later already has its history.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from mam.core import bulk, wording
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import (
    BadFile,
    Cnpj,
    Column,
    Day,
    Document,
    Number,
    Problem,
    Table,
    Template,
    Text,
    read_table,
)
from marketdata.models import FundQuota

PART_LINES = 20_000

TEMPLATE = Template(
    (
        Column("cnpj_fundo", Cnpj(), required=True, aliases=("CNPJ_FUNDO_CLASSE",)),
        Column("id_subclasse", Text(30, upper=True)),
        Column("dt_comptc", Day(), required=True),
        Column("vl_quota", Number(), required=True, may_be_blank=True),
    ),
    published=True,
    is_selective=True,
)


@register
class DailyQuotas(Layout):
    key = "cvm_inf_diario"
    label = noop("CVM daily quotas")
    description = noop("A month of every fund, such as inf_diario_fi_202410.csv or its zip.")
    template = TEMPLATE
    subject_column, keeps_odd_rows = "cnpj_fundo", True
    signature = re.compile(rb"(TP_FUNDO\w*;)?CNPJ_FUNDO\w*;[\w;]*;VL_QUOTA;[\w;]*\r?\n")
    file_names = r"inf_diario"

    def repeats(self, batch: Batch, document: Document) -> bool:
        # The batch skipped quotas that earlier files had. If one of those files was voided since,
        # importing the same bytes again brings something new.
        return not Batch.objects.filter(
            kind=self.key, pk__lt=batch.pk, voided_at__gt=batch.created_at
        ).exists()

    def read(self, document: Document) -> Table:
        is_cvms_own = self.signature.match(document.head)
        table = self._read_in_parts(document) if is_cvms_own else read_table(document, TEMPLATE)
        table.refuse_alike("cnpj_fundo", "id_subclasse", "dt_comptc")
        return table

    def _read_in_parts(self, document: Document) -> Table:
        table = Table.empty(*(column.name for column in TEMPLATE.columns), published=True)
        for skipped, data in _parts(document):
            try:
                part = read_table(Document(document.name, data), TEMPLATE)
            except BadFile as refusal:
                faults = [*table.problems, *_moved(refusal.problems, skipped)]
                raise type(refusal)(faults) from None
            table.titles, start = part.titles, len(table)
            table.lines += (line + skipped for line in part.lines)
            table.problems += _moved(part.problems, skipped)
            table.warnings += _moved(part.warnings, skipped)
            for name, values in part.columns.items():
                table[name].extend(values)
            for index, problem in part.odd.items():
                table.refuse(start + index, problem.column, problem.cause)
        table.require_rows()
        return table

    def day(self, table: Table) -> date:
        return max(table["dt_comptc"])

    def day_of_row(self, row: dict[str, Any]) -> date | None:
        return row["dt_comptc"]

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        by_day = defaultdict(list)
        for index, (day, quota) in enumerate(table.rows("dt_comptc", "vl_quota")):
            if quota is not None:
                by_day[day].append(index)
        stored = sum(_store_day(batch, table, report, *entry) for entry in by_day.items())
        report.additions.add(msg("New or changed quotas: %(count)s.", count=stored))


def _parts(document: Document) -> Iterator[tuple[int, bytes]]:
    """Runs of lines under the header, each with how many came before it."""
    # CVM quotes no cell, so a quotation mark is a stray one.
    lines = (line.replace('"', "") for line in document.lines("latin-1"))
    header = next(lines)
    for count, part in enumerate(bulk.chunked(lines, PART_LINES)):
        if any(line.strip() for line in part):
            yield count * PART_LINES, "".join([header, *part]).encode()


def _moved(problems: list[Problem], skipped: int) -> list[Problem]:
    """From a part's rows to the file's. Row 0 is the whole file, and stays so."""
    return [replace(one, row=one.row + skipped) if one.row else one for one in problems]


def _store_day(batch: Batch, table: Table, report: Report, day: date, indexes: list[int]) -> int:
    rows = CURRENT.filter(FundQuota.objects.filter(day=day)).order_by("batch_id", "pk")
    held = {row[:2]: row[2] for row in rows.values_list("cnpj", "subclass", "quota")}
    by_fund = defaultdict(list)
    for index in indexes:
        by_fund[table["cnpj_fundo"][index], table["id_subclasse"][index] or ""].append(index)
    new = []
    for fund, places in by_fund.items():
        quota, *others = {table["vl_quota"][index] for index in places}
        if others:
            cause = msg("The file has another quota for this fund and day.")
            table.refuse_readable(places, "vl_quota", cause)
        elif quota != held.get(fund):
            if fund in held:
                subject = dated(f"{wording.cnpj(fund[0])} {fund[1]}".strip(), day)
                report.compare(subject, {"VL_QUOTA": held[fund]}, {"VL_QUOTA": quota})
            new.append((batch.pk, *fund, day, quota))
    bulk.insert(FundQuota, ["batch", "cnpj", "subclass", "day", "quota"], new)
    return len(new)
