"""A quota's move, against amounts that are worked out here from the published PUs."""

from decimal import Decimal

import pytest

from pricing.analysis.fund_changes import account_of, fund_changes
from pricing.policies.kinds.provisions import ProvisionOverride
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.publishing.book import EVE, quote

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def test_a_day_of_trades_a_redemption_a_provision_and_a_subscription_adds_up():
    load(f"""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
        VENCE11;DEBENTURE;Fictícia S.A.;{EVE};{DAY};1000;PRE;10
    """)
    load(f"""
        fundo;data;codigo;quantidade
        Alfa;{EVE};FICA11;10
        Alfa;{EVE};SAI11;4
        Alfa;{EVE};VENCE11;2
        Alfa;{DAY};FICA11;15
        Alfa;{DAY};ENTRA11;3
        Beta;{DAY};SAI11;4
    """)
    # Cash: -5,050 and -600 bought, +1,980 sold, +2,000.75 redeemed, and 100 quotas at 20.01875.
    load(f"""
        fundo;data;caixa;a_pagar;cotas
        Alfa;{EVE};6000;0;1000
        Alfa;{DAY};6332,63;2;1100
    """)
    quote(EVE, FICA11="1000", SAI11="500", ENTRA11="190", VENCE11="1000")
    quote(DAY, FICA11="1010", SAI11="495", ENTRA11="200")
    approve(ProvisionOverride(asset="ENTRA11", percent=Decimal(10)), DAY)
    eve, value = (price_day(day).fund_values.get(fund__name="Alfa") for day in (EVE, DAY))

    holdings, total = fund_changes(value)
    found = {
        one.code: (one.change.carry, one.change.price, one.change.cash, one.trades, one.provision)
        for one in holdings
    }
    # One business day at 10% a year: 2 × 1,000 × 1.1^(1/252) = 2,000.7566.
    paid = Decimal("2000.76")
    assert found == {
        "FICA11": (0, 10 * 10, 0, 5 * 1010, 0),
        "SAI11": (0, 4 * -5, 0, -4 * 495, 0),
        "ENTRA11": (0, 0, 0, 3 * 200, -60),
        "VENCE11": (paid - 2000, 0, -paid, 0, 0),
    }
    account = account_of(value, eve, holdings, total)
    assert eve.net_assets + sum(step.amount for step in account.steps) == value.net_assets
    assert account.flows == Decimal("2001.88")
    # The rest is the fee of 2, and the cent that the custodian's truncation lost.
    assert [cause.amount for cause in account.causes] == [paid - 2000, 80, -60, Decimal("-2.01")]
    assert float(account.result.percent) == pytest.approx(
        100 * float(value.quota / eve.quota - 1), abs=1e-4
    )
