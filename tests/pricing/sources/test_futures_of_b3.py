"""Futures and closes against B3's own files."""

from datetime import date
from decimal import Decimal

import pytest

from mam.core.calendars import Calendar
from mam.core.reading import BadFile
from marketdata.futures import parse_future
from marketdata.models import IndexValue, ListedClose, Settlement
from pricing import engine
from pricing.engine import futures
from pricing.engine.fixings import pro_rata
from pricing.market.closes import close_of
from pricing.market.inputs import Inputs
from tests.made_up import load
from tests.pricing.sources.derivatives_book import hold, priced, send

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

CONSOLIDATED = "TradeInformationConsolidatedFile_20261106_1.csv"
RATE_FUTURES = "^(DI1|DAP|DDI)"


def import_b3(shared_data, name):
    send(name.rpartition("/")[2], (shared_data / "b3" / name).read_bytes())


def check_rate_futures(day):
    """Register them by ticker alone, and compare the run's own PU with B3's."""
    rows = list(Settlement.objects.filter(ticker__regex=RATE_FUTURES))
    load("codigo;tipo\n" + "\n".join(f"{row.ticker};FUTURO" for row in rows))
    prices, _ = priced(day)
    assert {code: (p.pu, p.computed_pu) for code, p in prices.items()} == {
        row.ticker: (row.price, row.price) for row in rows
    }
    return len(rows)


@pytest.mark.parametrize(
    ("name", "day", "fewest"),
    [
        ("SPRD230202.zip", date(2023, 2, 2), 90),
        ("SPRD250203.zip", date(2025, 2, 3), 90),
        ("SPRD260112.zip", date(2026, 1, 12), 90),
        (CONSOLIDATED, date(2026, 11, 6), 3),
    ],
)
def test_every_rate_future_is_recomputed_to_the_cent(shared_data, name, day, fewest):
    import_b3(shared_data, name)
    assert check_rate_futures(day) >= fewest


def test_the_full_price_report(shared_data):
    day = date(2021, 4, 23)
    import_b3(shared_data, "PR210423.zip")
    assert check_rate_futures(day) == 91
    rows = {row.ticker: row for row in Settlement.objects.exclude(adjustment=None)}

    def inferred(ticker, point):
        row = rows.pop(ticker)
        return row.adjustment / (row.price - row.previous_price) / Decimal(point)

    series = {
        "PTAX": [engine.IndexValue(date(2021, 4, 22), inferred("DDIF23", "0.5"))],
        "IPCA_PRO_RATA": [engine.IndexValue(day, inferred("DAPK25", "0.00025"))],
        "DOLAR_B3": [engine.IndexValue(day, inferred("ICFU21", "100"))],
    }
    market, ours, theirs = engine.Market(day, Calendar.national(day), series, {}), {}, {}
    for ticker, row in rows.items():
        if contract := futures.CONTRACTS.get(parse_future(ticker).commodity):
            point = futures.point_value(contract, market).value
            ours[ticker], theirs[ticker] = (row.price - row.previous_price) * point, row.adjustment
    assert ours == theirs
    assert len(ours) == 297

    hold(day, DDIF23=10, DAPK25=-3)
    _, fund = priced(day)
    assert fund.net_assets == Decimal("13684.23") - Decimal("1565.75")
    inputs = Inputs.current(day)
    closes = [close_of(inputs, code).price for code in ("PETR4", "PETRE240", "OZ1D")]
    assert closes == [Decimal("23.69"), Decimal("1.11"), Decimal("310.8")]
    assert not ListedClose.objects.filter(code__in=["PETR4F", "AZUL4T", "DI1F23"]).exists()


def test_the_consolidated_file_has_closes_and_refuses_a_partial_day(shared_data):
    data = (shared_data / "b3" / CONSOLIDATED).read_bytes()
    with pytest.raises(BadFile, match="partial"):
        send(CONSOLIDATED, data.replace(b"Final", b"Parcial"))
    by_thousand = b"2026-11-06;ZZZZ3;;CASH;20;20;20;20;0;;;;1;5000;100\n"
    send(CONSOLIDATED, data.rstrip() + b"\n" + by_thousand)
    assert {row.code: str(row.close) for row in ListedClose.objects.all()} == {
        "BOVA11": "165.93",
        "HGLG11": "146.52",
        "PETR4": "45.36",
        "ZZZZ3": "0.02",
    }
    assert Settlement.objects.get(ticker="DOLZ26").price == Decimal("5523.964")


def test_indicators_become_series(shared_data):
    import_b3(shared_data, "2014-12-12/Indic.txt")
    values = {row.series: row.value for row in IndexValue.objects.filter(day=date(2014, 12, 12))}
    wanted = {"IDI2009": "173700.94", "PTAX": "2.6558", "CDI": "11.59", "IBOV": "48001.00"}
    assert {name: str(values[name]) for name in wanted} == wanted
    with pytest.raises(BadFile, match="cut or edited"):
        send("Indic.txt", (shared_data / "b3/2014-12-12/Indic.txt").read_bytes()[:-60])


def test_our_pro_rata_ipca_is_b3s_of_2014_12_12():
    day, numbers = date(2014, 12, 12), {10: "4008.00", 11: "4028.44"}
    ipca = [engine.IndexValue(date(2014, m, 1), Decimal(n), day) for m, n in numbers.items()]
    market = engine.Market(day, Calendar.national(day), {"IPCA": ipca}, {})
    assert round(pro_rata(market, "IPCA").value, 3) == Decimal("4027.416")
