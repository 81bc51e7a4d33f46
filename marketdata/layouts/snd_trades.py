"""SND's daily sums of each debenture's trades."""

from typing import Any

from mam.core.importing import register
from mam.core.messages import msg, noop
from mam.core.reading import Column, Day, Integer, Number, Table, Template, Text
from marketdata.layouts.trade_files import CODE, ISIN, TradeFile
from marketdata.models import Trade

SND = Template(
    (
        Column("data", Day(), required=True),
        Column("codigo", CODE, required=True, aliases=("Codigo do Ativo",)),
        Column("emissor", Text(), incidental=True),
        Column("isin", ISIN, incidental=True),
        Column("quantidade", Integer(minimum=0), required=True, may_be_blank=True),
        Column("numero_negocios", Integer(), required=True, may_be_blank=True, incidental=True),
        Column("pu_minimo", Number(), incidental=True),
        Column("pu", Number(minimum=0), required=True, may_be_blank=True, aliases=("PU Medio",)),
        Column("pu_maximo", Number(), incidental=True),
        Column(
            "percentual_curva", Number(percent=True), aliases=("% PU da Curva",), incidental=True
        ),
    ),
    day_column="data",
    published=True,
)


@register
class SndTrades(TradeFile):
    key = "snd_negocios"
    label = noop("SND debenture trades")
    description = noop("Each debenture's quantity and mean PU by day, from debentures.com.br.")
    template = SND
    subject_column, keeps_odd_rows = "codigo", True
    publisher = Trade.Publisher.SND

    def check(self, table: Table) -> None:
        super().check(table)
        table.require_unique("data", "codigo")
        for index, row in table.records():
            if not (row["pu"] and row["quantidade"]):
                table.refuse(index, "pu", msg("It has no price or no quantity."))

    def particulars(self, row: dict[str, Any]) -> dict[str, Any]:
        return {"product": "DEBENTURE"}
