"""Reported faults, from their own files: none may give a wrong price in silence."""

from datetime import date
from decimal import Decimal

import pytest

from pricing.checks.review import review_of
from tests.made_up import daily_rates, load, price_day

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def held_by(run, check):
    """The funds that a check holds, and the codes of the assets that it names."""
    found = [one for one in review_of(run).sightings if one.kind == check and one.holds]
    funds = run.fund_values.filter(fund__in=[pk for one in found for pk in one.holds])
    assets = run.prices.filter(asset__in=[one.asset_id for one in found])
    return (
        set(funds.values_list("fund__name", flat=True)),
        set(assets.values_list("asset__code", flat=True)),
    )


def test_a_paper_that_anbima_skips_stays_near_its_last_price(case):
    daily_rates(date(2022, 1, 3), date(2026, 2, 26))
    case("events/anbima-blank-day")
    pus = [price_day(date(2026, 2, day)).prices.get().pu for day in (23, 24, 25, 26)]
    assert (pus[0], pus[3]) == (200, 201)
    assert all(200 <= pu < 201 for pu in pus[1:3])


def test_mistyped_purchase_rates_hold_the_fund_for_as_long_as_they_stand(case):
    daily_rates(date(2025, 1, 2), date(2025, 1, 23))
    case("../data/indices/ipca.csv", "events/purchase-rate-typo-unchecked/in")
    for day in (22, 23):
        run = price_day(date(2025, 1, day))
        funds, codes = held_by(run, "purchase")
        assert (funds, len(codes)) == ({"N-PRE", "N-IPCA", "N-CDI"}, 3)


def test_mistyped_indices_hold_the_funds_that_they_move(case):
    daily_rates(date(2024, 1, 2), date(2025, 1, 22), "12,15")
    case("../data/indices/ipca.csv", "events/index-typo-unchecked/in")
    price_day(date(2025, 1, 21))
    assert held_by(price_day(date(2025, 1, 22)), "index")[0] == set()
    case("events/index-typo-unchecked/erro.csv")
    assert held_by(price_day(date(2025, 1, 22)), "index")[0] == {"F-CDI", "F-IPCA"}


def test_a_settlement_of_zero_is_no_settlement(case):
    case("../data/indices/cdi_selic.csv")
    assert "DI1F26" in case("public/zero-di1-settlement")
    price_day(date(2025, 2, 10))
    run = price_day(date(2025, 2, 11))
    pus = dict(run.prices.values_list("asset__code", "pu"))
    assert (pus["DI1F26"], pus["CDB-PRE"]) == (Decimal("88506.94"), Decimal("1002.698594"))
    assert run.fund_values.get(fund__name="F-DI").net_assets == 19_520


def test_a_paper_that_was_repaid_before_it_was_held_says_when():
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa
        FICT11;DEBENTURE;12/08/2024;12/08/2027;1000;PRE;10
    """)
    load("codigo;data;evento;percentual\nFICT11;15/01/2025;amortizacao;100")
    load("fundo;data;codigo;quantidade\nAlfa;11/02/2025;FICT11;10")
    value = price_day().fund_values.get()
    assert value.net_assets is None
    assert "2025-01-15" in str(value.problems)
