"""Seldom traded federal paper, from its template to its price, against derivations."""

from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from django.urls import reverse

from instruments.models import Asset
from mam.core.calendars import Calendar
from mam.core.reading import BadFile
from pricing import engine
from pricing.models import Price
from pricing.policies.kinds.liquidity_spread import LiquiditySpread
from tests.made_up import DAY, approve, load, price_day

CALENDAR = Calendar.national(DAY)
NOTES = "codigo;tipo;emissao;vencimento;valor_nominal;taxa\n"


def du(*day):
    return CALENDAR.count(DAY, date(*day))


def price(code):
    return Price.objects.filter(asset__code=code).latest("pk")


def ipca_market(day):
    """The numbers behind the Tesouro's example, whose VNA of 2008-05-15 is 1726.926459."""
    numbers = [(date(2000, 6, 1), D("1614.62")), (date(2008, 4, 1), D("2788.33"))]
    series = {"IPCA": numbers, "IPCA_PROJECAO": [(date(2008, 5, 1), D("0.46"))]}
    values = {name: [engine.IndexValue(*row) for row in rows] for name, rows in series.items()}
    return engine.Market(day, Calendar.national(day), values, {})


def test_the_principal_takes_the_tesouros_vna_in_calendar_days():
    market, maturity = ipca_market(date(2008, 5, 21)), date(2015, 5, 15)
    terms = engine.Terms("P", "NTN-B PRINCIPAL", maturity)
    result = engine.explain(terms, market, D("8.29"))
    assert result.vna == D("1728.461136")
    quotation = int(1e6 / 1.0829 ** (market.calendar.count(market.day, maturity) / 252))
    assert result.pu == D(1728461136 * quotation // 10**6) / 10**6
    assert engine.Book([terms], market).pu_from_rate([D("8.29")]) == [result.pu]


def test_a_principal_due_on_a_holiday_earns_nothing_after_the_15th():
    market = ipca_market(date(2008, 6, 16))
    market.series["IPCA"].append(engine.IndexValue(date(2008, 5, 1), D("1614.62") * 2))
    terms = engine.Terms("P", "NTN-B PRINCIPAL", date(2008, 6, 15))
    assert [p.amount for p in engine.payments(terms, market, date(2008, 6, 1))] == [2000]


@pytest.mark.parametrize("kind", ["LFT-A", "LFT-B"])
def test_an_lft_series_accrues_from_its_own_base_date(kind):
    base = CALENDAR.shift(DAY, -10)
    selic = [engine.IndexValue(day, D("14.90")) for day in CALENDAR.business_days(base, DAY)]
    terms = engine.Terms("L", kind, date(2027, 3, 1), accrual_start=base)
    result = engine.explain(terms, engine.Market(DAY, CALENDAR, {"SELIC": selic}, {}), D(0))
    assert result.pu == D(int(1000 * D("1.00055131") ** 10 * 10**6)) / 10**6


def test_dollar_notes_take_the_coupon_curve_plus_the_spread(db, tasks_run, analyst_client):
    kinds = ("NTN-D", "NTN-A", "NTN-A3", "NTN-I")
    load(NOTES + "\n".join(f"Z{kind};{kind};15/04/2024;15/04/2026;1000;12" for kind in kinds))
    load("serie;data;valor\nPTAX;12/04/2024;5\nPTAX;10/02/2025;6")
    load(f"curva;data;dias_uteis;taxa\nDOL;{DAY};{du(2026, 4, 15)};5")
    price_day()
    assert price("ZNTN-A").passed_over[1][-1] == "liquidity_spread"
    for kind in kinds:
        approve(LiquiditySpread(product=kind, spread=D("0.5")))
    price_day()
    days = (date(2026, 4, 15) - DAY).days
    growth = (1 + 0.05 * days / 360) ** (252 / du(2026, 4, 15)) + 0.005
    flows = {(2025, 4, 15): 72, (2025, 10, 15): 72, (2026, 4, 15): 1272}
    for kind in kinds:
        due = flows if kind == "NTN-D" else {(2026, 4, 15): 1200 * 1.24}
        expected = sum(amount / growth ** (du(*day) / 252) for day, amount in due.items())
        assert float(price(f"Z{kind}").pu) == pytest.approx(expected, abs=2e-5)
    assert "DOL curve at" in analyst_client.get(price("ZNTN-D").get_absolute_url()).text


def test_tdas_take_the_bands_of_recent_trades(db, tasks_run, analyst_client):
    years = {"CURTO": 2025, "MEIO": 2026, "LONGO": 2027, "ALEM": 2040}
    load(NOTES + "\n".join(f"{c};TDA;01/12/2024;01/12/{year};100;3" for c, year in years.items()))
    load("serie;data;valor\nTR;01/12/2024;0,1\nTR;01/01/2025;0,2\nTR;01/02/2025;0")
    old, eve = CALENDAR.shift(DAY, -21), DAY - timedelta(1)
    load(f"""data;codigo;origem;taxa;volume
        {DAY};CURTO;secundario;10;300\n{eve};CURTO;secundario;14;100
        {old};CURTO;secundario;50;900\n{DAY};LONGO;secundario;13;100""")
    price_day()
    rate = round(11 + 2 * (du(2026, 12, 1) - 252) / (756 - 252), 4)
    assert [float(price(code).rate) for code in ("CURTO", "MEIO", "ALEM")] == [11, rate, 13]
    flows = {(2025, 12, 1): 3, (2026, 12, 1): 103}
    expected = sum(v * 1.001 * 1.002 / (1 + rate / 100) ** (du(*d) / 252) for d, v in flows.items())
    assert float(price("MEIO").pu) == pytest.approx(expected, abs=3e-6)
    assert "LONGO" in analyst_client.get(price("MEIO").get_absolute_url()).text


def test_codes_and_forms_register_them(db, analyst_client):
    load(f"fundo;data;codigo;quantidade\nF;{DAY};ntn-b principal 15/05/2035;1")
    assert Asset.objects.get(code="NTN-B PRINCIPAL 2035-05-15").terms.product == "NTN-B PRINCIPAL"
    typed = {"code": "T1", "issue": "01/12/2024", "maturity": "01/12/2030", "face": 90, "rate": 3}
    analyst_client.post(reverse("instruments:asset_new") + "?product=TDA", typed)
    assert Asset.objects.get(code="T1").terms.face == 90
    with pytest.raises(BadFile, match="Required for NTN-D"):
        load(NOTES + "D1;NTN-D;15/04/2024;15/04/2026;1000;")
