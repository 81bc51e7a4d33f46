from datetime import date
from decimal import Decimal

import pytest
import QuantLib as ql
from pytest import approx

from mam.core.calendars import Calendar
from mam.core.reading import BadFile
from pricing import engine
from pricing.engine.results import Figure
from pricing.engine.swaps import Leg, Swap, value_leg
from pricing.policies.kinds.methodology import house_style
from tests.made_up import DAY, approve, daily_rates, load
from tests.pricing.sources.derivatives_book import flat, hold, priced, why

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

CALENDAR, BRAZIL = Calendar.national(DAY), ql.Brazil(ql.Brazil.Settlement)
START, END, NOTIONAL = date(2024, 8, 12), date(2027, 8, 12), 1_000_000
CURVES = {"PRE": {21: 13.2, 252: 14.9, 756: 14.7}, "DIC": {126: 8, 756: 7.5}, "DOC": {1: 5, 756: 6}}
HEADER = (
    "codigo;tipo;emissao;vencimento;valor_nominal;indexador_ativo;percentual_ativo;taxa_ativo;"
    "indexador_passivo;percentual_passivo;taxa_passivo\n"
)


def at(day):
    return ql.Date(day.day, day.month, day.year)


def quantlib_curve(name):
    terms = {0: 0} | CURVES[name]
    days = [BRAZIL.advance(at(DAY), du, ql.Days) for du in terms]
    factors = [(1 + rate / 100) ** (-du / 252) for du, rate in terms.items()]
    return ql.DiscountCurve(days, factors, ql.Business252(BRAZIL))


def ours(leg, spot=None):
    series = {
        "CDI": [engine.IndexValue(d, Decimal("11.15")) for d in CALENDAR.business_days(START, DAY)],
        "IPCA": [engine.IndexValue(date(2024, 12, 1), Decimal("7100.50"))],
        "PTAX": [engine.IndexValue(date(2025, 2, 10), Decimal("5.78"))],
    }
    curves = {
        name: engine.Curve(list(points), [Decimal(str(rate)) for rate in points.values()])
        for name, points in CURVES.items()
    }
    market = engine.Market(DAY, CALENDAR, series, curves)
    return value_leg(Swap(Decimal(NOTIONAL), START, END), leg, market, spot)


@pytest.fixture(autouse=True)
def _quantlib_today():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = at(DAY)
        yield
    ql.IndexManager.instance().clearHistories()


def test_fixed_against_cdi_agrees_with_quantlibs_swap():
    curve, basis = ql.YieldTermStructureHandle(quantlib_curve("PRE")), ql.Business252(BRAZIL)
    cdi = ql.OvernightIndex("CDI", 0, ql.BRLCurrency(), BRAZIL, basis, curve)
    for day in CALENDAR.business_days(START, DAY)[:-1]:
        # QuantLib's fixings are simple rates, and the day's interest has eight decimals.
        cdi.addFixing(at(day), round(1.1115 ** (1 / 252) - 1, 8) * 252)
    rate = ql.InterestRate(0.125, basis, ql.Compounded, ql.Annual)
    fixed = ql.SimpleCashFlow(NOTIONAL * (rate.compoundFactor(at(START), at(END)) - 1), at(END))
    floating = ql.OvernightIndexedCoupon(at(END), NOTIONAL, at(START), at(END), cdi)
    swap = ql.Swap([floating], [fixed])
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    value = ours(Leg("PRE", rate=Decimal("12.5"))).market - ours(Leg("CDI")).market
    assert float(value) == approx(swap.NPV(), abs=0.01)


def test_inflation_and_currency_legs_agree_with_quantlibs_rates_and_curves():
    real = ql.InterestRate(0.06, ql.Business252(BRAZIL), ql.Compounded, ql.Annual)
    linear = ql.InterestRate(0.06, ql.Actual360(), ql.Simple, ql.Annual)
    for leg, rate, curve, accrued, ratio in [
        (Leg("IPCA", base=Decimal(7000)), real, "DIC", 7100.5 / 7000, 7100.5 / 7000),
        (Leg("USD", base=Decimal("5.5")), linear, "DOC", 5.78 / 5.5, 5.76 / 5.5),
    ]:
        value = ours(leg._replace(rate=Decimal(6)), Figure(Decimal("5.76"), []))
        whole = rate.compoundFactor(at(START), at(END)) * quantlib_curve(curve).discount(at(END))
        assert float(value.market) == approx(NOTIONAL * ratio * whole, abs=1e-4)
        so_far = rate.compoundFactor(at(START), at(DAY))
        assert float(value.accrued) == approx(NOTIONAL * accrued * so_far, abs=1e-4)


def test_a_percentage_and_a_spread_are_projected():
    elapsed, left = CALENDAR.count(START, DAY), CALENDAR.count(DAY, END)
    discount = quantlib_curve("PRE").discount(at(END))
    past = (1 + 1.1 * round(1.1115 ** (1 / 252) - 1, 8)) ** elapsed
    future = (1 + 1.1 * (discount ** (-1 / left) - 1)) ** left
    expected = NOTIONAL * past * future * 1.01 ** ((elapsed + left) / 252) * discount
    assert float(ours(Leg("CDI", Decimal(110), Decimal(1))).market) == approx(expected, abs=0.01)


@pytest.mark.parametrize("rule", ["last", "pro_rata", "month_before"])
def test_a_swap_at_market_rates_is_worth_zero(rule):
    approve(house_style("pmr").model_copy(update={"swap_inflation": rule}))
    flat(PRE=14, DIC=7, DOC=0)
    load(f"""
        serie;data;valor
        IPCA;01/11/2024;7063,77
        IPCA;01/12/2024;7100,50
        PTAX;10/02/2025;5,78
        DOLAR_CUPOM_LIMPO;{DAY};5,78
    """)
    legs = {"PRE": 14, "IPCA": 7, "USD": 0, "SELIC": 0}
    rows = (f"S{name};SWAP;{DAY};{END};{NOTIONAL};{name};;{r};CDI;100;" for name, r in legs.items())
    load(HEADER + "\n".join(rows))
    assert [price.pu for price in priced()[0].values()] == [0] * 4


def test_the_two_sides_are_opposite(analyst_client):
    flat(PRE=14)
    daily_rates(START, DAY)
    life = f"SWAP;{START};{END};{NOTIONAL}"
    load(f"{HEADER}S1;{life};PRE;;12;CDI;105;\nS2;{life};CDI;105;;PRE;;12")
    hold(S1=2)
    prices, fund = priced()
    assert prices["S1"].pu == -prices["S2"].pu < 0
    assert fund.net_assets == approx(2 * prices["S1"].pu, abs=Decimal("0.01"))
    assert "At market (R$)" in why(analyst_client, prices["S1"])


def test_a_fixed_leg_needs_its_rate():
    with pytest.raises(BadFile, match="needs its rate"):
        load(f"{HEADER}S1;SWAP;{START};{END};{NOTIONAL};PRE;;;CDI;;")
