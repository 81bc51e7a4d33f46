"""Readers of ANBIMA's daily secondary-market files, as text or Excel. Free of Django."""

import re
from dataclasses import replace

from mam.core.messages import msg
from mam.core.reading import Column, Day, Document, Number, Table, Template, Text, read_table
from mam.core.reading.kinds import Kind, squeeze
from mam.core.reading.sheet import text_of
from mam.core.reading.template import Header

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


def _extra(name: str, kind: Kind, *aliases: str) -> Column:
    return Column(name, kind, aliases=aliases, incidental=True)


FEDERAL = Template(
    (
        Column("titulo", Text(12, upper=True), unless="codigo_selic"),
        Column("data", Day(), required=True, aliases=("Data Referencia",)),
        _extra("codigo_selic", Text(12)),
        _extra("emissao", Day(), "Data Base/Emissao"),
        Column("vencimento", Day(), required=True, aliases=("Data Vencimento",)),
        _extra("taxa_compra", _FEDERAL_RATE, "Tx. Compra", "Tx. Maxima"),
        _extra("taxa_venda", _FEDERAL_RATE, "Tx. Venda", "Tx. Minima"),
        Column(
            "taxa_indicativa",
            _FEDERAL_RATE,
            required=True,
            may_be_blank=True,
            aliases=("Tx. Indicativas", "Tx. Indicativa"),
        ),
        Column(
            "pu",
            Number((10, 100_000), minimum=0),
            required=True,
            may_be_blank=True,
            aliases=("PU", "PU Indicativo"),
        ),
        _extra("desvio_padrao", _ANY_PERCENT),
        _extra(
            "intervalo_minimo",
            _FEDERAL_RATE,
            "Interv. Ind. Inf. (D0)",
            "Intervalo Indicativo Minimo (D0)",
        ),
        _extra(
            "intervalo_maximo",
            _FEDERAL_RATE,
            "Interv. Ind. Sup. (D0)",
            "Intervalo Indicativo Maximo (D0)",
        ),
        _extra(
            "intervalo_minimo_d1",
            _FEDERAL_RATE,
            "Interv. Ind. Inf. (D+1)",
            "Intervalo Indicativo Minimo (D+1)",
        ),
        _extra(
            "intervalo_maximo_d1",
            _FEDERAL_RATE,
            "Interv. Ind. Sup. (D+1)",
            "Intervalo Indicativo Maximo (D+1)",
        ),
        _extra("criterio", Text()),
    ),
    day_column="data",
    published=True,
)

DEBENTURES = Template(
    (
        Column("codigo", Text(20, upper=True), required=True, aliases=("Código",)),
        Column("data", Day(), required=True, aliases=("Data Referencia",)),
        _extra("vencimento", Day(), "Repac./ Venc."),
        Column(
            "indice",
            Text(60),
            required=True,
            may_be_blank=True,
            aliases=("Indice/ Correcao",),
            incidental=True,
        ),
        Column(
            "taxa_indicativa",
            _DEBENTURE_RATE,
            required=True,
            may_be_blank=True,
            aliases=("Taxa Indicativa",),
        ),
        Column("pu", Number(minimum=0), required=True, may_be_blank=True, aliases=("PU",)),
        _extra("taxa_compra", _DEBENTURE_RATE),
        _extra("taxa_venda", _DEBENTURE_RATE),
        _extra("desvio_padrao", _ANY_PERCENT),
        _extra(
            "intervalo_minimo",
            _ANY_PERCENT,
            "Intervalo Indicativo Minimo",
            "Intervalo Indicativo Min.",
        ),
        _extra(
            "intervalo_maximo",
            _ANY_PERCENT,
            "Intervalo Indicativo Maximo",
            "Intervalo Indicativo Max.",
        ),
        _extra("percentual_par", _ANY_PERCENT, "% PU Par", "% PU Par / % VNE", "% VNE"),
        _extra("duration", Number()),
        _extra("percentual_reune", _ANY_PERCENT, "% Reune"),
        _extra("referencia_ntnb", Day()),
        _extra("nome", Text()),
    ),
    day_column="data",
    published=True,
)


def _also(name: str, *titles: str) -> Column:
    column = DEBENTURES.column(name)
    return replace(column, aliases=(*titles, *column.aliases))


# What ANBIMA Data calls the columns that it does not name as the daily file does.
_ANBIMA_DATA = {
    column.name: column
    for column in (
        _also("codigo", "Código", "Codigo B3"),
        _also("nome", "Emissor"),
        _also("indice", "Remuneracao"),
        _also("vencimento", "Data de vencimento"),
        _also("pu", "PU Indicativo"),
        _also("duration", "Duration (dias uteis)"),
    )
}
EXPORT = Template(
    tuple(_ANBIMA_DATA.get(column.name, column) for column in DEBENTURES.columns),
    day_column="data",
    published=True,
    is_selective=True,
)

# The debentures' figures, under the names of the securitiser and of whoever must pay.
CRI_CRA = Template(
    (
        Column("data", Day(), required=True, aliases=("Data de Referencia",)),
        _extra("devedor", Text(), "Risco de Credito"),
        _extra("nome", Text(), "Emissor", "Securitizadora"),
        _extra("serie", Text()),
        _extra("emissao", Text()),
        _extra("referencia_ntnb", Day()),
        *map(EXPORT.column, ("codigo", "vencimento", "taxa_indicativa", "pu", "duration")),
        *map(DEBENTURES.column, ("taxa_compra", "taxa_venda", "desvio_padrao")),
        *map(DEBENTURES.column, ("percentual_par", "percentual_reune")),
        # It gives the rate its unit, and a blank means a fixed rate. So it is not incidental.
        replace(EXPORT.column("indice"), incidental=False),
    ),
    day_column="data",
    published=True,
)

_CERTIFICATE = re.compile(r"CR[AI]\w{8}|\d\d[A-L]\d{7}")
_CLAUSE_MARKS = re.compile(r"\s*\((?:\*+|#)\)")


def lists_certificates(header: Header) -> bool:
    """Whether a table is of CRIs and CRAs: by its debtor, or else by its first codes."""
    if "devedor" in header.present:
        return True
    column = header.template.column("codigo")
    codes = header.first_cells(column) if column.name in header.present else []
    return 2 * sum(bool(_CERTIFICATE.fullmatch(text_of(code))) for code in codes) > len(codes)


def read_federal(document: Document) -> Table:
    table = read_table(document, FEDERAL)
    for index, (name, selic) in enumerate(table.rows("titulo", "codigo_selic")):
        bond = name or BONDS_BY_SELIC_PREFIX.get((selic or "")[:4])
        if not bond:
            cause = msg("Neither a name nor a known Selic code says which bond this is.")
            table.refuse(index, "titulo", cause)
        table["titulo"][index] = bond
    return table


def read_debentures(document: Document, template: Template = DEBENTURES) -> Table:
    """Adds the column `vencida`, true for the rows of the sheet of defaulted paper."""
    table = read_table(document, template)
    table.convert("nome", lambda name: _CLAUSE_MARKS.sub("", name))
    for index, row in table.records():
        if not (row["nome"] or row["vencimento"] or row["indice"]):
            table.refuse(index, "codigo", msg("This row describes no debenture."))
    defaulted = {
        header.sheet.name
        for header in template.headers(document)
        for words in (header.sheet.name, *(text_of(cell) for row in header.above for cell in row))
        if "vencidosantecipadamente" in squeeze(words)
    }
    table.columns["vencida"] = [
        (table.sheet_of(index) or document.sheets[0].name) in defaulted
        for index in range(len(table))
    ]
    return table
