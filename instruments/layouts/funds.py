"""The `fundos` template: who each fund is, and how it is valued."""

from dataclasses import replace
from typing import Any

from instruments.fund_directory import FundDirectory
from instruments.layouts.citing import report_new_funds
from instruments.layouts.columns import FUND
from instruments.models import Audience, Fund, FundTerms, Prices, QuotaType
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.importing import Layout, Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Cnpj, Column, Table, Template, Text

TEMPLATE = Template(
    (
        replace(FUND, help=noop("The fund's name.")),
        Column(
            "cnpj",
            Cnpj(),
            help=noop("Identifies the fund, ahead of its name. A new name here renames it."),
            aliases=("cnpj do fundo",),
        ),
        Column("classe", Text(), help=noop("The class, for a fund that has several.")),
        Column(
            "tipo_cota",
            Choice(tuple(QuotaType.values)),
            help=noop("If blank, a closing quota."),
            example="fechamento",
        ),
        Column("benchmark", Text(40), help=noop("The index it is compared with."), example="CDI"),
        Column(
            "publico",
            Choice(tuple(Audience.values)),
            help=noop("Who may invest. If blank, anyone."),
        ),
        Column(
            "declaracoes",
            Text(),
            help=noop("To keep assets to maturity: where every holder's declaration is filed."),
        ),
        Column(
            "precos",
            Choice(tuple(Prices.values), {"proprios": "mam", "do custodiante": "custodiante"}),
            help=noop("Whose prices value it: ours, or its custodian's. If blank, ours."),
        ),
    )
)
# Each column, and the field of `FundTerms` that it fills.
SETTINGS = {
    "tipo_cota": "quota_type",
    "benchmark": "benchmark",
    "publico": "audience",
    "declaracoes": "declarations",
    "precos": "prices",
}


@register
class Funds(Layout):
    key = "fundos"
    label = noop("Funds")
    description = noop("Each fund's name, CNPJ and quota type. A column left out changes nothing.")
    template = TEMPLATE
    order = 10

    def check(self, table: Table) -> None:
        table.require_unique("fundo", "cnpj", "classe")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        directory = FundDirectory(batch.actor, batch.name)
        terms = CURRENT.latest(FundTerms.objects.all(), "fund_id")
        earlier = {f.pk: _by_column(f, terms.get(f.pk, FundTerms())) for f in Fund.objects.all()}
        versions = []
        rows_of: dict[int, int] = {}
        for index, row in table.records():
            try:
                fund = directory.describe(row["fundo"], row["classe"] or "", row["cnpj"] or "")
            except Refused as error:
                table.refuse(index, "fundo", error.message)
                continue
            if fund.pk in rows_of:
                cause = msg(
                    "Row %(row)s is the same fund. A class needs a name and a CNPJ of its own. "
                    "Subclasses and series share their class's, and have templates of their own.",
                    row=rows_of[fund.pk],
                )
                table.refuse(index, "fundo", cause)
                continue
            rows_of[fund.pk] = table.lines[index]
            values = earlier.get(fund.pk, {}) | {name: row[name] for name in table.present}
            given = {field: values[name] for name, field in SETTINGS.items() if values.get(name)}
            version = FundTerms(batch=batch, fund=fund, **given)
            versions.append(version)
            if fund.pk in earlier:
                report.compare(fund.full_name, earlier[fund.pk], _by_column(fund, version))
        FundTerms.objects.bulk_create(versions)
        report_new_funds(report, directory.added)


def _by_column(fund: Fund, terms: FundTerms) -> dict[str, Any]:
    identity = {"fundo": fund.name, "cnpj": fund.cnpj, "classe": fund.class_name}
    return identity | {name: str(getattr(terms, field)) for name, field in SETTINGS.items()}
