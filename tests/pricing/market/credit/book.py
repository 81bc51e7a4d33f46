"""Fixed-rate bullets over a flat 10% curve, whose spreads and prices can be worked out by hand."""

from datetime import date
from decimal import Decimal

from instruments.models import Asset, Issuer
from mam.core.calendars import Calendar
from pricing.market.inputs import Inputs
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.valuation.valuer import price_papers
from tests.made_up import DAY, load

CALENDAR = Calendar.national(DAY)
LONG_AGO = date(2024, 1, 2)


def flat_curve(day=DAY, rate=10):
    load(f"curva;data;dias_uteis;taxa\nPRE;{day};1;{rate}\nPRE;{day};5000;{rate}")


def over(spread, curve=10):
    """The fixed rate that lies `spread` over a flat curve."""
    return (100 + Decimal(curve)) * (100 + Decimal(spread)) / 100 - 100


def bullet(code, du=252, spread="1", kind="CDB", rating="AA", issued=LONG_AGO, **more):
    row = {
        "codigo": code,
        "tipo": kind,
        "emissor": "Banco Fictício",
        "emissao": issued,
        "vencimento": CALENDAR.shift(DAY, du),
        "valor_nominal": 1000,
        "indexador": "PRE",
        "taxa": f"{over(spread):.6f}".replace(".", ","),
        "rating": rating,
    } | more
    load(";".join(row) + "\n" + ";".join(map(str, row.values())))


def bought(*lots):
    """Each lot is a code, a quantity, a spread and a day."""
    rows = (f"Fundo Fictício;{DAY};{c};{q};{over(s):.6f};{day}" for c, q, s, day in lots)
    load("fundo;data;codigo;quantidade;taxa_compra;data_compra\n" + "\n".join(rows))


def curve(vertices, bucket="AA", family="bank_senior", **more):
    points = tuple((du, Decimal(spread)) for du, spread in vertices.items())
    options = {"scheme": "agency" if bucket else ""} | more
    return SpreadCurve(family=family, bucket=bucket, vertices=points, **options)


def issuer_id(name="Banco Fictício"):
    return Issuer.objects.get(name=name).pk


def paper(code, inputs):
    return inputs.papers([Asset.objects.get(code=code).pk])[0]


def priced(code):
    inputs = Inputs.freeze(DAY)
    return price_papers(inputs, [paper(code, inputs)])[0]
