"""Federal bonds, the seldom traded ones included."""

from decimal import Decimal

from tests.release.book.common import DAY, EVE, START, quotes, rows, table, vendor_prices

# The rate and the PU of the eve, then of DAY. The NTN-B of 2029 is slightly off our own PU.
PUBLISHED = {
    "LTN 2025-07-01": "14.2510 962.650340 14.2830 963.083417",
    "LTN 2027-01-01": "14.5120 784.648941 14.5410 784.716081",
    "NTN-F 2027-01-01": "14.5630 953.990923 14.5870 954.176958",
    "NTN-F 2031-01-01": "14.7110 851.205948 14.7450 850.587243",
    "LFT 2028-03-01": "0.0812 16187.857520 0.0805 16196.189372",
    "NTN-B 2026-08-15": "8.3120 4354.834924 8.3350 4356.146014",
    "NTN-B 2029-03-15": "7.8230 4206.143210 7.8410 4206.047120",
    "NTN-B 2035-05-15": "7.6140 4075.582001 7.6320 4072.841953",
    "NTN-C 2031-01-01": "7.4510 8039.158073 7.4720 8034.036263",
}


def store():
    rows("titulo;vencimento;data;taxa_indicativa;pu", _published())
    # None is published. The first three lie between or beside published maturities.
    table("""
        codigo;tipo;vencimento;inicio_rentabilidade
        LTN 2026-01-01;LTN;2026-01-01
        NTN-F 2029-01-01;NTN-F;2029-01-01
        LFT 2028-06-01;LFT;2028-06-01
        NTN-B PRINCIPAL 2029-05-15;NTN-B PRINCIPAL;2029-05-15
        LFT-A 2027-12-02;LFT-A;2027-12-02;2024-12-02
        LFT-B 2026-12-02;LFT-B;2026-12-02;2024-12-02
    """)
    table(
        """
        codigo;tipo;vencimento;valor_nominal;taxa
        ZZNTN-D;NTN-D;2027-03-15;1000;12
        ZZNTN-A;NTN-A;2028-12-02;1000;6
        ZZNTN-A3;NTN-A3;2029-04-15;1000;6
        ZZNTN-I;NTN-I;2026-10-15;1000;0
        """,
        emissao=START,
    )
    table(
        """
        codigo;tipo;vencimento;valor_nominal;taxa
        ZZTDA-CURTO;TDA;2025-12-01;100;3
        ZZTDA-MEDIO;TDA;2026-12-01;100;6
        ZZTDA-LONGO;TDA;2027-12-01;100;3
        """,
        emissao="2024-12-01",
    )
    table(f"""
        data;codigo;origem;taxa;pu;quantidade;volume
        {EVE};ZZTDA-CURTO;secundario;11,2;;;400000
        {EVE};ZZTDA-LONGO;secundario;11,9;;;400000
        {DAY};ZZTDA-LONGO;secundario;;81,5;1000;81500
        {EVE};LTN 2026-01-01;leilao;14,61;;;9000000
        {EVE};LTN 2026-01-01;leilao;;896,1;5000;4480500
    """)
    quotes("taxa", {"LTN 2026-01-01": "14.65", "NTN-F 2029-01-01": "14.6", "ZZNTN-A3": "6.5"})
    vendor_prices("""
        codigo;taxa;pu
        LTN 2026-01-01;14,63
        NTN-F 2029-01-01;;894,5
        ZZNTN-A;6,4
    """)


def _published():
    for code, text in PUBLISHED.items():
        figures = [Decimal(figure) for figure in text.split()]
        yield *code.split(), EVE, *figures[:2]
        yield *code.split(), DAY, *figures[2:]
