"""The `energia` template: the PLD and regional forward curves."""

from instruments.products.derivatives import REGION_KIND
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import noop
from mam.core.models import Batch
from mam.core.reading import Column, Day, Number, Table, Template
from marketdata.layouts.checks import check_days
from marketdata.models import ElectricityPrice

MONTH_HELP = noop("For a forward price, any day of its month of supply. Blank for the PLD.")


@register
class ElectricityPrices(Layout):
    key = "energia"
    label = noop("Electricity prices")
    description = noop("The PLD and each region's forward curve, in reais a MWh.")
    template = Template(
        (
            Column("submercado", REGION_KIND, True, help=noop("Electricity region"), example="SE"),
            Column("data", Day(), True, help=noop("The price's date."), example="11/02/2025"),
            Column(
                "preco",
                Number((20, 3000), positive=True),
                required=True,
                help=noop("In reais a MWh."),
                example="185,40",
            ),
            Column("mes_suprimento", Day(), help=MONTH_HELP, example="01/06/2025"),
        ),
        day_column="data",
    )

    def check(self, table: Table) -> None:
        check_days(table)
        table.convert("mes_suprimento", lambda day: day.replace(day=1))
        table.require_unique("submercado", "mes_suprimento", "data")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        held = ElectricityPrice.objects.filter(day__range=table.span("data"))
        earlier, rows = CURRENT.latest(held, *ElectricityPrice.KEY), []
        for _, row in table.records():
            key = row["submercado"], row["mes_suprimento"], row["data"]
            if old := earlier.get(key):
                name = f"{old.region} {old.month:%m/%Y}" if old.month else f"PLD {old.region}"
                report.compare(dated(name, old.day), {"preco": old.price}, {"preco": row["preco"]})
            rows.append((batch.pk, *key, row["preco"]))
        bulk.insert(ElectricityPrice, ["batch", *ElectricityPrice.KEY, "price"], rows)
