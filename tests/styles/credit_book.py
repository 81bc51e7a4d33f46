"""Companies' paper. Unless it says otherwise, each pays 15% a year at maturity.

An unrated paper is its own issuer's only one, so nothing but what is given for it can price it.
"""

from datetime import date
from decimal import Decimal

from instruments.models import Issuer
from mam.core.batches import open_batch
from mam.core.calendars import Calendar
from mam.core.models import User
from marketdata.models import Settlement, VendorPrice
from marketdata.quotes.services import vendor_prices_check
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.overrides import AlternativeSource
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.kinds.regression import Regression
from pricing.policies.kinds.spread_curve import SpreadCurve
from tests.made_up import DAY, approve, daily_rates, load, publish
from tests.marketdata.layouts.test_b3_files import OTC

CALENDAR = Calendar.national(DAY)
ISSUE, HALFWAY, MATURITY = date(2024, 8, 15), date(2026, 2, 18), date(2027, 8, 16)
# Before every window, and inside every window. The DI curve is flat: 13% then, and 14% on the day.
LONG_AGO, RECENTLY = date(2025, 1, 6), date(2025, 2, 5)
HALF_REPAID = date(2025, 1, 15)

FIXED = {"emissao": ISSUE, "vencimento": MATURITY, "valor_nominal": 1000}
FIXED |= {"indexador": "PRE", "taxa": 15}
PAPERS = {
    "DEB-ANBIMA": {},
    "DEB-PROXY": {"emissor": "Fictícia DEB-ANBIMA"},
    "DEB-SHORTER": {"emissor": "Fictícia DEB-ANBIMA", "vencimento": HALFWAY, "rating": "A"},
    "DEB-BROKERS": {"oferta_publica": "sim"},
    "DEB-UNSAID": {},
    "DEB-EXEMPT": {"incentivada": "sim"},
    "DEB-PRIVATE": {"oferta_publica": "nao"},
    "DEB-DROPPED": {},
    "DEB-SPREAD": {},
    "DEB-PAUSED": {},
    "DEB-BOUGHT": {},
    "DEB-TRADED": {},
    "DEB-VENDOR": {},
    "DEB-REGRESSED": {"oferta_publica": "sim"},
    "DEB-PEER": {"rating": "AA", "setor": "Energia"},
    "DEB-STRANGER": {"rating": "AA", "setor": "Varejo"},
    "DEB-LIKE": {"rating": "AA", "setor": "Energia"},
    "DEB-BARRED": {},
    "DEB-DISTRESSED": {"rating": "AA", "setor": "Energia"},
    "CRI-ANBIMA": {},
    "CRA-ANBIMA": {},
    "CRI-VENDOR": {},
    "CRI-BROKERS": {},
    "CRI-SPREAD": {},
    "CRI-CURVE": {"rating": "BBB"},
    "CRI-BOUGHT": {},
    "CRI-PEER1": {"rating": "A"},
    "CRI-PEER2": {"rating": "A"},
    "CRI-LIKE": {"rating": "A"},
    "CRA-LIKE": {"rating": "A"},
    "CCB-BROKERS": {},
    "CCB-CURVE": {"rating": "BBB"},
    "CCB-BOUGHT": {"rating": "AAA"},
    "CCB-LIKE": {"rating": "AAA"},
    "CCB-HAIRCUT": {},
    "NP-SPREAD": {},
    "NP-NEW": {"emissao": RECENTLY, "indexador": "CDI", "taxa": 2},
    "CRI-NEW": {"emissao": RECENTLY, "indexador": "CDI", "taxa": 2},
    "CDCA-CATTLE": {"commodity": "BGI"},
    "CPR-CATTLE": {"commodity": "BGI"},
    "CRA-CATTLE": {"commodity": "BGI"},
    "CRA-FLOATING": {"commodity": "BGI", "indexador": "CDI", "taxa": 2},
    "CPR-CORN": {"commodity": "CCM", "quantidade_commodity": 10, "vencimento": date(2025, 9, 15)},
}
# Half of the principal is repaid at `HALFWAY`, with the interest until then.
SHAPES = {
    f"{product}-{index}": {"indexador": index, "taxa": rate}
    for product in ("DEB", "CCB", "CRI")
    for index, rate in (("CDI", 2), ("PRE", 15), ("IPCA", 8), ("IGPM", 8))
}
SHAPES |= {
    f"CRI-{index}": {"indexador": index, "taxa": 8} for index in ("INPC", "INCC", "TR", "USD")
}
SHAPE_RATES = {terms["indexador"]: 9 for terms in SHAPES.values()} | {"CDI": 3, "PRE": 17}


def companies(style):
    register(PAPERS)
    _market()
    _events(("CCB-HAIRCUT", HALF_REPAID))
    dropped = ("DEB-DROPPED", "DEB-SPREAD", "CRI-SPREAD", "CRA-CATTLE")
    quotes = {code: ("16", _pu(16, LONG_AGO)) for code in dropped}
    publish(LONG_AGO, quotes | {"DEB-DISTRESSED": ("--", "200")})
    publish(RECENTLY, {code: ("16", _pu(16, RECENTLY)) for code in ("DEB-PAUSED", "DEB-BARRED")})
    today = {"DEB-ANBIMA": 16, "DEB-PEER": 17, "DEB-STRANGER": 19, "CRI-ANBIMA": 16}
    publish(DAY, {code: (rate, "N/D") for code, rate in (today | {"CRA-ANBIMA": 16}).items()})
    _quotes("DEB-BROKERS", "DEB-UNSAID", "DEB-EXEMPT", "DEB-PRIVATE", "CRI-BROKERS", "CCB-BROKERS")
    load(f"data;fornecedor;codigo;taxa\n{DAY};Fictício;DEB-VENDOR;18\n{DAY};Fictício;CRI-VENDOR;18")
    checker = User.objects.create_user("conferente", roles=["analyst"])
    ids = list(VendorPrice.objects.values_list("pk", flat=True))
    vendor_prices_check(actor=checker, price_ids=ids, accepted=True)
    load(f"""
        data;codigo;origem;taxa;pu;volume
        {RECENTLY};CRI-PEER1;secundario;16;;1000000
        {RECENTLY};CRI-PEER2;secundario;;{_pu(18, RECENTLY)};3000000
    """)
    load(f"""
        fundo;data;codigo;quantidade;taxa_compra;data_compra
        Fundo Fictício;{DAY};DEB-BOUGHT;10;16;{LONG_AGO}
        Fundo Fictício;{DAY};CRI-BOUGHT;10;16;{LONG_AGO}
        Fundo Fictício;{DAY};CCB-BOUGHT;10;16;{RECENTLY}
        Fundo Fictício;{DAY};CDCA-CATTLE;100;17;{RECENTLY}
        Fundo Fictício;{DAY};CPR-CATTLE;300;19;{RECENTLY}
    """)
    load(
        OTC + "DEB;F;DEB-TRADED;30;1000,0;30000,0;;11/02/2025;#1;Confirmado\n"
        "DEB;F;DEB-TRADED;10;1040,0;10400,0;;11/02/2025;#2;Confirmado"
    )
    _settlements()
    _decisions()


def shapes(style):
    register(SHAPES)
    _market()
    _events(*((code, HALFWAY) for code in SHAPES))
    # Each index rose by 1% in October, and stood still in every other month.
    months = [date(2024, month, 1) for month in range(6, 13)] + [date(2025, 1, 1)]
    numbers = {month: 5000 if month < date(2024, 10, 1) else 5050 for month in months}
    indices = ("IPCA", "IGPM", "INPC", "INCC")
    rows = [f"{index};{day};{n}" for index in indices for day, n in numbers.items()]
    rows += [f"TR;{month.replace(day=16)};{int(month.month == 10)}" for month in months]
    rows += [f"PTAX;{ISSUE};5", f"PTAX;{DAY};5,05"]
    load("\n".join(["serie;data;valor", *rows]))
    rates = {code: SHAPE_RATES[terms["indexador"]] for code, terms in SHAPES.items()}
    load("contribuidor\nCorretora A\nCorretora B\nCorretora C")
    rows = (f"{DAY};Corretora {who};{code};{rate}" for code, rate in rates.items() for who in "ABC")
    load("\n".join(["data;contribuidor;codigo;taxa", *rows]))


def years(start, end):
    return CALENDAR.count(start, end) / 252


def at_rate(rate, day=DAY):
    """The PU of the usual paper."""
    return 1000 * 1.15 ** years(ISSUE, MATURITY) / (1 + rate / 100) ** years(day, MATURITY)


def _pu(rate, day):
    return f"{at_rate(rate, day):.6f}".replace(".", ",")


def register(papers):
    rows = [
        {"codigo": code, "tipo": code.split("-")[0], "emissor": f"Fictícia {code}"} | FIXED | terms
        for code, terms in papers.items()
    ]
    columns = list(dict.fromkeys(name for row in rows for name in row))
    lines = (";".join(str(row.get(name, "")) for name in columns) for row in rows)
    load("\n".join([";".join(columns), *lines]))


def _market():
    levels = {LONG_AGO: 13, RECENTLY: 13, DAY: 14}
    rows = (f"PRE;{day};{du};{rate}" for day, rate in levels.items() for du in (1, 1260))
    load("\n".join(["curva;data;dias_uteis;taxa", *rows]))
    daily_rates(ISSUE, DAY, "12")


def _events(*halves):
    rows = (
        f"{code};{day};{event}" for code, day in halves for event in ("juros;", "amortizacao;50")
    )
    load("\n".join(["codigo;data;evento;percentual", *rows]))


def _quotes(*codes):
    """Their median is 17%, and their mean is 17.1%."""
    load("contribuidor\nCorretora A\nCorretora B\nCorretora C")
    rates = {"A": "16,8", "B": "17", "C": "17,5"}
    rows = (f"{DAY};Corretora {who};{code};{rate}" for code in codes for who, rate in rates.items())
    load("\n".join(["data;contribuidor;codigo;taxa", *rows]))


def _settlements():
    with open_batch(actor=User.objects.system(), kind="test", name="Ajustes") as batch:
        Settlement.objects.create(batch=batch, day=DAY, ticker="CCMU25", price=70, currency="BRL")


def _decisions():
    approve(ProxyPair(asset="DEB-PROXY", reference="DEB-ANBIMA"))
    approve(ProxyPair(asset="DEB-SHORTER", reference="DEB-ANBIMA", adjust_duration=True))
    rising = (
        (CALENDAR.count(DAY, HALFWAY), Decimal(5)),
        (CALENDAR.count(DAY, MATURITY), Decimal(6)),
    )
    approve(SpreadCurve(family="corporate", scheme="agency", bucket="A", vertices=rising))
    for code in ("DEB-PRIVATE", "CCB-HAIRCUT"):
        approve(Haircut(asset=code, percent=Decimal(4)), ISSUE)
    for code in ("DEB-SPREAD", "DEB-DISTRESSED", "CRI-SPREAD", "NP-SPREAD", "NP-NEW", "CRI-NEW"):
        issuer = Issuer.objects.get(name=f"Fictícia {code}")
        approve(IssuerSpread(issuer=issuer.pk, spread=Decimal(5)))
    for family in ("corporate", "real_estate"):
        vertices = ((252, Decimal(4)),)
        approve(SpreadCurve(family=family, scheme="agency", bucket="BBB", vertices=vertices))
    for code in ("DEB-BROKERS", "DEB-VENDOR", "DEB-PAUSED", "DEB-DROPPED", "DEB-DISTRESSED"):
        approve(AlternativeSource(asset=code))
    approve(AlternativeSource(asset_class="other_credit"))
    line = {"intercept": Decimal(2), "slopes": (("DEB-ANBIMA", Decimal("1.25")),)}
    fit = {"r_squared": 1, "standard_error": 0, "observations": 20}
    approve(Regression(asset="DEB-REGRESSED", first_day=LONG_AGO, last_day=RECENTLY, **line, **fit))
