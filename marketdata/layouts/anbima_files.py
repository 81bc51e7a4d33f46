"""Readers of ANBIMA's daily secondary-market files, as text or Excel. Free of Django."""

import re

from mam.core.messages import msg
from mam.core.reading import Column, Day, Document, Number, Table, Template, Text, read_table
from mam.core.reading.kinds import squeeze
from mam.core.reading.sheet import text_of

# The Excel file has a sheet for each bond, whose rows name it only by its Selic code.
BONDS_BY_SELIC_PREFIX = {
    "1000": "LTN",
    "2101": "LFT",
    "7601": "NTN-B",
    "7701": "NTN-C",
    "9501": "NTN-F",
}

_FEDERAL_RATE = Number(plausible=(-10, 60), percent=True, minimum=-99)
# A spread, a real rate or a percentage of the DI; distressed paper goes far beyond these.
_DEBENTURE_RATE = Number(plausible=(-50, 900), percent=True)
_ANY_PERCENT = Number(percent=True)

FEDERAL = Template(
    (
        Column("titulo", Text(12, upper=True)),
        Column("data", Day(), required=True, aliases=("Data Referencia",)),
        Column("codigo_selic", Text(12)),
        Column("emissao", Day(), aliases=("Data Base/Emissao",)),
        Column("vencimento", Day(), required=True, aliases=("Data Vencimento",)),
        Column("taxa_compra", _FEDERAL_RATE, aliases=("Tx. Compra", "Tx. Maxima")),
        Column("taxa_venda", _FEDERAL_RATE, aliases=("Tx. Venda", "Tx. Minima")),
        Column(
            "taxa_indicativa",
            _FEDERAL_RATE,
            required=True,
            may_be_blank=True,
            aliases=("Tx. Indicativas", "Tx. Indicativa"),
        ),
        Column("pu", Number((10, 100_000), positive=True), required=True, may_be_blank=True),
        Column("desvio_padrao", _ANY_PERCENT),
        Column(
            "intervalo_minimo",
            _FEDERAL_RATE,
            aliases=("Interv. Ind. Inf. (D0)", "Intervalo Indicativo Minimo (D0)"),
        ),
        Column(
            "intervalo_maximo",
            _FEDERAL_RATE,
            aliases=("Interv. Ind. Sup. (D0)", "Intervalo Indicativo Maximo (D0)"),
        ),
        Column(
            "intervalo_minimo_d1",
            _FEDERAL_RATE,
            aliases=("Interv. Ind. Inf. (D+1)", "Intervalo Indicativo Minimo (D+1)"),
        ),
        Column(
            "intervalo_maximo_d1",
            _FEDERAL_RATE,
            aliases=("Interv. Ind. Sup. (D+1)", "Intervalo Indicativo Maximo (D+1)"),
        ),
        Column("criterio", Text()),
    ),
    day_column="data",
    published=True,
)

DEBENTURES = Template(
    (
        Column("codigo", Text(20, upper=True), required=True),
        Column("data", Day(), required=True, aliases=("Data Referencia",)),
        Column("vencimento", Day(), aliases=("Repac./ Venc.",)),
        Column("indice", Text(60), required=True, may_be_blank=True, aliases=("Indice/ Correcao",)),
        Column("taxa_indicativa", _DEBENTURE_RATE, required=True, may_be_blank=True),
        Column("pu", Number(minimum=0), required=True, may_be_blank=True),
        Column("taxa_compra", _DEBENTURE_RATE),
        Column("taxa_venda", _DEBENTURE_RATE),
        Column("desvio_padrao", _ANY_PERCENT),
        Column(
            "intervalo_minimo",
            _ANY_PERCENT,
            aliases=("Intervalo Indicativo Minimo", "Intervalo Indicativo Min."),
        ),
        Column(
            "intervalo_maximo",
            _ANY_PERCENT,
            aliases=("Intervalo Indicativo Maximo", "Intervalo Indicativo Max."),
        ),
        Column("percentual_par", _ANY_PERCENT, aliases=("% PU Par", "% PU Par / % VNE", "% VNE")),
        Column("duration", Number()),
        Column("percentual_reune", _ANY_PERCENT, aliases=("% Reune",)),
        Column("referencia_ntnb", Day()),
        Column("nome", Text()),
    ),
    day_column="data",
    published=True,
)

_CLAUSE_MARKS = re.compile(r"\s*\((?:\*+|#)\)")


def read_federal(document: Document) -> Table:
    table = read_table(document, FEDERAL)
    for index, row in table.records():
        bond = row["titulo"] or BONDS_BY_SELIC_PREFIX.get((row["codigo_selic"] or "")[:4])
        if not bond:
            cause = msg("Neither a name nor a known Selic code says which bond this is.")
            table.refuse(index, "titulo", cause)
        table["titulo"][index] = bond
    return table


def read_debentures(document: Document) -> Table:
    """Adds the column `vencida`, true for the rows of the sheet of defaulted paper."""
    table = read_table(document, DEBENTURES)
    table.convert("nome", lambda name: _CLAUSE_MARKS.sub("", name))
    for index, row in table.records():
        if not (row["nome"] or row["vencimento"] or row["indice"]):
            table.refuse(index, "codigo", msg("This row describes no debenture."))
    defaulted = {
        header.sheet.name
        for header in DEBENTURES.headers(document)
        for words in (header.sheet.name, *(text_of(cell) for row in header.above for cell in row))
        if "vencidosantecipadamente" in squeeze(words)
    }
    table.columns["vencida"] = [
        (table.sheet_of(index) or document.sheets[0].name) in defaulted
        for index in range(len(table))
    ]
    return table
