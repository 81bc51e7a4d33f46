"""Futures, forwards and swaps."""

from decimal import Decimal

from tests.made_up import load
from tests.release.book.common import (
    BROKERS,
    DAY,
    SESSIONS,
    START,
    drifting,
    rows,
    table,
    vendor_prices,
)

# The settlement of DAY and its daily step, the currency, and the rate of a rate future.
SETTLEMENTS = {
    "DI1F27": ("78355.12", "21.37", "BRL", "14.550"),
    "DAPK27": ("84810.45", "9.12", "BRL", "7.950"),
    "DDIF26": ("95785.31", "-31.08", "USD", "5.460"),
    "WDOK25": ("5752.500", "-6.500", "BRL", ""),
    "BGIK25": ("313.20", "0.45", "BRL", ""),
    "BGIV25": ("331.75", "0.30", "BRL", ""),
    "ICFU25": ("468.90", "-1.85", "USD", ""),
}
# B3's previous settlement is given only for these. The others' is worked out.
WITH_PREVIOUS = ("WDOK25", "BGIK25")
UNSETTLED = ("DI1N26", "DI1F28", "DI1F29", "DDIF27", "DOLZ25", "INDM25", "BGIZ25", "OZ1N25")


def store():
    _futures()
    _forwards()
    _swaps()


def _futures():
    rows("codigo;tipo", ((code, "FUTURO") for code in (*SETTLEMENTS, *UNSETTLED)))
    for day in SESSIONS:
        reports = "".join(_report(day, code) for code in SETTLEMENTS)
        load(
            f'<?xml version="1.0"?><Document><BizGrpDtls><TtlNbOfMsg>{len(SETTLEMENTS)}'
            f"</TtlNbOfMsg><BizGrpTp>BVBG.187.01</BizGrpTp></BizGrpDtls>{reports}</Document>",
            "ajustes.xml",
        )
    vendor_prices("""
        codigo;taxa
        DI1N26;14,71
    """)
    rows("data;contribuidor;codigo;taxa", ((DAY, name, "DI1F29", "14,4") for name in BROKERS))


def _report(day, code):
    last, step, currency, rate = SETTLEMENTS[code]
    price = dict(drifting(last, step))[day]
    more = f"<AdjstdQtTax>{rate}</AdjstdQtTax>" if rate else ""
    if code in WITH_PREVIOUS:
        more += f"<PrvsAdjstdQt>{price - Decimal(step)}</PrvsAdjstdQt>"
    return (
        f"<PricRpt><Dt>{day}</Dt><TckrSymb>{code}</TckrSymb>"
        f'<AdjstdQt Ccy="{currency}">{price}</AdjstdQt>{more}</PricRpt>'
    )


def _forwards():
    table(
        """
        codigo;tipo;vencimento;ativo_objeto;preco_exercicio;taxa;tamanho_contrato;moeda
        ZZTERMO-ACAO;TERMO_ACAO;2025-06-16;ZZAA3;32,1;13,9
        ZZTERMO-TITULO;TERMO_TITULO;2025-08-01;NTN-F 2027-01-01;950
        ZZTERMO-OURO;TERMO_OURO;2025-07-01;;570;;250
        ZZNDF-CURTO;TERMO_MOEDA;2025-05-02;USD;5,85
        ZZNDF-LONGO;TERMO_MOEDA;2026-01-02;USD;6,05
        ZZNDF-EUR;TERMO_MOEDA;2025-10-01;EUR;6,55
        ZZNDF-EURUSD;TERMO_MOEDA;2025-10-01;EUR;1,09;;;USD
        """,
        emissao=START,
    )
    # The Northeast has no curve of its own, and March is already being supplied.
    table(
        """
        codigo;vencimento;submercado;mes_suprimento;preco_exercicio
        ZZENERGIA-SE;2025-07-10;SE;2025-06-01;205
        ZZENERGIA-NE;2025-07-10;NE;2025-06-01;190
        ZZENERGIA-MARCO;2025-04-10;SE;2025-03-01;170
        """,
        tipo="TERMO_ENERGIA",
        emissao=START,
    )
    levels = (("SE", "", "182.40"), ("NE", "", "161.70"), ("SE", "2025-06-01", "211.30"))
    rows(
        "submercado;mes_suprimento;data;preco",
        ((*key, *value) for *key, last in levels for value in drifting(last, "1.15")),
    )


def _swaps():
    table(
        """
        codigo;indexador_ativo;taxa_ativo;indexador_passivo;percentual_passivo;taxa_passivo
        ZZSWAP-PRE-CDI;PRE;14,1;CDI;100
        ZZSWAP-IPCA-CDI;IPCA;7,4;CDI;103
        ZZSWAP-IGPM-SELIC;IGPM;6,9;SELIC;100;0,3
        ZZSWAP-IGPDI-CDI;IGPDI;7,1;CDI;100
        ZZSWAP-USD-PRE;USD;5,8;PRE;;13,8
        ZZSWAP-EUR-USD;EUR;3,4;USD;;5,5
        """,
        tipo="SWAP",
        emissao=START,
        vencimento="2027-01-04",
        valor_nominal=1_000_000,
    )
