"""The funds that are not FIDCs, with their lots and balances."""

from instruments.models import Fund
from mam.core.models import User
from pricing.valuation.category_moves import category_move
from tests.release.book.common import DAY, EVE, HELD_ON, START, rows, table

CLOSING, OPENING = "Fictício Fechamento", "Fictício Abertura"
EXCLUSIVE, DEFAULTED = "Fictício Exclusivo", "Fictício Inadimplência"
MACRO, MULTI = "Fictício Derivativos", "Fictício Multiativos"
DAY_TRADER = "Fictício Negócios do Dia"
# These two have no net assets under some methodologies, which is a result too.
PURCHASES, LATE = "Fictício Compras", "Fictício Cota Atrasada"

FIXED_INCOME = (
    *("LTN 2027-01-01", "LTN 2026-01-01", "NTN-F 2031-01-01", "LFT 2028-03-01"),
    *("NTN-B 2029-03-15", "NTN-C 2031-01-01", "ZZNTN-D", "ZZTDA-MEDIO"),
    *("ZZDEB-CDI", "ZZDEB-IPCA", "ZZDEB-PRE", "ZZDEB-AMORTIZA", "ZZCRI"),
    *("ZZCDB", "ZZCDB-S", "ZZCDB-VENCIDO", "ZZLCI", "ZZLFS", "ZZCOMPROMISSADA-CDI"),
)
QUANTITIES = {
    CLOSING: dict.fromkeys(FIXED_INCOME, 317),
    # The put had no price on the eve, and so has no close to carry.
    OPENING: dict.fromkeys(
        (*FIXED_INCOME, "ZZAA3", "DI1F27", "ZZ FUTURO US", "ZZ BOND", "ZZ PUT US"), 129
    ),
    DEFAULTED: dict.fromkeys(
        ("ZZDEB-ATRASADA", "ZZDEB-ANTECIPADA", "ZZCCB-BAIXADA", "ZZDEB-MANUAL", "ZZLFSN"), 450
    ),
    MACRO: {
        "DI1F27": 120,
        "DAPK27": -40,
        "DDIF26": 15,
        "WDOK25": -25,
        "BGIK25": 8,
        "ICFU25": 3,
        "ZZTERMO-ACAO": 5000,
        "ZZTERMO-TITULO": 200,
        "ZZTERMO-OURO": 2,
        "ZZNDF-LONGO": -90_000,
        "ZZENERGIA-NE": -1500,
        "ZZSWAP-IPCA-CDI": 1,
        "ZZSWAP-USD-PRE": 2,
        "ZZAAD320": -4000,
        "ZZIND-PUT": 2500,
        "ZZIND-VENCE": 700,
        "DOLM25C005750": 10,
        "ZZFLEX-ACAO": 30,
        "ZZCOPOM": 50,
        "ZZCOE-TETO": 900,
    },
    MULTI: {
        **dict.fromkeys(("ZZAA3", "ZZPA3", "ZZET11", "ZZFI11", "ZZFL11", "ZZFP11"), 1200),
        **dict.fromkeys(("ZZBD34", "ZZAA1", "ZZAA9", "ZZ ALUGUEL", "ZZ CARBONO"), 800),
        **dict.fromkeys(("ZZ COTA CVM", "ZZ COTA RESTRITA"), "150000,12345678"),
        **dict.fromkeys(("ZZ ACAO US", "ZZ FUNDO EU", "ZZ BOND", "ZZ BOND INDEXADO"), 150),
        **dict.fromkeys(("ZZ FUTURO US", "ZZ CALL US", "ZZ PUT US", "ZZ SWAP US", "ZZ GALPAO"), 2),
        **dict.fromkeys(("USD", "EUR", "ZZ STARTUP", "ZZ OPERADORA"), 25_000),
    },
    LATE: {"ZZ COTA ATRASADA": 90_000},
}
# The columns after the fund's: code, quantity, purchase rate and date, and category.
LOTS = {
    EXCLUSIVE: (
        f"NTN-B 2035-05-15;200;6,9;{START};vencimento",
        "NTN-B 2035-05-15;50;7,6;2025-03-12;negociacao",
        f"ZZLF;400;0,75;{START};vencimento",
        f"LTN 2027-01-01;600;13,9;{START};negociacao",
        f"ZZRDB;300;14,4;{START};vencimento",
    ),
    PURCHASES: (
        f"ZZDEB-COMPRA;300;16,2;{START};",
        "ZZDEB-COMPRA;100;16,9;2025-03-12;",
        "ZZDEB-COMPRA-CDI;250;117;;",
        f"ZZCCB;150;17,3;{START};",
        "ZZCDB;500;103,5;2025-03-12;",
        "ZZLF;700;0,68;2025-03-13;",
        "ZZRDB;200;15,3;2025-03-12;",
        "ZZCDCA;100;2,8;2025-03-13;",
    ),
    "Fictício Compra Antiga": ("ZZDEB-SEM-CURVA;120;16,4;2025-01-15;",),
}


def store():
    table(f"""
        fundo;tipo_cota;publico;declaracoes
        {CLOSING};fechamento
        {OPENING};abertura
        {EXCLUSIVE};fechamento;exclusivo;Declaração fictícia do cotista
    """)
    lots = [
        (fund, HELD_ON, code, quantity, "", "", "")
        for fund, held in QUANTITIES.items()
        for code, quantity in held.items()
    ]
    lots += [(fund, HELD_ON, lot) for fund, held in LOTS.items() for lot in held]
    # The custodian listed this paper until it matured unpaid.
    lots.append((DEFAULTED, "2025-02-07", "ZZCCB-NAO-PAGA;250;;;"))
    lots += [(DAY_TRADER, DAY, f"{lot};{DAY};") for lot in ("DI1F27;30;14,58", "WDOK25;-5;5760")]
    rows("fundo;data;codigo;quantidade;taxa_compra;data_compra;categoria", lots)
    rows(
        "fundo;data;caixa;a_receber;a_pagar;cotas",
        (
            (fund, HELD_ON, "1250000,55", "3100,20", "18420,75", "2345678,12345678")
            for fund in (*QUANTITIES, *LOTS, DAY_TRADER)
        ),
    )
    _feeders()


def _feeders():
    """A master, a feeder of it, and a fund with an opening quota that holds that feeder."""
    master, feeder, top = "Fictício Master", "Fictício FIC", "Fictício FIC de Abertura"
    cnpjs = {master: "99000001000101", feeder: "99000002000148"}
    rows("fundo;cnpj;tipo_cota", [*((*pair, "") for pair in cnpjs.items()), (top, "", "abertura")])
    rows(
        "codigo;tipo;cnpj_fundo",
        zip(("ZZ MASTER", "ZZ FIC"), ["COTA"] * 2, cnpjs.values(), strict=True),
    )
    held = {master: "LTN 2027-01-01;900", feeder: "ZZ MASTER;400000", top: "ZZ FIC;70000"}
    rows("fundo;data;codigo;quantidade", ((fund, HELD_ON, lot) for fund, lot in held.items()))
    rows("fundo;data;caixa;cotas", ((fund, HELD_ON, "1500,25", 500_000) for fund in held))
    table(
        """
        subclasse;cotas;valor_cota;a_pagar;despesas
        Varejo;30000;2,41;310,20;15,51
        Institucional;20000;2,48;40,10;2
        """,
        fundo=top,
        data=HELD_ON,
    )


def move_categories():
    """Once the eve is priced: a holding that moves in takes that day's rate."""
    fund = Fund.objects.get(name=EXCLUSIVE)
    for code, category in (("LTN 2027-01-01", "vencimento"), ("ZZRDB", "negociacao")):
        move = {"code": code, "day": EVE, "category": category, "reason": "Fictício"}
        category_move(actor=User.objects.system(), fund=fund, **move)
