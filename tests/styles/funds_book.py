"""Books of shares, quotas, foreign and appraised assets, FIDCs and paper in default."""

from datetime import date, timedelta
from decimal import Decimal

from instruments.fidc_services import discount_rate_set, prepayment_record
from instruments.models import Fund
from mam.core.calendars import Calendar
from mam.core.models import User
from mam.demo.papers import made_up_cnpj
from marketdata.models import StatedValue
from marketdata.quotes.selectors import unchecked_prices
from marketdata.quotes.services import vendor_prices_check
from pricing.market.stated.services import report_save
from pricing.policies.kinds.fidc import LegalProvision, ReceivableSpread
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride
from pricing.policies.kinds.spread_curve import SpreadCurve
from tests.made_up import DAY, approve, daily_rates, load, publish
from tests.pricing.sources.equities_book import EVE, closes, hold, register, series

NEXT, SHUT = date(2025, 2, 12), date(2024, 12, 24)
RIGHT = "tipo=DIREITO ativo_objeto=ACAO3 vencimento=13/03/2025 preco_exercicio="
BDR = "tipo=BDR ativo_objeto=FORA acoes_por_unidade=0,05"
LOAN = "tipo=ALUGUEL ativo_objeto=ACAO3 emissao=28/01/2025 taxa=4"
QUOTAS = ("CVM", "AMBOS", "ATRASADA", "SALTO")
# Each style's own dollar is this, so that these books test nothing about exchange rates.
DOLLAR = 5
FEDERAL_HEADER = (
    "Titulo@Data Referencia@Codigo SELIC@Data Base/Emissao@Data Vencimento@Tx. Compra@Tx. Venda"
    "@Tx. Indicativas@PU@Desvio padrao@Interv. Ind. Inf. (D0)@Interv. Ind. Sup. (D0)"
    "@Interv. Ind. Inf. (D+1)@Interv. Ind. Sup. (D+1)@Criterio"
)


def after(du):
    return Calendar.national(DAY).shift(DAY, du)


def flat_curve(*days):
    rows = (f"PRE;{day};{du};13" for day in days for du in (1, 1260))
    load("\n".join(["curva;data;dias_uteis;taxa", *rows]))


def vendors(*rows):
    """Each row is `day;vendor;code;pu`. A second analyst accepts them all."""
    load("\n".join(["data;fornecedor;codigo;pu", *rows]))
    checker = User.objects.create_user("conferente", roles=["analyst"])
    ids = list(unchecked_prices().values_list("pk", flat=True))
    vendor_prices_check(actor=checker, price_ids=ids, accepted=True)


def equities(style):
    register(
        **dict.fromkeys(("ACAO3", "ONTEM3", "SUMIDA3"), "tipo=ACAO"),
        **dict.fromkeys(("D90", "D91", "LAUDO3", "BALANCO3"), "tipo=ACAO custo=7"),
        **dict.fromkeys(("FII11", "ONTEM11", "PARADO11"), "tipo=FII"),
        **dict.fromkeys(("RECIBO9", "PARADO9"), "tipo=RECIBO ativo_objeto=ACAO3"),
        **dict.fromkeys(("REFE34", "FECH34", "PARADO34"), BDR),
        DIREITO1=f"{RIGHT}18",
        DENTRO1=f"{RIGHT}18",
        FORA1=f"{RIGHT}25",
        ALUGUEL=LOAN,
        ALUGUEL25=f"{LOAN} preco_referencia=25",
        **dict.fromkeys(("FORA", "FORAONTEM"), "tipo=ACAO_EXTERIOR moeda=USD"),
        FUNDOFORA="tipo=FUNDO_EXTERIOR moeda=USD",
        BOND="tipo=TITULO_EXTERIOR moeda=USD emissao=02/01/2025 vencimento=02/01/2030 "
        "valor_nominal=1000 taxa=9 juros_a_cada_meses=6",
        **dict.fromkeys(("NOVO", "GALPAO"), "tipo=IMOVEL custo=900 data_aquisicao=02/01/2025"),
        ANTIGO="tipo=IMOVEL custo=900 data_aquisicao=02/01/2024",
        FECHADA="tipo=PARTICIPACAO custo=1 data_aquisicao=02/01/2025",
        INVESTIDA="tipo=PARTICIPACAO_MEP custo=1 data_aquisicao=02/01/2025",
        **{code: f"tipo=COTA cnpj_fundo={made_up_cnpj(n)}" for n, code in enumerate(QUOTAS, 1)},
    )
    closes(DAY - timedelta(91), D91=11, LAUDO3=11, BALANCO3=11, SUMIDA3=11)
    closes(DAY - timedelta(90), D90=11)
    closes(date(2024, 11, 11), PARADO11=90)
    closes(EVE, ONTEM3=12, ONTEM11=95, PARADO9=17, PARADO34=44, DENTRO1=3, FORA1=1)
    closes(DAY, ACAO3=20, FII11=96, RECIBO9=19, DIREITO1=2.5, REFE34=48, FECH34=49)
    series(DOLAR_CUPOM_LIMPO=DOLLAR, PTAX=DOLLAR, DOLAR_B3=DOLLAR)
    vendors(
        *(f"{DAY};B3;REFE34;51", f"{DAY};Agência;FECH34;52", f"{DAY};Agência;FORA;200"),
        *(f"{EVE};Agência;FORAONTEM;30", f"{DAY};Corretora;BOND;110", f"{DAY};Agência;FUNDOFORA;8"),
    )
    _quotas()
    for code, kind in {
        **dict.fromkeys(("LAUDO3", "GALPAO", "FECHADA"), "laudo"),
        **dict.fromkeys(("BALANCO3", "INVESTIDA"), "patrimonio"),
    }.items():
        value = StatedValue(code=code, kind=kind, day=EVE, value=Decimal(6000), units=4)
        value.author, value.valid_until = "Peritos Fictícios", date(2026, 2, 10)
        report_save(actor=User.objects.system(), row=value, file_name="a.pdf", report=code.encode())


def _quotas():
    reported = ((1, DAY, "1.51"), (2, DAY, "2.01"), (3, EVE, "2"), (4, EVE, "1"), (4, DAY, "1.2"))
    rows = (f"FI;{made_up_cnpj(n)};{day};1;{quota};1" for n, day, quota in reported)
    load("\n".join(["TP_FUNDO;CNPJ_FUNDO;DT_COMPTC;VL_TOTAL;VL_QUOTA;NR_COTST", *rows]))
    load(f"data;codigo;cota\n{DAY};AMBOS;2,02\n31/01/2025;PARADO11;101,5")
    holders = {"Pequeno": (24, 10), "Grande": (25, 10), "Resgatado": (1, 9)}
    lots = (f"{fund};{DAY};ATRASADA;{quantity}" for fund, (quantity, _) in holders.items())
    load("\n".join(["fundo;data;codigo;quantidade", *lots]))
    rows = (f"{fund};{EVE};950;10\n{fund};{DAY};950;{n}" for fund, (_, n) in holders.items())
    load("\n".join(["fundo;data;caixa;cotas", *rows]))


def exchange_shut(style):
    register(ACAO3="tipo=ACAO", FECH34=BDR, FORA="tipo=ACAO_EXTERIOR moeda=USD")
    closes(date(2024, 12, 23), ACAO3=20, FECH34=49)
    vendors(f"{SHUT};Agência;FORA;200")
    return [SHUT]


def receivables(style):
    """Each of the FIDC's receivables has a debtor of its own."""
    load(f"""
        fundo;data;id;sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal
        FIDC;{DAY};cedido;Um;{after(-10)};{after(30)};90000;100000
        FIDC;{DAY};sem preço;Dois;{after(-10)};2026-01-02;;100000
        FIDC;{DAY};atrasado;Três;2024-06-03;{DAY - timedelta(61)};900;1000
        Próprio;{DAY};atrasado;Três;2024-06-03;{DAY - timedelta(61)};900;1000
    """)
    ltn = f"LTN@{DAY:%Y%m%d}@100000@20200206@20260101@14@14@14@890,0@0@14@14@14@14@Calculado"
    load(f"ANBIMA - dados de teste\n\n{FEDERAL_HEADER}\n{ltn}", f"ms{DAY:%y%m%d}.txt")
    approve(ReceivableSpread(fund=Fund.objects.get(name="FIDC").pk, spread=Decimal(5)))
    steps = ((0, Decimal(0)), (60, Decimal(25)))
    approve(Ladder(fund=Fund.objects.get(name="Próprio").pk, steps=steps))
    _defaults()


def _defaults():
    """Bullets that pay 1,100. Each is held by a fund of its name, 10 units of it."""
    missed = {"HOJE": DAY, "VELHA": DAY - timedelta(35), "JULGADA": DAY - timedelta(35)}
    due = missed | {"CCB": DAY - timedelta(35), "RECEBIDA": DAY - timedelta(35)}
    load(
        "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa\n"
        + "\n".join(
            f"{code};{'CCB' if code == 'CCB' else 'DEBENTURE'};{code} S.A.;"
            f"{Calendar.national(DAY).shift(day, -252)};{day};1000;PRE;10"
            for code, day in due.items()
        )
    )
    lots = (f"{code};2025-01-02;{code};10" for code in due)
    load("\n".join(["fundo;data;codigo;quantidade", *lots]))
    events = (f"{code};{day};atraso;;Aviso" for code, day in due.items())
    recovery = f"RECEBIDA;{EVE};recuperacao;600;Garantia"
    load("\n".join(["codigo;data;ocorrencia;valor;descricao", *events, recovery]))
    loss = {"default_probability": Decimal(80), "loss_given_default": Decimal(50)}
    approve(ProvisionOverride(asset="JULGADA", guarantees="Aval", **loss))


def short_fidc(style):
    """Its net assets are 10,000 on the eve, 7,500 on the day and 10,000 again the day after."""
    load(f"""
        fundo;data;serie;subordinacao;cotas;valor_cota;indexador;taxa;codigo
        FIDC;{EVE};Sênior;senior;7;1000;PRE;15;SENIOR
        FIDC;{EVE};Mezanino;mezanino;1;1000;PRE;20;MEZANINO
        FIDC;{EVE};Júnior;subordinada;2;;;;JUNIOR
    """)
    load(f"fundo;data;caixa\nFIDC;{EVE};10000\nFIDC;{DAY};7500\nFIDC;{NEXT};10000")
    register(**dict.fromkeys(("SENIOR", "MEZANINO", "JUNIOR"), "tipo=SERIE_FIDC"))
    return [DAY, NEXT]


def senior_quotas(style):
    """The curve starts on the second day. Until then the FIDC's own books price the quota."""
    load(f"""
        fundo;data;serie;subordinacao;cotas;valor_cota;indexador;taxa;codigo
        FIDC;{EVE};Sênior;senior;7;1000;PRE;15;SENIOR
        FIDC;{EVE};Júnior;subordinada;2;;;;
    """)
    load(f"fundo;data;caixa\nFIDC;{EVE};10000")
    terms = f"emissao={EVE} vencimento={after(252)} valor_nominal=1000 indexador=PRE taxa=15"
    register(SENIOR=f"tipo=FIDC_SENIOR {terms}")
    flat_curve(EVE, DAY)
    approve(SpreadCurve(family="fidc_senior", vertices=((252, Decimal(4)),)), since=DAY)
    return [EVE, DAY]


def non_performing(style):
    """Each fund paid 1,000 for flows that net 1,210 a year later, which implies 21%."""
    bought = after(-126)
    names = ("Nova", "Antiga", "Revista", "Zerada", "Processada", "Quitada", "Reprojetada")
    rows = [f"{name};{bought};Lote;{bought};1000;{after(126)};1331;121" for name in names[1:]]
    rows += [
        f"Nova;{DAY};Lote;{DAY};1000;{after(252)};1331;121",
        f"Zerada;{after(-20)};Lote;{bought};1000;{after(126)};100;121",
        f"Zerada;{after(-10)};Lote;{bought};1000;{after(126)};1331;121",
        f"Reprojetada;{after(-10)};Lote;{bought};1000;{after(126)};550;0",
    ]
    header = "fundo;data;carteira;aquisicao;valor_aquisicao;data_fluxo;recuperacao;custo_juridico"
    load("\n".join([header, *rows]))
    funds = {fund.name: fund for fund in Fund.objects.all()}
    discount_rate_set(
        actor=User.objects.system(), fund=funds["Revista"], day=EVE, rate=Decimal(44), reason="Mês"
    )
    paid = {"name": "Lote", "day": EVE, "amount": Decimal(550), "settles": False, "reason": "Parte"}
    prepayment_record(actor=User.objects.system(), fund=funds["Quitada"], **paid)
    approve(LegalProvision(fund=funds["Processada"].pk, subject="Ação", amount=Decimal(300)))


def two_days(style):
    """SALTO11 jumps by 10%. CALMA11 earns its rate, and ERRADA11 has a PU that its rate denies."""
    codes = ("SALTO11", "CALMA11", "ERRADA11")
    terms = f"emissao={EVE} vencimento={after(251)} valor_nominal=1000 indexador=PRE taxa=10"
    register(**dict.fromkeys(codes, f"tipo=DEBENTURE {terms}"))
    daily_rates(EVE, NEXT, "10")
    publish(EVE, dict.fromkeys(codes, ("10", "1000")))
    earned = f"{1000 * 1.1 ** (1 / 252):.6f}".replace(".", ",")
    publish(DAY, {"SALTO11": ("0", "1100"), "CALMA11": ("10", earned), "ERRADA11": ("11", earned)})
    load("fundo;benchmark;precos\nSaltou;CDI;\nCalmo;CDI;\nFora;;custodiante")
    lots = ("Saltou;SALTO11;", "Calmo;CALMA11;", "Calmo;ERRADA11;", "Fora;CALMA11;1001")
    load(
        "\n".join(["data;fundo;codigo;pu_custodiante;quantidade", *(f"{DAY};{x};10" for x in lots)])
    )
    hold("Saltou", EVE, SALTO11=10)
    hold("Calmo", EVE, CALMA11=10, ERRADA11=10)
    load(f"fundo;data;caixa;cotas\nSaltou;{EVE};0;100\nCalmo;{EVE};0;100")
    return [EVE, DAY]
