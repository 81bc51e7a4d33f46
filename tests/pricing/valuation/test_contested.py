"""A list of events that repays a paper, against a later position and SND's register."""

from datetime import date
from decimal import Decimal

import pytest

from pricing.runs.freshness import is_outdated
from tests.instruments.snd.files import register
from tests.made_up import load, price_day

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def snd_shows(balance, on):
    register({"valor_atual": balance, "data_valor_atual": on}, day=on)


def house(held_on="10/02/2025"):
    load("codigo;data;evento;percentual\nFICT11;18/11/2024;amortizacao;100")
    load("curva;data;dias_uteis;taxa\nPRE;11/02/2025;1;10\nPRE;11/02/2025;2520;10")
    load("curva;data;dias_uteis;taxa\nPRE;22/05/2023;1;10\nPRE;22/05/2023;2520;10")
    load(
        "fundo;data;codigo;quantidade;taxa_compra;data_compra\n"
        f"Fundo Fictício;{held_on};FICT11;100;10;22/05/2023"
    )


def test_two_records_against_the_list_price_the_paper_and_hold_its_fund():
    snd_shows("1000", "10/02/2025")
    house()
    run = price_day()
    # At its own 10%, it is worth its par: 58 du of interest since the coupon of 18 November.
    assert float(run.prices.get().pu) == pytest.approx(1000 * 1.1 ** (58 / 252), abs=0.001)
    assert run.incomplete_count == 0
    found = run.findings.get(kind="contested")
    assert found.effect == pytest.approx(run.fund_values.get().net_assets, abs=Decimal("0.01"))


def test_the_list_stands_until_snd_shows_a_later_balance():
    snd_shows("1000", "14/11/2024")
    house()
    run = price_day()
    assert (run.prices.count(), run.incomplete_count) == (0, 1)
    snd_shows("800", "10/02/2025")
    assert is_outdated(run)
    assert price_day().incomplete_count == 0


def test_a_register_that_lags_takes_no_redemption_from_a_fund():
    snd_shows("1000", "10/02/2025")
    house(held_on="14/11/2024")
    run = price_day()
    assert not run.prices.exists()
    (payment,) = run.fund_values.get().income
    assert payment[1] == date(2024, 11, 18).isoformat()
    assert Decimal(payment[2]) > 1000
