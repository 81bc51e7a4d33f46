"""Books of bank paper and repos, and the manuals' formulas in plain arithmetic."""

from datetime import date
from decimal import Decimal

from instruments.models import Issuer
from pricing.analysis.drafting.calibration import Calibration
from pricing.market.credit.curves import Scope
from pricing.market.inputs import Inputs
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.overrides import AlternativeSource
from pricing.policies.kinds.ratings import Buckets
from pricing.policies.kinds.spread_curve import SpreadCurve
from tests.made_up import DAY, approve, daily_rates, load, publish
from tests.pricing.sources.quotes_book import POOL, quote
from tests.pricing.sources.unquoted import du, flat_curve, grown, hold
from tests.styles.federal_book import vendors

OLD, NEW, END = date(2024, 11, 18), date(2025, 2, 5), date(2027, 1, 4)
INDEXED, COUPON = date(2025, 1, 15), date(2026, 1, 5)
REPO_END, LEFT = date(2025, 3, 17), du(DAY, END)
CDI, SELIC = 13.15, 13.25
CURVES = {"PRE": 14, "DIC": 7, "DIM": 6, "TR": 12}
# January's change in %, from a number, a projection and the month before.
JANUARY = {"IPCA": 0.4, "IGPM": 1, "INPC": 0.3, "TR": 0.17}
IPCA_OF_DECEMBER = 0.5
# From `OLD` to `END`, by each day count. 2024 is a leap year.
YEARS = {
    "ACT/360": 777 / 360,
    "ACT/365": 777 / 365,
    "ACT/ACT": 44 / 366 + 2 + 3 / 365,
    "30/360": (25 * 30 + 16) / 360,
}

_USUAL = {
    "tipo": "CDB",
    "emissor": "Banco Um",
    "emissao": OLD,
    "vencimento": END,
    "valor_nominal": 1000,
    "indexador": "PRE",
    "percentual": "",
    "taxa": 15,
    "rating": "",
    **dict.fromkeys(("tipo_cdb", "subordinado", "dia_aniversario", "garantia"), ""),
    **dict.fromkeys(("juros_a_cada_meses", "primeiro_juros", "base_calculo"), ""),
}
PLUS = {"indexador": "CDI", "percentual": 100, "taxa": 2}


def percent(share, index="CDI"):
    return {"indexador": index, "percentual": share, "taxa": ""}


def linked(index, **more):
    return {"indexador": index, "taxa": 8, "emissao": INDEXED, "dia_aniversario": 15} | more


def register(**papers):
    rows = (";".join(map(str, [code, *(_USUAL | own).values()])) for code, own in papers.items())
    load("\n".join([";".join(["codigo", *_USUAL]), *rows]))


def issuer(name):
    return Issuer.objects.get(name=name).pk


def market():
    daily_rates(OLD, DAY)
    daily_rates(OLD, DAY, "13,25", "SELIC")
    load("""
        serie;data;valor
        IPCA;01/11/2024;7000
        IPCA;01/12/2024;7035
        IPCA_PROJECAO;01/01/2025;0,4
        INPC;01/11/2024;7100
        INPC;01/12/2024;7121,3
        IGPM;01/12/2024;1200
        IGPM;01/01/2025;1212
        TR;15/01/2025;0,17
    """)
    for name, rate in CURVES.items():
        flat_curve(DAY, rate, name)


def curve(family, spread, **scope):
    approve(SpreadCurve(family=family, vertices=((1, Decimal(spread)),), **scope), since=NEW)


def formulas(style):
    """One bank's paper of each kind and index. Every style finds it a spread of 1%."""
    market()
    register(
        FIXED={},
        PERCENT=percent(110),
        SELIC=percent(110, "SELIC"),
        PLUS=PLUS,
        **{index: linked(index) for index in JANUARY},
        **{f"{kind}_FIXED": {"tipo": kind} for kind in ("LF", "DPGE", "LC", "LCI", "LH", "LAM")},
        **{f"{kind}_PERCENT": percent(110) | {"tipo": kind} for kind in ("LF", "DPGE", "LCI")},
        **{f"{kind}_PLUS": PLUS | {"tipo": kind} for kind in ("LC", "DPGE")},
        **{f"{k}_{i}": linked(i, tipo=k) for k in ("LF", "DPGE", "LCI") for i in ("IPCA", "IGPM")},
        DPGE2={"tipo": "DPGE2"},
        **{
            f"{name}_COUPONS": own | {"juros_a_cada_meses": 12, "primeiro_juros": COUPON}
            for name, own in {
                "FIXED": {},
                "PLUS": PLUS,
                "IPCA": linked("IPCA"),
                "IGPM": linked("IGPM"),
                "TR": linked("TR"),
            }.items()
        },
        **{basis.replace("/", "_"): {"base_calculo": basis} for basis in YEARS},
        **{f"NEW_{kind}": PLUS | {"tipo": kind, "emissao": NEW} for kind in ("CDB", "DPGE", "LC")},
        NEW_LCI=linked("IGPM", tipo="LCI", emissao=NEW),
        NEW_FIXED={"tipo": "LCI", "emissao": NEW},
        TYPE_S={"tipo_cdb": "S"},
        TYPE_M={"tipo_cdb": "M"},
        JUNIOR={"subordinado": "sim"},
    )
    approve(IssuerSpread(issuer=issuer("Banco Um"), spread=Decimal(1)))
    for family, spread in {"bank_senior": "1", "dpge": "1", "bank_subordinated": "0.5"}.items():
        curve(family, spread)


def sources(style):
    """Fixed-rate paper, each with less evidence than the one before."""
    market()
    flat_curve(OLD, 13)
    other = {"emissor": "Banco Dois"}
    register(
        PUBLISHED={},
        QUOTED=other,
        QUOTED_DPGE=other | {"tipo": "DPGE"},
        OWN_CURVE={"emissor": "Banco Três"},
        RATED=other | {"rating": "AA"},
        RATED_DPGE=other | {"tipo": "DPGE", "rating": "AA"},
        RATED_LF=other | {"tipo": "LF", "rating": "AA"},
        BOUGHT=other,
        **dict.fromkeys(("VENDOR", "NO_LEAVE"), other),
    )
    publish(DAY, {"PUBLISHED": ("15,5", "1020,5")}, remuneration="PREFIXADO 15%")
    load(POOL)
    for code in ("PUBLISHED", "QUOTED", "QUOTED_DPGE"):
        quote("15", "15,1", "15,5", code=code)
    approve(IssuerSpread(issuer=issuer("Banco Um"), spread=Decimal(1)))
    curve("bank_senior", "3", issuer=issuer("Banco Três"))
    curve("bank_senior", "1.5", scheme="agency", bucket="AA")
    curve("bank_senior", "2", scheme="agency", bucket="AA", product="LF")
    curve("dpge", "0.4", scheme="agency", bucket="AA")
    vendors("Fictício;VENDOR;16;;", "Fictício;NO_LEAVE;16;;")
    for code in ("QUOTED_DPGE", "VENDOR"):
        approve(AlternativeSource(asset=code))
    hold(f"Fundo F;BOUGHT;10;16;{OLD}")


SHORT, MIDDLE, LONG = date(2026, 1, 20), date(2026, 6, 1), END


def holdings(style):
    """Purchases in the second and the fourth half-year band, on a curve that has risen since."""
    market()
    flat_curve(NEW, 13)
    short = {"vencimento": SHORT, "rating": "AA"}
    register(
        **{f"S{n}": percent(105) | short for n in range(4)},
        PEER=percent(100) | short | {"emissor": "Banco Dois"},
        STALE=percent(105) | short,
        BETWEEN=percent(105) | {"vencimento": MIDDLE, "rating": "AA"},
        LONG=percent(110) | {"rating": "AA"},
        UNDATED=percent(106) | {"rating": "BBB", "emissao": NEW},
        UNDATED_PEER=percent(100) | {"rating": "BBB"},
        FIXED={"rating": "A"},
        FIXED_PEER={"rating": "A", "vencimento": date(2026, 10, 1)},
        FIXED_SHORT={"rating": "A", "vencimento": SHORT},
        REPO={"tipo": "COMPROMISSADA", "rating": "A", "emissao": NEW, "vencimento": SHORT},
    )
    hold(
        *(
            f"Fundo F;S{n};{lot};{NEW}"
            for n, lot in enumerate(("3;104", "1;105", "1;105", "1;120"))
        ),
        # Sixteen business days before the pricing day.
        "Fundo F;STALE;100;130;2025-01-20",
        *("Fundo F;UNDATED;3;;", "Fundo F;UNDATED;1;110;"),
        f"Fundo F;LONG;1;112;{NEW}",
        f"Fundo F;FIXED;1;15,26;{NEW}",
        f"Fundo F;FIXED_SHORT;1;14,13;{NEW}",
    )


def groups(style):
    """Two banks whose mean issue spreads fall in one group, and a third in another."""
    market()
    names = {"BOUGHT": "Banco Um", "SAME": "Banco Dois", "OTHER": "Banco Três"}
    register(**{code: PLUS | {"emissor": name} for code, name in names.items()})
    spreads = dict(
        zip(map(issuer, names.values()), map(Decimal, ("1.2", "1.8", "5.5")), strict=True)
    )
    approve(Buckets(scheme="groups", cutoffs=tuple(map(Decimal, range(14))), issue_spreads=spreads))
    hold(f"Fundo F;BOUGHT;1;1;{NEW}")
    approve(IssuerSpread(issuer=issuer("Banco Três"), spread=Decimal(2)))


def calibrated(style):
    """The curve of four DPGE trades at CDI + 1%, beside an outlier and five of 18 dc ago."""
    market()
    register(**{f"D{n}": PLUS | {"tipo": "DPGE"} for n in range(5)})
    trades = [f"{DAY};D{n};secundario;{rate};1000000" for n, rate in enumerate((1, 1, 1, 1, 6))]
    trades += [f"2025-01-24;D{n};secundario;3;1000000" for n in range(5)]
    load("\n".join(["data;codigo;origem;taxa;volume", *trades]))
    inputs = Inputs.current(DAY)
    calibration = Calibration(inputs, Scope("dpge"), inputs.window_start)
    approve(calibration.curve(calibration.vertices), since=DAY)


# By day, the rate at the papers' maturity. B3's stands where ANBIMA's did not come.
AT_MATURITY = {date(2025, 2, 6): 15, date(2025, 2, 7): 16, date(2025, 2, 10): 14.5}


def accruals(style):
    market()
    rows = ["curva;data;dias_uteis;taxa"]
    for day, rate in AT_MATURITY.items():
        curves = {"PRE": rate} if day.day == 10 else {"PRE": 20, "ETTJ_PRE": rate, "ETTJ_IPCA": 8}
        for name, own in curves.items():
            rows += [f"{name};{day};1;10", f"{name};{day};{du(day, END)};{own}".replace(".", ",")]
    load("\n".join(rows))
    new = {"emissao": NEW}
    register(
        FLOATING=percent(110) | new,
        PLUS=PLUS | new | {"tipo": "LCA"},
        FIXED=new,
        DOUBTFUL=new | {"emissor": "Banco Dois"},
        IPCA=linked("IPCA"),
        IGPM=linked("IGPM"),
    )
    cut = {"percent": Decimal(10), "guarantee": "", "effective_cost": Decimal(15)}
    approve(Haircut(issuer=issuer("Banco Dois"), **cut))


def repos(style):
    market()
    flat_curve(OLD, 13)
    repo = {"tipo": "COMPROMISSADA", "vencimento": REPO_END, "garantia": "LFT", "rating": "AA"}
    eve, dealt = date(2025, 2, 10), {"emissao": DAY, "emissor": "Banco Dois"}
    register(
        TERM=repo,
        FLOATING=repo | percent(99),
        EARLY=repo | {"tipo_cdb": "S"},
        OVERNIGHT=repo | {"emissao": DAY, "vencimento": date(2025, 2, 12), "rating": ""},
        TWO_DAYS=repo | {"emissao": eve, "vencimento": date(2025, 2, 12), "rating": ""},
        ON_FEDERAL=repo | dealt | {"taxa": "14,57", "garantia": "Títulos públicos"},
        ON_PRIVATE=repo | dealt | {"taxa": "16,28", "garantia": "Debêntures"},
        QUOTED=repo | {"rating": "BBB", "emissor": "Banco Três"},
    )
    approve(IssuerSpread(issuer=issuer("Banco Um"), spread=Decimal(1)))
    load(POOL)
    quote("15", "15,1", "15,5", code="QUOTED")
    approve(AlternativeSource(asset="QUOTED"))


def daily(rate, share=100, year=252):
    return 1 + share / 100 * ((1 + rate / 100) ** (1 / year) - 1)


def accrued(rate, share=100, since=OLD):
    """The daily rate is published with eight decimals."""
    return (1 + share / 100 * round(daily(rate) - 1, 8)) ** du(since, DAY)


def discounted(amount, *rates, end=END):
    for rate in rates:
        amount /= grown(rate, DAY, end)
    return amount


def fixed(*rates, issue=OLD, end=END):
    """Paper that pays 15% at its end, discounted at these rates compounded together."""
    return discounted(1000 * grown(15, issue, end), *rates, end=end)


def projected(share, rate=CDI, end=END):
    """What paper in % of a daily index is expected to pay."""
    return 1000 * accrued(rate, share) * daily(14, share) ** du(DAY, end)


def at_percent(share, market_share, end):
    return projected(share, end=end) / daily(14, market_share) ** du(DAY, end)


def plus(issue=OLD):
    """CDI + 2% at a spread of 1%. The curve projects and discounts alike."""
    return discounted(1000 * accrued(CDI, since=issue) * grown(2, issue, END), 1)


def vna(change, since=INDEXED, until=DAY):
    return 1000 * (1 + change / 100) ** (du(since, until) / du(INDEXED, date(2025, 2, 17)))


def real(index, change=None):
    """The index + 8% at a spread of 1% over the index's own curve."""
    base = CURVES[{"IGPM": "DIM", "TR": "TR"}.get(index, "DIC")]
    return discounted(vna(change or JANUARY[index]) * grown(8, INDEXED, END), base, 1)


def with_coupon(principal, rate, issue, *rates):
    """One coupon, and then the last with the principal."""
    first = principal * (grown(rate, issue, COUPON) - 1)
    last = principal * grown(rate, COUPON, END)
    return discounted(first, *rates, end=COUPON) + discounted(last, *rates)
