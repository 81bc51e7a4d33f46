from datetime import date
from decimal import Decimal

import pytest

from mam.core.batches import CURRENT, batch_void, open_batch
from mam.core.models import Holiday
from marketdata import selectors
from marketdata.models import Curve, IndexValue, PublishedPrice
from tests.pages import listed, query_count, submit, url

MONDAY, TUESDAY = date(2025, 2, 10), date(2025, 2, 11)


@pytest.fixture
def store(analyst):
    def add(model, **fields):
        with open_batch(actor=analyst, kind="indices", name="file.csv") as batch:
            return model.objects.create(batch=batch, **fields)

    return add


def test_published_prices_open_on_the_last_day_with_corrections_applied(analyst_client, store):
    def publish(day, code, rate, name=""):
        store(PublishedPrice, publisher="anbima", day=day, code=code, rate=rate, issuer_name=name)

    address = url("marketdata:published")
    publish(MONDAY, "FICT11", 1)
    queries = query_count(analyst_client, address)
    publish(TUESDAY, "FICT11", 2)
    publish(TUESDAY, "FICT11", 3)
    publish(TUESDAY, "INVE11", 10, "AÇO INVENTADO")
    assert listed(analyst_client, address, "rate (%)", sort="-rate") == ["10", "3"]
    assert listed(analyst_client, address, "rate (%)", day="10/02/2025") == ["1"]
    assert listed(analyst_client, address, "code", q="aço") == ["INVE11"]
    assert query_count(analyst_client, address) == queries


def test_indices_show_their_last_live_value(analyst_client, analyst, store):
    store(IndexValue, series="CDI", day=MONDAY, value=1)
    store(IndexValue, series="CDI", day=TUESDAY, value=2)
    store(IndexValue, series="CDI", day=TUESDAY, value=3)
    wrong = store(IndexValue, series="CDI", day=date(2030, 1, 2), value=9)
    batch_void(actor=analyst, batch=wrong.batch, reason="Wrong year")
    store(IndexValue, series="IPCA/P", day=MONDAY, value=5, released=TUESDAY)
    store(IndexValue, series="IPCA/P", day=MONDAY, value=4, released=MONDAY)
    rows = analyst_client.get(url("marketdata:indices"), {"export": "json"}).json()
    assert [list(row.values()) for row in rows] == [
        ["CDI", "CDI", "2025-02-10", "2025-02-11", "3", 2],
        ["IPCA/P", "IPCA/P", "2025-02-10", "2025-02-10", "5", 1],
    ]
    assert listed(analyst_client, url("marketdata:series", "CDI"), "value") == ["3", "1"]
    assert listed(analyst_client, url("marketdata:series", "IPCA/P"), "value") == ["5", "4"]
    assert "Chart of CDI" in analyst_client.get(url("marketdata:series", "CDI")).text
    assert "2025-02-11" in analyst_client.get(url("marketdata:series_chart", "CDI")).text
    assert analyst_client.get(url("marketdata:series", "NONE")).status_code == 404


def test_a_series_goes_by_its_name_and_is_found_by_name_or_code(analyst_client, store):
    for series in ("IGPM_PROJECAO", "IPCA_PROJECAO_BCB", "DOLAR_B3"):
        store(IndexValue, series=series, day=MONDAY, value=1)
    address = url("marketdata:indices")
    assert listed(analyst_client, address, "series", q="projecao") == [
        "IGP-M projected by ANBIMA",
        "IPCA projected by Banco Central",
    ]
    assert listed(analyst_client, address, "code in files", q="dollar") == ["DOLAR_B3"]
    page = analyst_client.get(url("marketdata:series", "IGPM_PROJECAO")).text
    assert "<h1>IGP-M projected by ANBIMA</h1>" in page
    assert url("marketdata:series_chart", "IGPM_PROJECAO") in page


def test_a_curve_is_set_against_the_previous_days(analyst_client, store):
    store(Curve, name="PRE", day=MONDAY, points=[[21, "13.00"]])
    store(Curve, name="DIC", day=MONDAY, points=[[21, "7.00"]])
    curve = store(Curve, name="PRE", day=TUESDAY, points=[[21, "13.25"], [42, "13.5"]])
    assert analyst_client.get(url("marketdata:curve", curve)).context["vertices"] == [
        (21, Decimal("13.25"), 13, 25),
        (42, Decimal("13.5"), None, None),
    ]
    chart = analyst_client.get(url("marketdata:curve_chart", curve))
    assert "2025-02-10" in chart.text
    assert chart["Content-Security-Policy"] == "default-src 'none'; style-src 'unsafe-inline'"
    assert listed(analyst_client, url("pricing:curves"), "vertices", q="pre") == [2, 1]
    assert listed(analyst_client, url("pricing:curves"), "name", q="dic") == ["IPCA coupon"]
    rates = listed(analyst_client, url("marketdata:curve", curve), "Rate (% a year)")
    assert rates == ["13.25", "13.5"]


def test_every_standing_holiday_has_a_name(db):
    assert [bool(holiday.name) for holiday in selectors.holidays(2025)] == [True] * 13


def test_a_decreed_holiday_counts_from_its_date_until_withdrawn(analyst_client):
    new, day = url("marketdata:holiday_new"), date(2025, 7, 9)
    form = {"day": "09/07/2025", "name": "Dia Fictício", "known_from": "11/02/2025", "reason": "L"}
    assert "Dia Fictício" in analyst_client.get(submit(analyst_client, new, **form).url).text
    assert CURRENT.calendar(MONDAY).is_business_day(day)
    assert not CURRENT.calendar(TUESDAY).is_business_day(day)
    assert analyst_client.get(Holiday.objects.get().batch.get_absolute_url()).status_code == 200
    assert analyst_client.get(url("trail:event", 1)).context["facts"]["Layout"] != "feriados"
    assert "already a holiday" in submit(analyst_client, new, **form).text
    assert "outside the calendar" in submit(analyst_client, new, **form | {"day": "1/1/1950"}).text
    withdraw = url("marketdata:holiday_withdraw", Holiday.objects.get())
    submit(analyst_client, withdraw, reason="Veto")
    assert "already been withdrawn" in analyst_client.get(withdraw, follow=True).text
    assert CURRENT.calendar(TUESDAY).is_business_day(day)
