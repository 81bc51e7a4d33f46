"""While only the exchange is shut, its prices and curves stand and no adjustment is lost."""

from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from django.urls import reverse

from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.models import Holiday
from marketdata.closures import closure_add, closure_withdraw
from marketdata.services import holiday_add
from pricing.analysis.exports import EXPORTS
from pricing.market.inputs import Inputs
from pricing.policies.kinds.overrides import SetAside
from pricing.runs.freshness import is_outdated
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.sources.derivatives_book import flat, hold, priced
from tests.pricing.sources.equities_book import EVE, closes, register
from tests.pricing.sources.test_last_days import settle

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def pu_of(code, *day):
    return priced(date(*day))[0][code].pu


def test_b3s_real_curve_stands_at_the_year_end(case):
    case("../data/indices/ipca.csv", "events/year-end-real-curve-swapped/in")
    assert round(pu_of("LFIPCA30", 2024, 12, 31), 2) == D("1005.76")


def test_a_bond_that_is_set_aside_leaves_the_real_curve(case):
    case("../data/indices/ipca.csv", "events/set-aside-ntnb-still-in-curve/in")
    day = date(2025, 1, 22)
    approve(SetAside(asset="NTN-B 2030-08-15"), day, date(2025, 1, 31))
    assert round(price_day(day).prices.get(terms__product="LF").pu) == 1013
    assert {round(row[3], 2) for row in EXPORTS["curves"].rows(day)} == {7}


def test_a_listed_option_repeats(case):
    case("events/option-on-exchange-holiday")
    assert pu_of("EXMPB470", 2021, 1, 25) == D("1.342945")


def test_the_world_cups_opening_is_built_in(case):
    case("public/exchange-shut-off-rule")
    assert pu_of("CDB-PRE", 2014, 6, 12) == D("1000.451123")


def test_a_position_of_a_shut_day_still_awaits_the_last_adjustment():
    register(WDOG25="tipo=FUTURO")
    for day, price in ((date(2024, 12, 27), 6000), (date(2024, 12, 30), 6010)):
        settle(day, WDOG25=price)
    settle(date(2025, 1, 2), WDOG25=6010)
    days = date(2024, 12, 30), date(2024, 12, 31), date(2025, 1, 2)
    for day in days[:2]:
        hold(day, WDOG25=3)
    assert [priced(day)[1].net_assets for day in days] == [3 * 10 * 10] * 3


def test_a_recorded_closure_is_seen_by_the_runs_that_follow_it(analyst_client):
    register(ZZZZ3="tipo=ACAO")
    closes(EVE, ZZZZ3=10)
    flat(EVE, PRE=12)
    hold(EVE, ZZZZ3=1)
    before = price_day()
    assert before.findings.filter(kind="stale").exists()
    form = {"day": "11/02/2025", "name": "Falha de energia", "reason": "Ofício fictício"}
    page = analyst_client.post(reverse("marketdata:closure_new"), form, follow=True)
    assert "Falha de energia" in page.text
    shut = price_day()
    assert is_outdated(before) and not shut.findings.exists()
    assert Inputs.of_run(shut).curves["PRE"].day == EVE

    url = reverse("marketdata:closure_withdraw", args=[Holiday.objects.get().pk])
    assert shut.get_absolute_url() in analyst_client.get(url).text
    assert "The exchange is shut" in analyst_client.get("/", {"day": DAY}).text
    assert "Falha de energia" not in analyst_client.post(url, form, follow=True).text
    assert is_outdated(shut) and CURRENT.calendar(DAY).is_trading_day(DAY)
    assert not Inputs.from_json(shut.inputs).calendar.is_trading_day(DAY)
    assert "already been withdrawn" in analyst_client.post(url, form).text


def test_withdrawing_a_holiday_lists_the_days_that_were_priced_with_it(analyst, analyst_client):
    register(ZZZZ3="tipo=ACAO")
    unaware = price_day(EVE)
    day = DAY + timedelta(days=1)
    holiday = holiday_add(actor=analyst, day=day, name="Luto", known_from=EVE, reason="Decreto")
    url = reverse("marketdata:holiday_withdraw", args=[holiday.pk])
    assert "prices rest on it" in analyst_client.get(url).text
    aware, page = price_day(), analyst_client.get(url).text
    assert aware.get_absolute_url() in page and unaware.get_absolute_url() not in page
    assert f"{day} will need its own prices" in page


def test_one_day_of_a_file_is_withdrawn_alone_and_hides_no_holiday(analyst):
    load("data;motivo\n10/02/2025;Falha\n11/02/2025;Falha")
    holiday_add(actor=analyst, day=DAY, name="Luto", known_from=DAY, reason="Decreto")
    closure = Holiday.objects.get(day=DAY, exchange_only=True)
    closure_withdraw(actor=analyst, closure=closure, reason="Era feriado nacional")
    calendar = CURRENT.calendar(DAY)
    assert (calendar.shut, calendar.decreed) == ({EVE}, {DAY})


@pytest.mark.parametrize(
    ("day", "cause"),
    [(date(2025, 2, 9), "weekend"), (date(2024, 12, 24), "already has"), (DAY, "it was open")],
)
def test_a_day_that_cannot_be_one_is_refused(analyst, day, cause):
    closes(ZZZZ3=10)
    with pytest.raises(Refused, match=cause):
        closure_add(actor=analyst, day=day, name="Falha", reason="Ofício")


def test_b3s_file_of_a_day_recorded_as_shut_holds_the_funds():
    load("data;motivo\n11/02/2025;Falha")
    register(ZZZZ3="tipo=ACAO")
    closes(ZZZZ3=10)
    hold(ZZZZ3=1)
    assert price_day().findings.get(kind="session").effect is None
