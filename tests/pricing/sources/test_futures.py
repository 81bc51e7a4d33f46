from datetime import date
from decimal import Decimal

import pytest

from mam.core.calendars import Calendar
from mam.core.reading import BadFile
from mam.demo.derivatives import price_report
from marketdata.futures import parse_future
from pricing.analysis.fund_changes import fund_changes
from pricing.analysis.price_changes import Change
from pricing.engine.futures import CONTRACTS
from pricing.models import FundValue
from pricing.valuation.lines import lines_of
from tests.made_up import DAY, load
from tests.pricing.sources.derivatives_book import flat, hold, priced, send, why

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

EVE = date(2025, 2, 10)


def register(*tickers):
    load("codigo;tipo\n" + "\n".join(f"{ticker};FUTURO" for ticker in tickers))


def settle(day, **prices):
    send(*price_report(day, [(ticker, *pair, "") for ticker, pair in prices.items()]))


def consolidated(day, ticker, price):
    load(f"""
        RptDt;TckrSymb;TradAvrgPric;LastPric;AdjstdQt;AdjstdQtTax;TradQty;FinInstrmQty;NtlFinVol
        {day};{ticker};;;{price};;;;
    """)


@pytest.mark.parametrize(
    ("ticker", "expiry"),
    [
        ("DI1F27", "2027-01-04"),
        ("DAPK27", "2027-05-17"),
        ("WING25", "2025-02-12"),
        ("INDM25", "2025-06-18"),
        ("INDV22", "2022-10-13"),
        ("BGIZ25", "2025-12-30"),
    ],
)
def test_expiry_comes_from_the_ticker(ticker, expiry):
    future = parse_future(ticker)
    assert str(CONTRACTS[future.commodity].expiry(Calendar.national(DAY), future.month)) == expiry


def test_a_code_that_is_no_ticker_is_refused():
    with pytest.raises(BadFile, match="B3 ticker"):
        register("DOLAR")


def test_a_fund_books_every_adjustment_since_its_position(analyst_client):
    register("WDOH25", "WINJ25")
    settle(EVE, WDOH25=(5810, 5800), WINJ25=(128000, 128500))
    settle(DAY, WDOH25=(5790, 5810), WINJ25=(129000, 128000))
    hold(EVE, WDOH25=3, WINJ25=-10)
    prices, fund = priced()
    assert (prices["WDOH25"].pu, prices["WDOH25"].unit_value) == (5790, -200)
    assert (fund.holdings_value, fund.income_value) == (-600 - 2000, 300 + 1000)
    assert [line.value for line in lines_of(fund)] == [-600, -2000]
    assert "Value of a point" in why(analyst_client, prices["WDOH25"])


def test_what_moved_and_an_exceptions_effect_count_the_value_of_a_point():
    register("WDOH25")
    settle(EVE, WDOH25=(5810, 5800))
    settle(DAY, WDOH25=(7000, 5810))
    hold(EVE, WDOH25=3)
    priced(EVE)
    fund = priced()[1]
    # A point of the mini dollar is R$ 10.
    gain = 3 * (7000 - 5810) * 10
    # The adjustment of the day before is settled in cash.
    settled = FundValue.objects.get(run=fund.run.inputs["previous_run"]).holdings_value
    assert fund_changes(fund)[1] == Change(price=gain, cash=-settled)
    assert fund.run.findings.get(kind="move").effect == gain


def test_it_is_priced_on_its_expiry_and_its_cash_outlives_it():
    expiry, after = date(2025, 2, 12), date(2025, 2, 13)
    register("WING25")
    settle(expiry, WING25=(124000, 126000))
    hold(expiry, WING25=1)
    assert priced(expiry)[1].holdings_value == -400
    prices, fund = priced(after)
    assert (prices, fund.net_assets) == ({}, -400)
    hold(after, WING25=1)
    assert priced(after)[1].net_assets is None


def test_no_adjustment_while_the_exchange_is_shut():
    session, shut = date(2024, 12, 23), date(2024, 12, 24)
    register("DOLG25")
    settle(session, DOLG25=(6200, 6100))
    hold(session, DOLG25=1)
    prices, fund = priced(shut)
    assert (prices["DOLG25"].pu, fund.holdings_value, fund.net_assets) == (6200, 0, 5000)


def test_a_previous_pu_that_b3_did_not_give_is_carried_at_the_di():
    """The exchange shut on 2017-12-29, so two days of DI lie between these sessions."""
    day = date(2018, 1, 2)
    register("DI1F19")
    consolidated(date(2017, 12, 28), "DI1F19", "93571,62")
    consolidated(day, "DI1F19", "93677,51")
    hold(day, DI1F19=1)
    prices, fund = priced(day)
    assert (prices["DI1F19"].pu, fund.net_assets) == (Decimal("93677.51"), None)
    assert [line.value for line in lines_of(fund)] == [None]
    load("serie;data;valor\nCDI;28/12/2017;6,89\nCDI;29/12/2017;6,89")
    previous = round(Decimal("93571.62") * round(Decimal("1.0002644") ** 2, 7), 2)
    assert priced(day)[1].net_assets == Decimal("93677.51") - previous


def test_an_opening_quota_takes_the_corrected_previous_settlement():
    register("DI1F26")
    load("fundo;tipo_cota\nFundo Fictício;abertura")
    settle(EVE, DI1F26=(88300, 88250))
    settle(DAY, DI1F26=(88500, Decimal("88343.30")))
    hold(EVE, DI1F26=2)
    _, fund = priced()
    (line,) = lines_of(fund)
    assert (line.pu, line.value, fund.net_assets) == (Decimal("88343.30"), 0, 100)


def test_a_trade_of_the_day_starts_from_its_own_price():
    register("DI1F26")
    settle(DAY, DI1F26=(88500, 80000))
    load(f"fundo;data;codigo;quantidade;taxa_compra;data_compra\nF;{DAY};DI1F26;1;15;{DAY}")
    _, fund = priced()
    traded = Decimal(f"{100000 / 1.15 ** (224 / 252):.2f}")
    assert fund.net_assets == next(lines_of(fund)).value == 88500 - traded


def test_cost_of_carry_stands_in_for_the_settlement(analyst_client):
    register("DI1F26", "WINJ25", "DOLF26", "CCMK25")
    flat(PRE=14, DOC=0)
    load(f"serie;data;valor\nIBOV;{DAY};125000\nDOLAR_CUPOM_LIMPO;{DAY};5,8")
    prices, _ = priced()
    assert float(prices["DI1F26"].pu) == round(100000 / 1.14 ** (224 / 252), 2)
    assert float(prices["WINJ25"].pu) == round(125000 * 1.14 ** (44 / 252), 3)
    assert float(prices["DOLF26"].pu) == round(5800 * 1.14 ** (224 / 252), 3)
    assert (prices["CCMK25"].pu, prices["CCMK25"].need) == (None, "file")
    assert "IBOV of" in why(analyst_client, prices["WINJ25"])
