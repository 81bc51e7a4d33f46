"""SND's PU Histórico: each debenture's PU par, by SND's own reading of its deed."""

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Column, Day, Number, Table, Template, Text
from marketdata.layouts.checks import check_days
from marketdata.layouts.trade_files import CODE
from marketdata.models import PublishedPar

_AMOUNT = Number(minimum=0)
TEMPLATE = Template(
    (
        Column("Data do PU", Day(), required=True),
        Column("Ativo", CODE, required=True),
        Column("Valor Nominal", _AMOUNT, required=True, may_be_blank=True, incidental=True),
        Column("Juros", Number(), required=True, may_be_blank=True, incidental=True),
        Column("Prêmio", Number(), incidental=True),
        Column("Preço Unitário", _AMOUNT, required=True, may_be_blank=True),
        Column("Critério de Cálculo", Text(), incidental=True),
        Column("Situação", Text(), incidental=True),
    ),
    day_column="Data do PU",
    published=True,
)


@register
class SndPar(Layout):
    key = "snd_pu_par"
    label = noop("SND PU par")
    description = noop(
        "PU Histórico, from debentures.com.br. It prices nothing: MaM's own PU par is checked "
        "against it."
    )
    template = TEMPLATE
    subject_column = "Ativo"

    def check(self, table: Table) -> None:
        check_days(table, "Data do PU")
        table.require_unique("Data do PU", "Ativo")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        same_days = PublishedPar.objects.filter(day__range=table.span("Data do PU"))
        earlier = CURRENT.latest(same_days, *PublishedPar.KEY)
        rows = [row for row in table.rows("Ativo", "Data do PU", "Preço Unitário") if row[2]]
        for code, day, pu in rows:
            if old := earlier.get((code, day)):
                report.compare(dated(code, day), {"pu": old.pu}, {"pu": pu})
        if blank := len(table) - len(rows):
            report.warnings.add(msg("Rows with no PU were left out: %(count)s.", count=blank))
        bulk.insert(PublishedPar, ["batch", "code", "day", "pu"], ((batch.pk, *r) for r in rows))
