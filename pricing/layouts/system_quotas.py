"""The `cotas_sistema` template: the funds' quotas and net assets in another system."""

from dataclasses import replace

from instruments.fund_directory import FundDirectory
from instruments.layouts.columns import FUND
from instruments.models import Fund, SystemQuota
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Column, Day, Number, Table, Template
from marketdata.layouts.checks import check_days, warn_of_closed_days
from pricing.layouts.systems import SYSTEM, spell_systems

FIELDS = {"cota": "quota", "patrimonio": "net_assets", "contas": "accounts"}

TEMPLATE = Template(
    (
        Column("data", Day(), required=True, help=noop("The quota's date."), example="11/02/2025"),
        SYSTEM,
        replace(FUND, help=noop("A registered fund's name, CNPJ or code.")),
        Column(
            "cota",
            Number(positive=True),
            help=noop("The value of one quota, in reais."),
            example="1,23456789",
            aliases=("valor da cota",),
        ),
        Column(
            "patrimonio",
            Number(),
            help=noop("Net assets, in reais. Give these, the quota or both."),
            example="1234567,89",
            aliases=("patrimonio liquido",),
        ),
        Column("contas", Number(), help=noop("Cash and receivables less payables, in reais.")),
    ),
    day_column="data",
)


@register
class SystemQuotas(Layout):
    key = "cotas_sistema"
    label = noop("Another system's quotas")
    description = noop("The funds' quotas and net assets in another system, to compare with ours.")
    template = TEMPLATE
    # After every file that registers funds.
    order = 80

    def check(self, table: Table) -> None:
        check_days(table)
        warn_of_closed_days(table, (index for index, _ in table.records()))

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        directory = FundDirectory(batch.actor)

        def fund_id(text: str) -> int:
            if fund := directory.find(text):
                return fund.pk
            raise Refused(msg("No fund goes by %(name)s. Register it first.", name=text))

        spell_systems(table)
        table.convert("fundo", fund_id)
        for index, given in enumerate(table.rows("cota", "patrimonio")):
            if given == (None, None):
                table.refuse(index, "cota", msg("Give the quota, the net assets or both."))
        table.raise_problems()
        table.require_unique("data", "sistema", "fundo")
        table.raise_problems()
        funds = Fund.objects.in_bulk(set(table["fundo"]))
        saved = SystemQuota.objects.filter(day__range=table.span("data"))
        earlier = CURRENT.latest(saved, "fund_id", "day", "system")
        rows = []
        for _, row in table.records():
            key, figures = (row["fundo"], row["data"], row["sistema"]), {n: row[n] for n in FIELDS}
            if old := earlier.get(key):
                before = {name: getattr(old, field) for name, field in FIELDS.items()}
                report.compare(dated(funds[row["fundo"]], row["data"]), before, figures)
            rows.append((batch.pk, *key, *figures.values()))
        bulk.insert(SystemQuota, ["batch", *SystemQuota.KEY, *FIELDS.values()], rows)
