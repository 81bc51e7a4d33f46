"""The `subclasses` template: the quotas and payables of a class's subclasses."""

from dataclasses import replace
from typing import Any

from instruments import subclasses
from instruments.layouts.citing import cite_funds
from instruments.layouts.columns import FUND, STANDING_DAY, YES_OR_NO
from instruments.models import SubclassSet
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Column, Document, Number, Table, Template, Text

# The fields of `subclasses.Row`, and their columns.
COLUMNS = {
    "name": "subclasse",
    "quotas": "cotas",
    "known_quota": "valor_cota",
    "payable": "a_pagar",
    "expenses": "despesas",
    "in_balance": "no_saldo",
    "cvm_id": "id_subclasse",
    "isin": "isin",
}

TEMPLATE = Template(
    (
        replace(FUND, help=noop("The class that has the portfolio: its name or its CNPJ.")),
        STANDING_DAY,
        Column("subclasse", Text(100), True, help=noop("The subclass's name."), example="Varejo"),
        Column(
            "cotas",
            Number(positive=True),
            required=True,
            help=noop("The number of quotas."),
            example="400000",
            aliases=("quantidade de cotas", "quantidade_cotas"),
        ),
        Column(
            "valor_cota",
            Number(positive=True),
            required=True,
            help=noop("Its last known quota. It fixes the subclass's part of the portfolio."),
            example="1,52",
        ),
        Column(
            "a_pagar",
            Number(),
            help=noop("What this subclass alone owes, such as its accrued fees."),
            example="850,40",
        ),
        Column(
            "despesas",
            Number(),
            help=noop("What it alone was charged since that quota. Blank is nothing."),
            example="42,52",
        ),
        Column(
            "no_saldo",
            YES_OR_NO,
            help=noop("Whether the class's balance already counts what it owes. Blank is no."),
        ),
        Column(
            "id_subclasse", Text(30, upper=True), help=noop("CVM's identifier of the subclass.")
        ),
        Column("isin", Text(12, upper=True), help=noop("Checked against its last digit.")),
    ),
    day_column="data",
    whole=("fundo", "data"),
)


@register
class Subclasses(Layout):
    key = subclasses.KIND
    label = noop("Subclasses")
    description = noop("All of a class's subclasses. Send them with each of its balances.")
    template = TEMPLATE

    def fit(self, document: Document) -> tuple[int, int] | None:
        """Without the subclass's name, these columns are a fund's balance."""
        named = (one.fit for one in TEMPLATE.headers(document) if "subclasse" in one.present)
        return max(named, default=None)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        funds = cite_funds(batch, table, report)
        same_days = SubclassSet.objects.filter(fund__in=funds, day__range=table.span("data"))
        earlier = CURRENT.latest(same_days, "fund_id", "day")
        for (pk, day), indexes in table.groups("fundo", "data").items():
            rows = [_row(table, index) for index in indexes]
            for place, field, fault in subclasses.faults(rows):
                table.refuse(indexes[place], COLUMNS[field], fault)
            if old := earlier.get((pk, day)):
                before, after = (
                    {row.name: _by_column(row) for row in side}
                    for side in (subclasses.rows_of(old), rows)
                )
                for name, values in before.items():
                    subject = dated(f"{funds[pk]} / {name}", day)
                    if name in after:
                        report.compare(subject, values, after[name])
                    else:
                        gone = msg("%(subject)s: the file no longer lists it.", subject=subject)
                        report.changes.add(gone)
            subclasses.store(batch, funds[pk], day, rows)


def _row(table: Table, index: int) -> subclasses.Row:
    cells = {field: table[column][index] for field, column in COLUMNS.items()}
    cells["in_balance"] = cells["in_balance"] == "sim"
    return subclasses.Row(**{field: cell for field, cell in cells.items() if cell is not None})


def _by_column(row: subclasses.Row) -> dict[str, Any]:
    values = dict(zip(COLUMNS.values(), row, strict=True))
    return values | {"no_saldo": "sim" if row.in_balance else "nao"}
