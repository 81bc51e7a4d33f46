"""A PU of an earlier day loses the cash paid since, whichever source carries it."""

from datetime import date
from decimal import Decimal as D

import pytest

from pricing.analysis.drafting.regression_fit import fit
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import ManualPrice
from tests.made_up import DAY, approve, daily_rates, load, price_day, publish, use_sources
from tests.marketdata.layouts.test_b3_files import OTC
from tests.pricing.sources import equities_book as equities
from tests.pricing.sources.derivatives_book import hold, priced, why

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
NEXT = date(2025, 2, 12)


@pytest.fixture
def halving():
    """It earns nothing, and repays 500 of its 1,000 on the day after DAY."""
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
        FICT11;LF;Banco Fictício;12/08/2024;12/08/2027;1000;PRE;0
    """)
    load("codigo;data;evento;percentual\nFICT11;12/02/2025;amortizacao;50")
    hold(FICT11=10)


def test_a_manual_pu_leaves_the_fund_whole_across_an_amortisation(case, analyst_client):
    daily_rates(date(2024, 7, 15), date(2025, 1, 16))
    case("events/manual-pu-through-amortisation/in")
    approve(ManualPrice(asset="DEB1", pu=D(900)), date(2025, 1, 1), date(2025, 1, 31))
    for day in (14, 15, 16):
        run = price_day(date(2025, 1, day))
        assert abs(run.fund_values.get().net_assets - 900_000) <= D("0.01")
        assert not run.findings.filter(kind="move").exists()
    assert "Less the cash paid on" in why(analyst_client, run.prices.get())


@pytest.mark.parametrize(
    ("pu", "since", "left"), [(900, DAY, 400), (450, NEXT, 450), (0, DAY, 0), (300, DAY, None)]
)
def test_a_manual_pu_is_of_the_day_it_takes_effect(halving, pu, since, left):
    approve(ManualPrice(asset="FICT11", pu=D(pu)), since, date(2025, 3, 1))
    price = priced(NEXT)[0]["FICT11"]
    assert (price.pu, price.need) == (left, "manual" if left is None else "")


def test_a_manual_pu_of_a_foreign_bond_loses_its_coupon():
    equities.register(
        ZZBOND="tipo=TITULO_EXTERIOR moeda=USD emissao=12/02/2024 vencimento=12/02/2030 "
        "valor_nominal=1000 taxa=6 juros_a_cada_meses=6 base_calculo=30/360"
    )
    equities.series(NEXT, DOLAR_CUPOM_LIMPO=5)
    approve(ManualPrice(asset="ZZBOND", pu=D(4000)), DAY, date(2025, 3, 1))
    assert priced(NEXT)[0]["ZZBOND"].pu == 4000 - 30 * 5


def test_a_haircut_shows_no_gain_on_a_payment(halving, analyst_client):
    use_sources(bank=["haircut"])
    approve(Haircut(asset="FICT11", percent=D(20)), DAY)
    assert [priced(day)[1].net_assets for day in (DAY, NEXT)] == [8000, 8000]
    assert "taken out in full" in why(analyst_client, priced(NEXT)[0]["FICT11"])


def test_brokers_pus_from_before_a_payment_count_without_it(halving, analyst_client):
    load("contribuidor\nCorretora A\nCorretora B\nCorretora C")
    load("""
        data;contribuidor;codigo;pu
        11/02/2025;Corretora A;FICT11;790
        11/02/2025;Corretora B;FICT11;800
        12/02/2025;Corretora C;FICT11;310
    """)
    price = priced(NEXT)[0]["FICT11"]
    assert (price.pu, price.source) == (300, "consensus")
    assert "less the cash paid since" in why(analyst_client, price)


def test_a_traded_pu_stands_while_the_exchange_is_shut(halving, analyst_client):
    use_sources(bank=["traded_pu"])
    load(OTC + "LF;F;FICT11;10;800,0;8000,0;;11/02/2025;#1;Confirmado")
    load("data;motivo\n12/02/2025;Falha")
    assert [priced(day)[1].net_assets for day in (DAY, NEXT)] == [8000, 8000]
    assert "Less the cash paid on" in why(analyst_client, priced(NEXT)[0]["FICT11"])


def test_a_regression_on_pus_ignores_its_regressors_coupon(case, analyst_client):
    case("../data/indices/ipca.csv", "events/regression-on-pu-across-coupon/in")
    approve(house_style("pic"))
    code, period = "NTN-B 2035-05-15", {"first": date(2022, 7, 1), "last": date(2022, 8, 9)}
    line = fit(asset=code, regressors=["NTN-B 2040-08-15"], measure="pu", **period).content
    approve(line, date(2022, 8, 10))
    price = priced(date(2022, 8, 15))[0][code]
    # The bond's own PU at 6%. The line was already 2 bp above it before the coupon.
    assert abs(price.pu - D("4036.988531")) < 3 * line.standard_error
    assert "that it paid after the sample" in why(analyst_client, price)


def test_a_payment_is_no_step_in_a_regressions_sample(halving):
    days = [date(2025, 2, day) for day in (3, 4, 5, 6, 7, 10, 11, 12, 13, 14)]
    for n, day in enumerate(days):
        own = 900 + 2 * n - 500 * (day >= NEXT)
        publish(day, {"FICT11": ("10", own), "OUTR11": ("10", 1000 + n)})
    line = fit(asset="FICT11", regressors=["OUTR11"], measure="pu", first=days[0], last=days[-1])
    assert (line.content.slopes, line.content.intercept) == ((("OUTR11", 2),), -1600)
