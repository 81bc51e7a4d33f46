"""A default never raises a mark."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.management import call_command

from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.overrides import ManualPrice
from pricing.publishing.replay import differences
from tests.made_up import DAY, approve, daily_rates, load, price_day, publish, use_sources
from tests.pricing.valuation.provisions.conftest import DUE, record

NEXT, LATER = date(2025, 2, 13), date(2025, 2, 14)
FUNDS = {"COUP11": "Cupom", "BULL11": "Resgate"}


def test_an_early_maturity_follows_the_brokers(db, tasks_run, shared_data, analyst_client):
    daily_rates(date(2024, 7, 1), date(2025, 1, 24))
    call_command(
        "import_files", shared_data.parent / "cases/events/acceleration-raises-the-mark/in"
    )
    record("RUIM11", "accelerated", date(2025, 1, 22))
    record("RUIM11", "recovery", date(2025, 1, 24), 100)
    runs = [price_day(date(2025, 1, day)) for day in (21, 22, 23, 24)]
    assert [run.prices.get().pu for run in runs] == [300, 250, 250, 150]
    assert runs[2].fund_values.get().net_assets == 250_000 * Decimal("0.995")
    page = analyst_client.get(runs[3].prices.get().get_absolute_url()).text
    assert "is marked below that" in page


def by_anbima(code):
    publish(DAY, {code: ("N/D", "300")})
    publish(DUE, {code: ("N/D", "300")})


def by_last_pu(code):
    use_sources(debenture=["anbima", "previous_pu"])
    publish(DAY, {code: ("N/D", "300")})


def by_brokers(code):
    load("contribuidor\nAlfa\nBeta\nGama")
    quotes = (f"{DAY};{name};{code};300" for name in ("Alfa", "Beta", "Gama"))
    load("\n".join(["data;contribuidor;codigo;pu", *quotes]))


def by_manual_pu(code):
    approve(ManualPrice(asset=code, pu=Decimal(300)), DAY, LATER)


def by_haircut(code):
    use_sources(debenture=["haircut"])
    approve(Haircut(asset=code, percent=Decimal(40)), DAY)


def gross(day, code):
    value = price_day(day).fund_values.get(fund__name=FUNDS[code])
    return value.net_assets + value.provision_value - value.balance.cash


@pytest.mark.parametrize("mark", [by_anbima, by_last_pu, by_brokers, by_manual_pu, by_haircut])
@pytest.mark.parametrize(
    ("code", "kind"), [("COUP11", "missed"), ("COUP11", "accelerated"), ("BULL11", "missed")]
)
def test_the_holding_and_its_claim_stay_at_the_earlier_mark(book, mark, code, kind):
    mark(code)
    eve, day = (DUE, NEXT) if kind == "accelerated" else (DAY, DUE)
    before = gross(eve, code)
    record(code, kind, day)
    # A day's accrual, and a day less of the haircut.
    assert before - Decimal("0.02") <= gross(day, code) <= before * Decimal("1.003")


def test_a_mark_outlasts_its_policy_and_replays_whatever_is_approved_later(book):
    approve(ManualPrice(asset="BULL11", pu=Decimal(300)), DAY, DAY)
    record("BULL11", "missed")
    run = price_day(NEXT)
    # One more day at 10% a year.
    assert float(run.prices.get(asset__code="BULL11").pu) == pytest.approx(300 * 1.1 ** (1 / 252))
    approve(ManualPrice(asset="BULL11", pu=Decimal(100)), DAY, DAY)
    assert not list(differences(run))


def test_a_quote_after_the_default_may_raise_the_mark_up_to_what_is_owed(book):
    publish(DAY, {"BULL11": ("N/D", "300")})
    record("BULL11", "missed")
    for day, quoted, pu in ((NEXT, "400", 400), (LATER, "2000", 1100)):
        publish(day, {"BULL11": ("N/D", quoted)})
        assert price_day(day).prices.get(asset__code="BULL11").pu == pytest.approx(pu, abs=2)


def test_no_manual_price_outlasts_a_write_off(book):
    by_manual_pu("BULL11")
    record("BULL11", "missed")
    record("BULL11", "write_off", NEXT)
    assert gross(NEXT, "BULL11") == 0


def test_a_recovery_comes_out_of_a_mark_at_the_committees_rate(book):
    approve(ManualPrice(asset="COUP11", rate=Decimal(60)), DAY, LATER)
    record("COUP11", "accelerated", NEXT)
    record("COUP11", "recovery", LATER, 100)
    assert gross(LATER, "COUP11") == pytest.approx(gross(NEXT, "COUP11"), abs=Decimal("0.02"))
