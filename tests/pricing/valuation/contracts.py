"""A fixed-rate paper that is marked at its own rate, so that each figure can be derived."""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset
from mam.core.calendars import Calendar
from pricing import engine
from pricing.market.inputs import Inputs
from tests.made_up import load, price_day, use_sources

CALENDAR = Calendar.national(date(2025, 2, 11))
ISSUE = date(2024, 7, 15)
COLUMNS = {
    "codigo": "FICT11",
    "tipo": "DEBENTURE",
    "emissao": ISSUE,
    "vencimento": "15/07/2026",
    "valor_nominal": 1000,
    "indexador": "PRE",
    "taxa": 10,
}
COUPONS = {"juros_a_cada_meses": 6, "primeiro_juros": "15/01/2025"}


def terms(**columns):
    row = COLUMNS | columns
    return load(";".join(row) + "\n" + ";".join(map(str, row.values())))


def hold(day=date(2025, 1, 10), code="FICT11", quantity=100):
    load(f"fundo;data;codigo;quantidade;taxa_compra\nAlfa;{day};{code};{quantity};10")


def at_its_own_rate(**columns):
    use_sources(debenture=["purchase_rate"])
    terms(**columns)
    hold()


def grown(first, last, rate=10):
    return (1 + rate / 100) ** (CALENDAR.count(first, last) / 252)


def near(value, within=1e-5):
    return pytest.approx(Decimal(value), abs=Decimal(within))


def asset(code="FICT11"):
    return Asset.objects.get(code=code)


def seen_on(day):
    inputs = Inputs.current(day)
    return inputs.papers([asset().pk])[0].contract, inputs.market


def par(day):
    contract, market = seen_on(day)
    return engine.Book([contract], market).pu_par()[0]


def paid(day):
    return {one.day: one for one in engine.payments(*seen_on(day), ISSUE)}


def to_come(day):
    return {flow.day: flow for flow in engine.explain(*seen_on(day), None).flows}


def worth(day):
    return price_day(day).fund_values.get().net_assets
