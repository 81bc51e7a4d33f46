"""The `series_fidc`, `subordinacao_fidc` and `recuperacoes` templates."""

from dataclasses import replace
from decimal import Decimal

from instruments import fidc_services as services
from instruments.layouts.citing import cite_funds
from instruments.layouts.columns import CODE, FUND, STANDING_DAY
from instruments.models import MinimumSubordination, Projection, SeriesSet, Tier
from instruments.products import INDEX_SPELLINGS
from instruments.usual_rates import least_paid
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Column, Day, Number, Table, Template, Text
from mam.core.reading.column_types import warn_of_fractions

# The fields of `QuotaSeries`, and their columns.
SERIES_COLUMNS = {
    "name": "serie",
    "tier": "subordinacao",
    "quotas": "quantidade_cotas",
    "known_value": "valor_cota",
    "index": "indexador",
    "index_percent": "percentual",
    "rate": "taxa",
    "code": "codigo",
}
PROJECTION_COLUMNS = {
    "bought": "aquisicao",
    "cost": "valor_aquisicao",
    "late_since": "atraso_desde",
    "documented_change": "mudanca_documentada",
}
MINIMUM_COLUMNS = {"total": "subordinacao_minima", "junior": "subordinacao_junior_minima"}
_TIERS = {"subordinado": "subordinada", "junior": "subordinada", "mezzanine": "mezanino"}
_INDEXES = {k: v for k, v in INDEX_SPELLINGS.items() if v in services.SERIES_INDEXES}


@register
class Series(Layout):
    key = services.SERIES
    label = noop("FIDC series")
    description = noop("All of a FIDC's series. Send them again after an issue or amortisation.")
    template = Template(
        (
            FUND,
            STANDING_DAY,
            Column("serie", Text(100), True, help=noop("The series' name."), example="Júnior"),
            Column(
                "subordinacao",
                Choice(tuple(Tier.values), _TIERS),
                required=True,
                help=noop("Its place in the order of payment."),
                example="subordinada",
            ),
            Column(
                "quantidade_cotas",
                Number(),
                required=True,
                help=noop("The number of quotas."),
                example="2000",
                aliases=("cotas",),
            ),
            Column("valor_cota", Number(), help=noop("One quota's value on this date.")),
            Column(
                "indexador",
                Choice(services.SERIES_INDEXES, _INDEXES),
                help=noop("The index of the target rate."),
            ),
            Column("percentual", Number((50, 300), True), help=noop("Of the index. Blank is 100.")),
            Column(
                "taxa", Number((0, 60), True), help=noop("In % a year: fixed, or over the index.")
            ),
            replace(
                CODE, required=False, example="", help=noop("The code by which funds hold it.")
            ),
        ),
        day_column="data",
        whole=("fundo", "data"),
    )

    def check(self, table: Table) -> None:
        table.require_unique("fundo", "data", "serie")
        warn_of_fractions(table, "taxa", enumerate(map(least_paid, table["indexador"])))
        for index, _ in list(table.records()):
            for field, fault in services.series_faults(_series(table, index)):
                table.refuse(index, SERIES_COLUMNS[field], fault)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        funds = cite_funds(batch, table, report)
        table.require_unique("fundo", "data", "serie")
        earlier = CURRENT.latest(SeriesSet.objects.filter(fund__in=funds), "fund_id", "day")
        for (pk, day), indexes in table.groups("fundo", "data").items():
            rows = [_series(table, index) for index in indexes]
            if all(row["tier"] != Tier.SUBORDINATED for row in rows):
                table.refuse(indexes[0], "subordinacao", services.NO_SUBORDINATED)
            if (pk, day) in earlier:
                _report_replaced(report, dated(funds[pk], day))
            services.store_series(batch, funds[pk], day, rows)


def _series(table: Table, index: int) -> services.Row:
    row = {field: table[column][index] for field, column in SERIES_COLUMNS.items()}
    return row | {"index": row["index"] or "", "code": row["code"] or ""}


def _report_replaced(report: Report, subject: object) -> None:
    report.changes.add(msg("%(subject)s: the earlier rows were replaced.", subject=subject))


@register
class Minimums(Layout):
    key = services.MINIMUMS
    label = noop("Minimum subordination")
    description = noop("What each FIDC's regulation requires, from a date on.")
    template = Template(
        (
            FUND,
            STANDING_DAY,
            Column(
                "subordinacao_minima",
                Number((1, 95), True),
                required=True,
                may_be_blank=True,
                help=noop("Mezzanine and subordinated series, in % of net assets. Blank is none."),
                example="25",
                aliases=("indice de subordinacao minimo",),
            ),
            Column(
                "subordinacao_junior_minima",
                Number((1, 95), True),
                help=noop("The subordinated series alone, in % of net assets."),
                example="10",
            ),
        ),
        day_column="data",
    )

    def check(self, table: Table) -> None:
        for index, row in list(table.records()):
            for field, fault in services.minimum_faults(**_minimums(row)):
                table.refuse(index, MINIMUM_COLUMNS[field], fault)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        funds = cite_funds(batch, table, report)
        table.require_unique("fundo", "data")
        stored = MinimumSubordination.objects.filter(fund__in=funds)
        earlier = CURRENT.latest(stored, "fund_id", "day")
        for _, row in table.records():
            fund, day = funds[row["fundo"]], row["data"]
            if old := earlier.get((fund.pk, day)):
                before = {column: getattr(old, name) for name, column in MINIMUM_COLUMNS.items()}
                report.compare(dated(fund, day), before, {name: row[name] for name in before})
            MinimumSubordination.objects.create(batch=batch, fund=fund, day=day, **_minimums(row))


def _minimums(row: services.Row) -> dict[str, Decimal | None]:
    return {field: row[column] for field, column in MINIMUM_COLUMNS.items()}


@register
class Recoveries(Layout):
    key = services.PROJECTIONS
    label = noop("Expected recoveries")
    description = noop("All the recoveries and legal costs expected of a FIDC-NP's portfolio.")
    template = Template(
        (
            FUND,
            STANDING_DAY,
            Column(
                "carteira", Text(100), True, help=noop("The portfolio's name."), example="Lote 1"
            ),
            Column(
                "aquisicao",
                Day(),
                True,
                help=noop("When the fund bought it."),
                example="11/02/2025",
            ),
            Column(
                "valor_aquisicao",
                Number(positive=True),
                required=True,
                help=noop("What the fund paid for the whole portfolio."),
                example="100000,00",
            ),
            Column(
                "data_fluxo", Day(), True, help=noop("When it is expected."), example="11/02/2026"
            ),
            Column(
                "recuperacao",
                Number(minimum=0),
                required=True,
                may_be_blank=True,
                help=noop("The recovery expected on that date."),
                example="140000,00",
            ),
            Column(
                "custo_juridico",
                Number(minimum=0),
                help=noop("Legal costs expected on that date, net of reimbursements."),
                example="8000,00",
            ),
            Column("atraso_desde", Day(), help=noop("Over 360 days late, it is in write-off.")),
            Column(
                "mudanca_documentada",
                Text(),
                help=noop("What changed and where it is filed. Only this lifts a value from zero."),
            ),
        ),
        day_column="data",
        whole=("fundo", "data", "carteira"),
    )

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        funds = cite_funds(batch, table, report)
        table.require_unique("fundo", "data", "carteira", "data_fluxo")
        stored = Projection.objects.filter(fund__in=funds)
        earlier = CURRENT.latest(stored, "fund_id", "day", "name")
        for (pk, day, name), indexes in table.groups("fundo", "data", "carteira").items():
            fields = {f: _one_value(table, c, indexes) for f, c in PROJECTION_COLUMNS.items()}
            fields["documented_change"] = fields["documented_change"] or ""
            projection = Projection(fund=funds[pk], day=day, name=name, **fields)
            flows = []
            for index in indexes:
                recovery, cost = (table[c][index] for c in ("recuperacao", "custo_juridico"))
                flow = table["data_fluxo"][index], recovery or services.ZERO, cost or services.ZERO
                flows.append(flow)
                for fault in services.projection_faults(projection, [flow]):
                    table.refuse(index, "", fault)
            if (pk, day, name) in earlier:
                _report_replaced(report, dated(f"{funds[pk]}, {name}", day))
            services.store_projection(batch, projection, flows)


def _one_value(table: Table, column: str, indexes: list[int]) -> object:
    """The one value that a portfolio's rows give in this column. Blank cells are ignored."""
    values = table[column]
    filled = [index for index in indexes if values[index] is not None]
    for index in filled:
        if values[index] != values[filled[0]]:
            row = str(table.lines[filled[0]])
            cause = msg("Row %(row)s has another value for the same portfolio.", row=row)
            table.refuse(index, column, cause)
    return values[filled[0]] if filled else None
