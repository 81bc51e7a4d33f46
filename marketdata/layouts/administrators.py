"""The `cotas_administrador` template: quotas as each fund's administrator gives them."""

from instruments.layouts.citing import cite_assets
from instruments.layouts.columns import CODE
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import noop
from mam.core.models import Batch
from mam.core.reading import Column, Day, Number, Table, Template, Text
from marketdata.layouts.checks import check_days
from marketdata.models import StatedValue


@register
class AdministratorQuotas(Layout):
    key = "cotas_administrador"
    label = noop("Administrators' quotas")
    description = noop("Quotas of the funds that are held. On the same date they replace CVM's.")
    template = Template(
        (
            Column(
                "data", Day(), required=True, help=noop("The quota's date."), example="11/02/2025"
            ),
            CODE,
            Column(
                "cota",
                Number(positive=True),
                required=True,
                help=noop("The value of one quota, in reais."),
                example="1,23456789",
                aliases=("valor da cota",),
            ),
            Column("administrador", Text(), help=noop("The fund's administrator.")),
        ),
        day_column="data",
    )

    def check(self, table: Table) -> None:
        check_days(table)
        table.require_unique("data", "codigo")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        cite_assets(batch, table, report)
        kind, days = StatedValue.Kind.QUOTA.value, table.span("data")
        held = CURRENT.latest(StatedValue.objects.filter(kind=kind, day__range=days), "code", "day")
        rows = []
        for _, row in table.records():
            code, day, quota = row["codigo"], row["data"], row["cota"]
            if old := held.get((code, day)):
                report.compare(dated(code, day), {"cota": old.value}, {"cota": quota})
            # A file that repeats a confirmed quota does not take the confirmation back.
            confirmed = bool(old and old.confirmed and old.value == quota)
            rows.append(
                (batch.pk, code, kind, day, quota, 1, row["administrador"] or "", confirmed)
            )
        fields = ["batch", *StatedValue.KEY, "value", "units", "author", "confirmed"]
        bulk.insert(StatedValue, fields, rows)
