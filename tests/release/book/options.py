"""Options and COEs."""

from datetime import date
from decimal import Decimal

from tests.made_up import load
from tests.release.book.common import (
    BROKERS,
    DAY,
    EVE,
    days_since,
    quotes,
    rows,
    table,
    vendor_prices,
    wandering,
)
from tests.release.book.credit import BANK

# Only this underlying has enough prices for GARCH. No fund holds ZZFLEX-INDICE, so the fit
# reaches no figure but that option's.
INDEX = "ZZINDICE"
# Volatility by the call's delta.
SMILE = {10: "19.5", 25: "20.2", 50: "22", 75: "25", 90: "28.5"}
# B3's dollar calls of 2025-06-02: series, strike, premium and volatility.
DOLLAR_CALLS = (("MZZ1", 5750, "168.412", "14.2"), ("MZZ2", 6000, "71.935", "15.6"))


def store():
    _options()
    _notes()
    path = wandering("104.30", days_since(date(2024, 9, 2)))
    rows("serie;data;valor", ((INDEX, *value) for value in path))
    rows("ativo_objeto;data;contribuidor;dias_uteis;delta;volatilidade", _surfaces())
    _dollar_files()
    quotes("volatilidade", {"ZZFLEX-BOI": "12.5", "ZZFLEX-IDI": "0.9", "ZZFLEX-EUR": "13.1"})
    quotes("volatilidade", {"ZZFLEX-DI1": "17.5"})
    quotes("pu", {"ZZCOPOM": "62.4"}, step="0.3")
    rows(
        "data;contribuidor;codigo;pu",
        ((DAY, broker, "ZZFLEX-PREMIO", 410 + n) for n, broker in enumerate(BROKERS)),
    )
    # No file has the price of this one's share.
    load(f"{DAY:%Y%m%d}\nZZSEE200;C;E;20250516;20.0;1.37;31.5")
    vendor_prices("""
        codigo;pu;volatilidade
        ZZIND-CALL;;23,4
        ZZIND-PUT;2,87
    """)


def _options():
    # B3's files give the terms of these.
    rows("codigo;tipo", ((code, "OPCAO") for code in ("ZZAAD320", "ZZAAP300", "DOLM25C005750")))
    rows("codigo;tipo", [("ZZSEE200", "OPCAO")])
    table(f"""
        codigo;tipo;vencimento;ativo_objeto;tipo_opcao;preco_exercicio;estilo_exercicio;tamanho_contrato
        ZZIND-CALL;OPCAO;2025-07-16;{INDEX};CALL;108
        ZZIND-PUT;OPCAO;2025-07-16;{INDEX};PUT;100;AMERICANA
        ZZIND-AMERICANA;OPCAO;2025-05-14;{INDEX};PUT;110;AMERICANA
        ZZIND-VENCE;OPCAO;{DAY};{INDEX};CALL;101
        ZZFLEX-INDICE;OPCAO_BALCAO;2025-12-15;{INDEX};CALL;112;;100
        ZZFLEX-ACAO;OPCAO_BALCAO;2025-09-15;ZZAA3;PUT;30;;100
        ZZFLEX-USD;OPCAO_BALCAO;2025-05-15;USD;CALL;5,9;;50000
        ZZFLEX-EUR;OPCAO_BALCAO;2025-11-03;EUR;PUT;6,4;;50000
        ZZFLEX-BOI;OPCAO_BALCAO;2025-10-31;BGIV25;CALL;335;;330
        ZZFLEX-IDI;OPCAO_BALCAO;2026-01-02;IDI;CALL;50300
        ZZFLEX-DI1;OPCAO_BALCAO;2025-07-01;DI1F27;CALL;15
        ZZFLEX-PREMIO;OPCAO_BALCAO;2025-07-01;DI1F27;PUT;14
        ZZCOPOM;OPCAO_COPOM;2025-05-08;;;;;100
    """)


def _notes():
    table(
        """
        codigo;capital;participacao;teto;piso;barreira;observacao_barreira;rebate;spread_emissor
        ZZCOE-TETO;PROTEGIDO;120;25
        ZZCOE-BARREIRA;PROTEGIDO;;;2;135;DIARIA;4;0,8
        ZZCOE-RISCO;EM_RISCO;150;;-30;80;VENCIMENTO
        """,
        tipo="COE",
        emissor=BANK,
        emissao="2025-02-03",
        vencimento="2025-08-04",
        valor_nominal=1000,
        ativo_objeto=INDEX,
        preco_inicial=102,
    )


def _surfaces():
    authors = [(EVE, "", "-0.2"), (DAY, "", "0")]
    authors += [(EVE, *pair) for pair in zip(BROKERS, ("0.3", "0.5", "0.9"), strict=True)]
    for day, broker, lean in authors:
        for du, rise in ((21, 0), (252, 1)):
            for delta, volatility in SMILE.items():
                yield INDEX, day, broker, du, delta, Decimal(volatility) + Decimal(lean) + rise


def _dollar_files():
    premiums, volatilities = [], []
    for series, strike, premium, volatility in DOLLAR_CALLS:
        name, struck = f"{DAY:%Y%m%d}DOL3{series}", f"{strike * 1000:015}"
        premiums.append(f"{1:011}{name}CE20250602{struck}{int(Decimal(premium) * 1000):015}3")
        figures = f"{struck}{int(Decimal(volatility) * 10**7):019}+{0:019}"
        volatilities.append(f"{name}20250602{f'DOLM25C{strike:06}':20}CEN02{figures}")
    load("\n".join(premiums), "Premio.txt")
    load("\n".join(volatilities), "DeltaOpcoes.txt")
