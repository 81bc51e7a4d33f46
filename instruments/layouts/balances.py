"""The `saldos` template: cash, accounts and the number of quotas."""

from decimal import Decimal

from instruments.layouts.citing import cite_funds
from instruments.layouts.columns import FUND, STANDING_DAY
from instruments.models import Balance
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import BadFile, Column, Number, Table, Template

AMOUNTS = {"caixa": "cash", "a_receber": "receivable", "a_pagar": "payable"}
FIELDS = AMOUNTS | {"cotas": "quotas"}

TEMPLATE = Template(
    (
        FUND,
        STANDING_DAY,
        Column("caixa", Number(), help=noop("Cash, in reais."), example="25000,50"),
        Column("a_receber", Number(), help=noop("Amounts receivable, in reais."), example="0"),
        Column(
            "a_pagar",
            Number(),
            help=noop("Amounts payable, accrued fees included, as a positive figure."),
            example="1200,75",
        ),
        Column(
            "cotas",
            Number(positive=True),
            help=noop("The number of quotas. Without it, no quota is computed."),
            example="1000000",
            aliases=("quantidade de cotas",),
        ),
    ),
    day_column="data",
)


@register
class Balances(Layout):
    key = "saldos"
    label = noop("Balances")
    description = noop("Each fund's cash, accounts and number of quotas. A blank amount is zero.")
    template = TEMPLATE

    def check(self, table: Table) -> None:
        if not table.present & FIELDS.keys():
            raise BadFile(
                msg(
                    "Columns are missing. Positions need codigo and quantidade; balances need "
                    "caixa, a_receber, a_pagar or cotas."
                )
            )
        table.require_unique("fundo", "data")
        for index, row in table.records():
            for name in ("a_receber", "a_pagar"):
                if row[name] and row[name] < 0:
                    cause = msg("A negative amount here has the opposite effect on net assets.")
                    table.warn(index, name, cause)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        funds = cite_funds(batch, table, report)
        # Checked again now that funds are ids: a name and a CNPJ may be the same fund.
        table.require_unique("fundo", "data")
        same_days = Balance.objects.filter(day__range=table.span("data"))
        earlier = CURRENT.latest(same_days, "fund_id", "day")
        rows = []
        for _, row in table.records():
            fund, day = funds[row["fundo"]], row["data"]
            values = {name: row[name] or Decimal(0) for name in AMOUNTS} | {"cotas": row["cotas"]}
            if old := earlier.get((fund.pk, day)):
                before = {name: getattr(old, field) for name, field in FIELDS.items()}
                report.compare(dated(fund, day), before, values)
            rows.append((batch.pk, fund.pk, day, *values.values()))
        bulk.insert(Balance, ["batch", "fund", "day", *FIELDS.values()], rows)
