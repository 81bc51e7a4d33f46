"""The Banco Central's monthly file of trades in federal bonds, as Selic registered them."""

from typing import Any

from instruments.products import federal_code
from mam.core.importing import Report, register
from mam.core.importing.report import listed
from mam.core.messages import msg, noop
from mam.core.reading import BadFile, Column, Day, Integer, Number, Problem, Table, Template, Text
from marketdata.layouts.checks import ZERO
from marketdata.layouts.trade_files import ISIN, RATE, ByKey, TradeFile, by_key, figures
from marketdata.models import Trade

# By Selic code. A stripped coupon or principal has its bond's name and maturity, and another code.
_WHOLE_BONDS = {
    100000: "LTN",
    210100: "LFT",
    760100: "NTN-B",
    760199: "NTN-B",
    770100: "NTN-C",
    950199: "NTN-F",
}

TEMPLATE = Template(
    (
        Column("data", Day(), required=True, aliases=("DATA MOV",)),
        Column("sigla", Text(20, upper=True), required=True),
        Column("codigo_selic", Integer(), required=True, aliases=("CODIGO",)),
        Column("isin", ISIN, aliases=("CODIGO ISIN",), incidental=True),
        Column("emissao", Day(), incidental=True),
        Column("vencimento", Day(), required=True),
        Column("operacoes", Integer(), aliases=("NUM DE OPER",), incidental=True),
        Column("quantidade", Integer(minimum=1), required=True, aliases=("QUANT NEGOCIADA",)),
        Column("pu", Number(minimum=0), required=True, may_be_blank=True, aliases=("PU MED",)),
        Column("taxa", RATE, aliases=("TAXA MED",), incidental=True),
    ),
    day_column="data",
    published=True,
    is_selective=True,
)


@register
class SelicTrades(TradeFile):
    key = "bcb_negocios"
    label = noop("Banco Central trades in federal bonds")
    description = noop(
        "Each bond's quantity and mean PU by day, such as NegE202502.CSV or its zip. Stripped "
        "coupons and principals are left out."
    )
    template = TEMPLATE
    subject_column = "codigo"
    publisher = Trade.Publisher.BCB
    file_names = r"Neg[ET]\d{6}"

    def check(self, table: Table) -> None:
        table.columns["codigo"] = [
            federal_code(name, maturity) if name and maturity else None
            for name, maturity in table.rows("sigla", "vencimento")
        ]
        table.raise_problems()
        _keep_whole_bonds(table)
        super().check(table)
        for index, row in table.records():
            if not row["pu"]:
                table.refuse_readable([index], "pu", msg("It has no price or no quantity."))
            elif row["taxa"] == 0 and row["sigla"] != "LFT":
                table.leave_blank(index, "taxa", ZERO)
        # A bond that was issued more than once has a row for each issue.
        table.require_unique("data", "codigo", "codigo_selic", "emissao", "isin")

    def particulars(self, row: dict[str, Any]) -> dict[str, Any]:
        return {"product": row["sigla"]}

    def to_store(
        self, trades: list[Trade], earlier: ByKey, table: Table, report: Report
    ) -> list[Trade]:
        """The month's file comes again each day. Its earlier days must not outdate their runs."""
        groups = by_key(trades).items()
        news = (rows for key, rows in groups if figures(rows) != figures(earlier.get(key, [])))
        return [trade for rows in news for trade in rows]


def _keep_whole_bonds(table: Table) -> None:
    kinds = list(table.rows("sigla", "codigo_selic"))
    others = [(name, code) for name, code in kinds if _WHOLE_BONDS.get(code) != name]
    if len(others) == len(kinds):
        raise BadFile(msg("The file has no trade in a whole LTN, LFT, NTN-B, NTN-C or NTN-F."))
    if others:
        table.keep(i for i, (name, code) in enumerate(kinds) if _WHOLE_BONDS.get(code) == name)
        note = msg(
            "Rows of strips and rare bonds were left out (%(count)s): %(names)s.",
            count=len(others),
            names=listed(f"{name} {code}" for name, code in sorted(set(others))),
        )
        table.warnings.append(Problem(note))
