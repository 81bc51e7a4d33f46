"""Books of federal bonds, vendors' prices and paper in a currency, and their plain arithmetic."""

from datetime import date

from mam.core.calendars import Calendar
from mam.core.models import User
from marketdata.models import VendorPrice
from marketdata.quotes.services import vendor_prices_check
from pricing.policies.kinds.liquidity_spread import LiquiditySpread
from pricing.policies.kinds.overrides import AlternativeSource, SetAside
from tests.made_up import DAY, approve, load

CALENDAR = Calendar.national(DAY)
EVE = date(2025, 2, 10)
BOND_HEADER = (
    "Titulo@Data Referencia@Codigo SELIC@Data Base/Emissao@Data Vencimento@Tx. Compra@Tx. Venda"
    "@Tx. Indicativas@PU@Desvio padrao@Interv. Ind. Inf. (D0)@Interv. Ind. Sup. (D0)"
    "@Interv. Ind. Inf. (D+1)@Interv. Ind. Sup. (D+1)@Criterio"
)
NEAR, BETWEEN, FAR = date(2026, 1, 1), date(2026, 7, 1), date(2027, 1, 1)
POLLED, OF_VENDOR = date(2031, 1, 1), date(2033, 1, 1)
NOTE_END, PAPER_END = date(2027, 8, 12), date(2026, 1, 15)
# Each has one payment left.
KINDS = {
    "NTN-F": date(2025, 7, 1),
    "LFT": date(2025, 3, 1),
    "NTN-B": date(2025, 5, 15),
    "NTN-C": date(2025, 7, 1),
}
VNAS = {"LFT": 16000, "NTN-B": 4400, "NTN-C": 6500}
YEARS_END = date(2024, 12, 31)
# The first three are dealers. Their mean is 14.2, that of all five 14.42, and the median 14.5.
POLL = ("14", "14,1", "14,5", "14,7", "14,8")


def du(end, start=DAY):
    return CALENDAR.count(start, end)


def discounted(amount, rate, end, start=DAY):
    return amount / (1 + rate / 100) ** (du(end, start) / 252)


def ltn(end):
    return f"LTN {end}"


def anbima(day, rates):
    rows = (
        f"LTN@{day:%Y%m%d}@100000@20220107@{end:%Y%m%d}@{rate}@{rate}@{rate}"
        f"@{int(discounted(1000, rate, end, day) * 1e6) / 1e6:.6f}@0@1@30@1@30@Calculado"
        for end, rate in rates.items()
    )
    lines = ["ANBIMA - dados de teste", "", BOND_HEADER, *(row.replace(".", ",") for row in rows)]
    load("\n".join(lines), f"ms{day:%y%m%d}.txt")


def vendors(*rows):
    load("data;fornecedor;codigo;taxa;pu;volatilidade\n" + "\n".join(f"{DAY};{r}" for r in rows))
    checker = User.objects.create_user("conferente", "conferente@example.test", roles=["analyst"])
    ids = list(VendorPrice.objects.values_list("pk", flat=True))
    vendor_prices_check(actor=checker, price_ids=ids, accepted=True)


def poll(*codes, day=DAY):
    members = (f"Corretora {n};{'sim' if n < 3 else 'nao'}" for n in range(len(POLL)))
    load("\n".join(["contribuidor;dealer", *members]))
    rows = (f"{day};Corretora {n};{code};{rate}" for code in codes for n, rate in enumerate(POLL))
    load("\n".join(["data;contribuidor;codigo;taxa", *rows]))


def bonds(style):
    anbima(DAY, {NEAR: 14, FAR: 15})
    ends = (NEAR, BETWEEN, POLLED, OF_VENDOR)
    load("\n".join(["codigo;tipo;vencimento", *(f"{ltn(end)};LTN;{end}" for end in ends)]))
    load(f"""
        codigo;tipo;emissao;vencimento;valor_nominal;taxa
        NOTA-D;NTN-D;2025-01-15;2025-07-15;1000;12
        NOTA-A;NTN-A3;2025-01-15;{NOTE_END};1000;6
        NOTA-I;NTN-I;2025-01-15;{NOTE_END};1000;0
        TDA-MEIO;TDA;2025-02-01;2026-02-01;100;3
        TDA-CURTO;TDA;2025-02-01;2025-06-01;100;3
        TDA-LONGO;TDA;2025-02-01;2026-06-01;100;3
    """)
    load("""
        codigo;tipo;vencimento;ativo_objeto;tipo_opcao;preco_exercicio;tamanho_contrato;moeda
        ZZZZE100;OPCAO;2025-05-16;ZZZZ3;CALL;10;1;
        ZZ-COPOM;OPCAO_COPOM;2025-03-20;;;;100;
        ZZ-AMBOS;ACAO_EXTERIOR;;;;;;USD
        ZZ-SEGUNDO;ACAO_EXTERIOR;;;;;;USD
    """)
    load(f"""
        serie;data;valor
        PTAX;2025-01-14;6
        PTAX;2025-01-15;6,25
        PTAX;{EVE};5,7
        PTAX;{DAY};5,8
        DOLAR_CUPOM_LIMPO;{DAY};5,75
        TR;2025-02-01;0,1
    """)
    load(f"""
        curva;data;dias_uteis;taxa
        DOL;{DAY};{du(NOTE_END)};5
        DOC;{DAY};{du(NOTE_END)};7
    """)
    load(f"""
        data;codigo;origem;taxa;volume
        {EVE};TDA-CURTO;secundario;10;100000
        {EVE};TDA-LONGO;secundario;11;300000
        {DAY};TDA-LONGO;secundario;13;100000
        {EVE};{ltn(POLLED)};leilao;14,6;1000000
    """)
    load(
        "\n".join(["codigo;tipo;vencimento", *(f"{k} {end};{k};{end}" for k, end in KINDS.items())])
    )
    load("\n".join(["serie;data;valor", *(f"VNA_{k};{DAY};{vna}" for k, vna in VNAS.items())]))
    poll(
        *(f"{kind} {end}" for kind, end in KINDS.items()),
        ltn(POLLED),
        "NOTA-D",
        "NOTA-A",
        "NOTA-I",
        "TDA-MEIO",
    )
    # Its rate would move the median, had it not left the pool.
    load(f"contribuidor;desde;ate\nCorretora Antiga;2024-01-02;{EVE}")
    load(f"data;contribuidor;codigo;taxa\n2025-02-07;Corretora Antiga;{ltn(POLLED)};14,3")
    vendors(
        f"Bloomberg;{ltn(OF_VENDOR)};14,9;;",
        *(f"Bloomberg;{kind} {end};14,9;;" for kind, end in KINDS.items()),
        "Bloomberg;NOTA-D;9;;",
        "Bloomberg;ZZZZE100;;1,25;",
        "Bloomberg;ZZ-COPOM;;64;",
        "Bloomberg L.P.;ZZ-AMBOS;;100;",
        "Reuters;ZZ-AMBOS;;90;",
        "Thomson Reuters;ZZ-SEGUNDO;;50;",
        "Outro Fictício;ZZ-SEGUNDO;;40;",
    )
    approve(LiquiditySpread(product="NTN-A3", spread="0.5"))
    approve(AlternativeSource(asset_class="federal"))


def distorted(style):
    anbima(DAY, {POLLED: 10})
    load(f"codigo;tipo;vencimento\n{ltn(POLLED)};LTN;{POLLED}")
    poll(ltn(POLLED))
    approve(SetAside(asset=ltn(POLLED)), DAY, DAY)


def curves(style):
    """No TDA was traded, so each takes the TR curve, between its two vertices or past them."""
    load(f"""
        codigo;tipo;emissao;vencimento;valor_nominal;taxa
        TDA-ENTRE;TDA;2025-02-01;{NEAR};100;3
        TDA-ALEM;TDA;2025-02-01;{FAR};100;3
    """)
    load("serie;data;valor\nTR;2025-02-01;0,1")
    load(f"curva;data;dias_uteis;taxa\nTR;{DAY};126;10\nTR;{DAY};252;12")
    approve(LiquiditySpread(product="TDA", spread="1"))


def exchange_shut(style):
    """The last curve and the last PTAX are of 30 December."""
    load(f"""
        codigo;tipo;emissao;vencimento;valor_nominal;taxa
        TDA-FERIADO;TDA;2024-12-01;{NEAR};100;3
    """)
    load("codigo;tipo\nUSD;MOEDA")
    load("serie;data;valor\nTR;2024-12-01;0,1\nPTAX;2024-12-30;6,19")
    load("curva;data;dias_uteis;taxa\nTR;2024-12-30;126;11\nTR;2024-12-30;504;11")
    approve(LiquiditySpread(product="TDA", spread="1"))
    return [YEARS_END]


def on_curve(end):
    """The forward rate between the two vertices of `curves` holds."""
    days = du(end)
    factor = 1.10**0.5 * (1.12 / 1.10**0.5) ** ((days - 126) / 126)
    return (factor ** (252 / days) - 1) * 100


def _dollar_paper(*rates):
    columns = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa"
    load(f"""
        {columns};juros_a_cada_meses;primeiro_juros
        LF-USD;LF;Banco Um;2025-01-15;{PAPER_END};1000;USD;6;;
        CCE-USD;CCE;Fictícia S.A.;2025-01-15;{PAPER_END};1000;USD;6;6;2025-07-15
    """)
    load("\n".join(["serie;data;valor", "PTAX;2025-01-14;6", "PTAX;2025-01-15;6,25", *rates]))
    poll("LF-USD", "CCE-USD", day=EVE)


def dollar(style):
    _dollar_paper(f"PTAX;{EVE};5,7", f"PTAX;{DAY};5,8", f"DOLAR_B3;{DAY};5,9")


def opening_dollar(style):
    """The day's PTAX is not out yet."""
    _dollar_paper(f"PTAX;{EVE};5,7")
    load("fundo;tipo_cota\nAbre;abertura")
    load(f"fundo;data;codigo;quantidade\nAbre;{EVE};LF-USD;10")
    return [EVE, DAY]


def late_ptax(style):
    _dollar_paper(f"PTAX;{EVE};5,7", f"DOLAR_B3;{DAY};5,9")


def funds(style):
    """One bond in a closing fund, in an opening one, and kept to maturity at 12%."""
    anbima(EVE, {NEAR: 14})
    anbima(DAY, {NEAR: 15})
    load(f"codigo;tipo;vencimento\n{ltn(NEAR)};LTN;{NEAR}")
    load(f"serie;data;valor\nSELIC;{EVE};13,15")
    load("""
        fundo;tipo_cota;publico;declaracoes
        Fecha;fechamento;;
        Abre;abertura;;
        Guarda;fechamento;exclusivo;Pasta fictícia
    """)
    load(f"""
        fundo;data;codigo;quantidade;taxa_compra;data_compra;categoria
        Fecha;{EVE};{ltn(NEAR)};10;;;
        Abre;{EVE};{ltn(NEAR)};10;;;
        Guarda;{EVE};{ltn(NEAR)};10;12;2025-01-15;vencimento
    """)
    return [EVE, DAY]
