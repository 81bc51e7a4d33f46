"""Derivatives whose sources each give a different price, so that a price shows its source."""

from datetime import date
from itertools import pairwise
from math import log, sqrt
from statistics import stdev

import QuantLib as ql

from mam.core.calendars import Calendar
from mam.core.models import User
from pricing.policies.kinds.overrides import AlternativeSource
from tests.made_up import DAY, approve, daily_rates, load
from tests.pricing.sources.derivatives_book import flat, hold
from tests.pricing.sources.equities_book import EVE, closes, series, vendor

CALENDAR = Calendar.national(DAY)
du = CALENDAR.count
START, EXPIRY = date(2024, 8, 5), CALENDAR.shift(DAY, 126)
DC = (EXPIRY - DAY).days
# What 1 grows to by EXPIRY, at the pré and at the clean dollar coupon.
PRE, COUPON = 1.12**0.5, 1 + 0.05 * DC / 360
DOLLARS = {"DOLAR_CUPOM_LIMPO": 5.75, "DOLAR_B3": 5.76, "PTAX": 5.77}
# The oldest closes swing more, and lie outside two years.
CLOSES = [50 + (n * 7) % 3 * (1 if n <= 504 else 4) for n in range(520)]
HISTORICAL = stdev(log(a / b) for a, b in pairwise(CLOSES[:505])) * sqrt(252)
# Each source's volatility. An option that has no ticker is named after the sources that it has.
B3, SERIES, VENDOR, BROKERS = 0.30, 0.32, 0.35, 0.41
# The last day of B3's year, and the business day after it, when the exchange is shut.
LAST_SESSION, SHUT = date(2024, 12, 30), date(2024, 12, 31)
# Between two releases of the IPCA, and before the one of the month's first days.
LATE_JANUARY, EARLY_FEBRUARY = date(2025, 1, 28), date(2025, 2, 5)


def black(volatility, forward=50 * PRE, strike=52, growth=PRE, side=ql.Option.Call):
    return ql.blackFormula(side, strike, forward, volatility * sqrt(0.5), 1 / growth)


def black_at_cdi(volatility, **terms):
    return black(volatility, 50 * 1.1315**0.5, growth=1.1315**0.5, **terms)


def _text(value):
    return str(value).replace(".", ",")


def _quotes(column, day=DAY, **figures):
    rows = (
        f"{day};Corretora Fictícia {name};{code};{_text(value)}"
        for code, values in figures.items()
        for name, value in zip("ABC", values, strict=True)
    )
    load(f"data;contribuidor;codigo;{column}\n" + "\n".join(rows))


def _common(*classes):
    """Gives the analyst who checks vendors' prices."""
    load("contribuidor;desde\n" + "\n".join(f"Corretora Fictícia {n};2024-01-02" for n in "ABC"))
    for name in classes:
        approve(AlternativeSource(asset_class=name))
    rates = {"PRE": 12, "DOC": 5, "DOL": 6, "EUC": 3, "SOFR": 4}
    load("curva;data;dias_uteis;taxa\n" + "\n".join(f"{n};{DAY};126;{r}" for n, r in rates.items()))
    series(**{name: _text(value) for name, value in DOLLARS.items()})
    series(EVE, PTAX="5,8")
    return User.objects.create_user("conferente", roles=["analyst"])


def options(style):
    checker = _common("option", "digital")
    load(f"""
        codigo;tipo;vencimento;ativo_objeto;tipo_opcao;preco_exercicio;estilo_exercicio;tamanho_contrato
        ZZAAH520;OPCAO;{EXPIRY};ZZAA3;CALL;52;;
        ZZAAH521;OPCAO;{EXPIRY};ZZAA3;CALL;52;;
        ZZAAT600;OPCAO;{EXPIRY};ZZAA3;PUT;60;AMERICANA;
        ZZNOH520;OPCAO;{EXPIRY};ZZNO3;CALL;52;;
        HISTORY;OPCAO;{EXPIRY};ZPAST;CALL;52;;
        ZPASH520;OPCAO;{EXPIRY};ZPAST;CALL;52;;
        HISTORY_PUT;OPCAO;{EXPIRY};ZPAST;PUT;60;AMERICANA;
        HISTORY_VENDOR;OPCAO;{EXPIRY};ZPAST;CALL;52;;
        HISTORY_BROKERS;OPCAO;{EXPIRY};ZPAST;CALL;52;;
        SURFACE;OPCAO;{EXPIRY};ZINDEX;CALL;52;;
        SURFACE_BROKERS;OPCAO;{EXPIRY};ZINDEX;CALL;52;;
        OTC_HISTORY_BROKERS;OPCAO_BALCAO;{EXPIRY};ZPAST;CALL;52;;
        OTC_SURFACE_BROKERS;OPCAO_BALCAO;{EXPIRY};ZINDEX;CALL;52;;
        OTC_PREMIUM;OPCAO_BALCAO;{EXPIRY};DI1F27;CALL;12;;
        OTC_DI1;OPCAO_BALCAO;{EXPIRY};DI1F27;CALL;13;;
        OTC_DOLLAR;OPCAO_BALCAO;{EXPIRY};USD;PUT;6;;
        OTC_IDI;OPCAO_BALCAO;{EXPIRY};IDI;CALL;105000;;
        OTC_CATTLE;OPCAO_BALCAO;{EXPIRY};BGIV25;CALL;330;;
        DOLQ25C006000;OPCAO;;;;;;
        COPOM;OPCAO_COPOM;{EXPIRY};;;;;100
        COPOM_VENDOR;OPCAO_COPOM;{EXPIRY};;;;;100
    """)
    load(f"""
        codigo;tipo;emissao;vencimento;valor_nominal;ativo_objeto;preco_inicial;capital
        COE;COE;{START};{EXPIRY};1000;ZINDEX;52;PROTEGIDO
    """)
    days = CALENDAR.business_days(CALENDAR.shift(DAY, 1 - len(CLOSES)), DAY)[::-1]
    load("serie;data;valor\n" + "\n".join(map("ZPAST;{};{}".format, days, CLOSES)))
    series(ZINDEX=50, CDI="13,15", IDI2009=100_000)
    session(DAY, ZZAA3=50, ZZAAH520="4,5", ZPASH520="4,6", BGIV25=320)
    terms = f"{EXPIRY:%Y%m%d};{{}}.0;4.44;32.0".format
    rows = [f"{code};C;E;{terms(52)}" for code in ("ZZAAH520", "ZZAAH521", "ZZNOH520")]
    load("\n".join([f"{DAY:%Y%m%d}", *rows, f"ZZAAT600;V;A;{terms(60)}"]))
    load(f"{1:011}{DAY:%Y%m%d}DOL3QZZ1CE20250801{6_000_000:015}{168_412:015}3", "Premio.txt")
    points = [f"{DAY};{name};126;{d};30" for name in ("ZINDEX", "USD", "BGI") for d in (25, 75)]
    points += [f"{DAY};IDI;126;{delta};1,5" for delta in (25, 75)]
    load("data;ativo_objeto;dias_uteis;delta;volatilidade\n" + "\n".join(points))
    quoted = ("HISTORY_BROKERS", "SURFACE_BROKERS", "OTC_HISTORY_BROKERS", "OTC_SURFACE_BROKERS")
    # Their mean is their median.
    _quotes("volatilidade", **dict.fromkeys((*quoted, "OTC_PREMIUM", "OTC_DI1"), (40, 41, 42)))
    _quotes("pu", EVE, OTC_DI1=(900, 901, 902))
    _quotes("pu", COPOM=(60, 62, 64.6), OTC_PREMIUM=(118, 120, 121))
    vendor(checker, HISTORY_VENDOR=";;35", COPOM="70", COPOM_VENDOR="81")


def session(day, **figures):
    """B3's closes, and its settlements of the futures among them."""
    rows = (
        f"{day};{code};;;{price};;;;"
        if code[:3] in ("BGI", "WDO")
        else f"{day};{code};{price};{price};;;1;1;{price}"
        for code, price in figures.items()
    )
    titles = "RptDt;TckrSymb;TradAvrgPric;LastPric;AdjstdQt;AdjstdQtTax;TradQty;FinInstrmQty"
    load("\n".join([f"{titles};NtlFinVol", *rows]))


def contracts(style):
    """Futures, forwards, swaps, and derivatives abroad."""
    checker = _common("future", "foreign")
    load(
        "codigo;tipo\n" + "\n".join(f"{c};FUTURO" for c in ("WDOK25", "WDOM25", "DI1F27", "DI1F28"))
    )
    session(EVE, WDOK25=5800)
    session(DAY, WDOK25=5790)
    hold(WDOK25=3)
    _quotes("taxa", DI1F27=(14.9, 15, 15.1))
    closes(EVE, ZZAA3=50)
    load(f"""
        codigo;tipo;vencimento;ativo_objeto;moeda;preco_exercicio;taxa;submercado;mes_suprimento
        SHARE;TERMO_ACAO;{EXPIRY};ZZAA3;;52;14;;
        EURUSD_NDF;TERMO_MOEDA;{EXPIRY};EUR;USD;1,04;;;
        USDEUR_NDF;TERMO_MOEDA;{EXPIRY};USD;EUR;0,9;;;
        EURUSD_DUE;TERMO_MOEDA;{DAY};EUR;USD;1,04;;;
        POWER_NOW;TERMO_ENERGIA;{EXPIRY};;;100;;SE;01/02/2025
        POWER_JUNE;TERMO_ENERGIA;{EXPIRY};;;100;;SE;01/06/2025
        POWER_NORTH;TERMO_ENERGIA;{EXPIRY};;;100;;N;01/06/2025
    """)
    load(f"curva;data;dias_uteis;taxa\nEUR/USD;{DAY};63;1,05\nEUR/USD;{DAY};252;1,08")
    series(EVE, PTAX_EUR="6,1")
    load(f"""
        submercado;data;preco;mes_suprimento
        SE;31/01/2025;90;
        N;31/01/2025;70;
        SE;{CALENDAR.shift(DAY, -15)};500;01/06/2025
        SE;{CALENDAR.shift(DAY, -14)};200;01/06/2025
        SE;{DAY};220;01/06/2025
    """)
    daily_rates(START, DAY)
    _swaps(FIXED="PRE;;14;", CDI="CDI;110;1;", DOLLAR="USD;;4;5,5")
    load(f"""
        codigo;tipo;moeda;vencimento;tamanho_contrato;ativo_objeto;preco_exercicio
        ABROAD_FUTURE;FUTURO_EXTERIOR;USD;;50;;
        ABROAD_CALL;CALL_EXTERIOR;USD;{EXPIRY};100;ZZUS;105
        ABROAD_IDLE;CALL_EXTERIOR;USD;{EXPIRY};100;ZZUS;105
        ABROAD_DUE;PUT_EXTERIOR;USD;{DAY};100;ZZUS;105
        ZZUS;ACAO_EXTERIOR;USD;;;;
    """)
    load(f"""
        codigo;tipo;moeda;emissao;vencimento;valor_nominal;taxa;juros_a_cada_meses;curva_exterior;serie_flutuante
        ABROAD_SWAP;SWAP_EXTERIOR;USD;{DAY};{EXPIRY};1000;5;12;SOFR;SOFR_6M
    """)
    series(SOFR_6M=3)
    vendor(checker, EVE, ABROAD_FUTURE="6000", ABROAD_IDLE="7", ABROAD_DUE="9")
    abroad = {"ABROAD_FUTURE": "6010", "ABROAD_CALL": "8", "ABROAD_IDLE": ";4;30", "ZZUS": "100"}
    vendor(checker, WDOK25="5700", WDOM25="5850", EUR="6", **abroad)


def _swaps(**legs):
    """Each receives its `index;percentage;rate;opening quote`, and pays a fixed 12%."""
    rows = (f"{code};SWAP;{START};{EXPIRY};1000000;{leg};PRE;12" for code, leg in legs.items())
    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador_ativo;percentual_ativo;taxa_ativo;"
        "cotacao_inicial_ativo;indexador_passivo;taxa_passivo\n" + "\n".join(rows)
    )


def inflation(style):
    _swaps(**{name: f"{name};;6;" for name in ("IPCA", "IGP-M", "IGP-DI", "INPC", "IPC")})
    numbers = """
        {0};01/06/2024;1000;10/07/2024
        {0};01/07/2024;1004;09/08/2024
        {0};01/11/2024;1020;10/12/2024
        {0};01/12/2024;1025;10/01/2025
        {0}_PROJECAO;01/01/2025;0,2;16/01/2025
    """.strip()
    rows = "\n".join(map(numbers.format, ("IPCA", "IGPDI", "INPC", "IPC"))).split()
    rows += ["IPCA;01/01/2025;1028;11/02/2025", "IGPM;01/07/2024;500;30/07/2024"]
    rows += ["IGPM;01/12/2024;510;30/12/2024", "IGPM;01/01/2025;512;27/01/2025"]
    rows += ["IGPM_PROJECAO;01/02/2025;0,5;27/01/2025"]
    load("serie;data;valor;divulgacao\n" + "\n".join(rows))
    for day in (days := [LATE_JANUARY, EARLY_FEBRUARY, DAY]):
        flat(day, PRE=12, DIC=7, DIM=8)
    return days


def holiday(style):
    load(f"""
        codigo;tipo;vencimento;ativo_objeto;tipo_opcao;preco_exercicio
        WDOK25;FUTURO;;;;
        ZZAAH520;OPCAO;{EXPIRY};ZZAA3;CALL;52
    """)
    flat(LAST_SESSION, PRE=12)
    daily_rates(date(2024, 12, 2), SHUT)
    days = CALENDAR.business_days(date(2024, 11, 1), date(2024, 12, 27))
    load("serie;data;valor\n" + "\n".join(map("ZZAA3;{};{}".format, days, CLOSES)))
    session(date(2024, 12, 27), WDOK25=6190)
    session(LAST_SESSION, ZZAA3=50, ZZAAH520="4,5", WDOK25=6200)
    hold(SHUT, WDOK25=3)
    return [LAST_SESSION, SHUT]
