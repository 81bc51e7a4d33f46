"""ANBIMA's credit curves: spreads over the DI by term, with a column for each rating."""

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import BadFile, Column, Day, Number, Table, Template
from marketdata.layouts.checks import ZERO, check_days, warn_of_closed_days
from marketdata.models import CreditCurve, Curve

GRADES = ("AAA", "AA", "A")
DU_A_YEAR = 252


def _spreads_of(grade: str) -> Column:
    kind = Number(plausible=(-2, 20), percent=True, minimum=-50, maximum=100)
    aliases = (f"Spread {grade} (%)", f"Spread {grade}", f"Rating {grade}")
    return Column(grade, kind, required=True, may_be_blank=True, aliases=aliases, incidental=True)


TEMPLATE = Template(
    (
        Column(
            "anos",
            Number(positive=True, maximum=50),
            required=True,
            aliases=("Vertice (anos)", "Vertices (anos)", "Vertice", "Vertices", "Prazo (anos)"),
        ),
        *map(_spreads_of, GRADES),
        Column("data", Day(), required=True, aliases=("Data Referencia", "Data de Referencia")),
    ),
    day_column="data",
    published=True,
    is_selective=True,
)


@register
class CreditCurves(Layout):
    key = "anbima_curvas_credito"
    label = noop("ANBIMA credit curves")
    description = noop(
        "Spreads over the DI for AAA, AA and A, by term in years. The file may have its date "
        "only in its name."
    )
    template = TEMPLATE
    file_names = r"CurvasCredito"

    def check(self, table: Table) -> None:
        check_days(table)
        for grade in GRADES:
            for index in table.where(grade, [0]):
                table.leave_blank(index, grade, ZERO)
        # An unreadable spread is only left blank, but two rows of one term must agree on it.
        table.incidental.clear()
        table.require_unique("data", "anos")
        warn_of_closed_days(table, (index for index, _ in table.records()))

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        same_days = CreditCurve.objects.filter(day__range=table.span("data"))
        earlier = CURRENT.latest(same_days, "grade", "day")
        rows = []
        for (day,), indexes in table.groups("data").items():
            for grade in GRADES:
                spreads = {
                    round(table["anos"][index] * DU_A_YEAR): table[grade][index]
                    for index in indexes
                    if table[grade][index] is not None
                }
                if not spreads:
                    continue
                if old := earlier.get((grade, day)):
                    sides = (old.vertices, spreads.items())
                    by_term = ({f"{du} du": spread for du, spread in side} for side in sides)
                    report.compare(dated(grade, day), *by_term)
                rows.append((batch.pk, grade, day, Curve.pack(list(spreads.items()))))
        if not rows:
            raise BadFile(msg("The file has no figure for %(names)s.", names=", ".join(GRADES)))
        bulk.insert(CreditCurve, ["batch", "grade", "day", "points"], rows)
