"""Credit events of performing paper, each with its cash."""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import CreditEvent, CreditEventKind
from mam.core import tokens
from mam.core.batches import batch_void
from mam.core.errors import Refused
from mam.core.reading import BadFile
from pricing import engine
from pricing.analysis.exports import EXPORTS
from pricing.publishing.preview import preview_of
from pricing.runs.freshness import is_outdated
from pricing.valuation.lines import lines_of
from tests.made_up import DAY, daily_rates, load, price_day, publish, use_sources
from tests.pages import submit, url
from tests.pricing.valuation.contracts import (
    COUPONS,
    ISSUE,
    asset,
    at_its_own_rate,
    grown,
    hold,
    near,
    paid,
    par,
    seen_on,
    terms,
    to_come,
    worth,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

COUPON, BEFORE, TOLD, EVENT = (date(2025, *day) for day in ((1, 15), (1, 31), (2, 3), (2, 10)))
OWED = 1000 * grown(ISSUE, EVENT)


def event(kind, **columns):
    row = {"codigo": "FICT11", "data": EVENT, "evento": kind, "anuncio": TOLD} | columns
    return load(";".join(row) + "\n" + ";".join(map(str, row.values())))


def test_a_redemption_is_priced_to_its_date_from_the_day_it_was_announced():
    at_its_own_rate()
    earlier = price_day(BEFORE)
    event("resgate", premio=2)
    assert not is_outdated(earlier)
    assert worth(BEFORE) == near(100_000 * grown(ISSUE, BEFORE), 0.02)
    assert worth(TOLD) == near(100 * OWED * 1.02 / grown(TOLD, EVENT), 0.02)
    hold(date(2025, 2, 7))
    run = price_day(DAY)
    assert run.fund_values.get().income_value == near(100 * OWED * 1.02, 0.02)
    assert not (run.prices.exists() or preview_of(run).held)
    hold(EVENT)
    assert worth(DAY) is None


def test_a_redemption_that_is_called_off_leaves_the_days_between():
    terms()
    event("resgate", cancelamento="05/02/2025")
    assert (max(to_come(TOLD)), max(to_come(DAY))) == (EVENT, date(2026, 7, 15))
    assert not paid(DAY)


def test_a_partial_redemption_takes_units_and_leaves_the_pu():
    at_its_own_rate(**COUPONS)
    event("resgate", percentual=40, premio=2)
    owed = 1000 * grown(COUPON, EVENT)
    coupon, cash = 100_000 * (grown(ISSUE, COUPON) - 1), 40 * owed * 1.02
    expected = coupon + (cash + 60 * owed) / grown(TOLD, EVENT)
    assert worth(TOLD) == near(expected, 0.03)
    run = price_day(DAY)
    value, pu = run.fund_values.get(), 1000 * grown(COUPON, DAY)
    assert run.prices.get().pu == near(pu)
    assert (value.income_value, value.holdings_value) == (
        near(coupon + cash, 0.03),
        near(60 * pu, 0.02),
    )
    assert sum(line.value for line in lines_of(value)) == value.holdings_value
    assert [row[-2] for row in EXPORTS["positions"].rows(DAY)] == ["mam"]
    later = price_day(date(2025, 7, 15)).fund_values.get().income_value
    assert later - value.income_value == near(60_000 * (grown(COUPON, date(2025, 7, 15)) - 1), 0.02)


def test_an_extraordinary_amortisation_pays_its_premium_on_the_part_repaid():
    terms()
    load(f"codigo;data;evento;percentual\nFICT11;{EVENT};amortizacao_extraordinaria;30")
    event("amortizacao_extraordinaria", percentual=30, premio=1)
    payment = paid(DAY)[EVENT]
    assert (payment.amortisation, payment.interest) == (300, near(OWED - 1000))
    assert payment.premium == near(OWED * 0.3 * 0.01)
    assert par(DAY) == near(700 * grown(EVENT, DAY))


def test_a_waiver_fee_is_cash_and_ends_no_interest_period():
    at_its_own_rate()
    event("waiver", premio="0,5", valor=1)
    assert par(DAY) == near(1000 * grown(ISSUE, DAY))
    assert to_come(TOLD)[EVENT].amount == paid(DAY)[EVENT].amount == 6
    assert worth(DAY) == near(100_000 * grown(ISSUE, DAY) + 600, 0.02)


def test_a_repricing_outlasts_an_amendment_of_something_else():
    terms()
    event("repactuacao", remuneracao="pre 14%")
    terms(vencimento="15/07/2027", vigencia=DAY)
    later = date(2025, 2, 14)
    assert par(later) == near(OWED * grown(EVENT, later, 14))


def test_a_deferral_moves_all_that_falls_due_and_interest_runs_on():
    terms(**COUPONS, primeira_amortizacao=COUPON, amortiza_a_cada_meses=6)
    until = date(2025, 9, 15)
    event("prorrogacao", data=COUPON, anuncio=COUPON, nova_data=until)
    first = min(to_come(DAY).values())
    assert not paid(DAY)
    assert (first.day, first.amortisation) == (until, 500)
    assert first.interest == near(1000 * (grown(ISSUE, until) - 1))


def test_a_deferred_maturity_keeps_the_paper_alive_and_later_events_rest_on_it(analyst):
    at_its_own_rate(vencimento=TOLD)
    deferral = event("prorrogacao", data=TOLD, nova_data="15/07/2025")
    assert price_day(DAY).prices.get().pu == near(1000 * grown(ISSUE, DAY))
    event("waiver", valor=1)
    with pytest.raises(Refused, match="Waiver fee of FICT11"):
        batch_void(actor=analyst, batch=deferral, reason="Wrong")


def test_an_exchange_is_worth_the_new_paper_until_a_position_lists_it():
    use_sources(debenture=["anbima"])
    terms()
    terms(codigo="FICT12", emissao=EVENT, primeiro_juros=DAY)
    hold()
    event("permuta", novo_codigo="FICT12", proporcao=2, valor=5)
    assert worth(DAY) is None
    publish(DAY, {"FICT12": ("--", "510")})
    value = price_day(DAY).fund_values.get()
    assert value.net_assets == near(500 + 200 * (510 + 1000 * (grown(EVENT, DAY) - 1)), 0.02)
    assert [line.value for line in lines_of(value)] == [102_000]
    assert [row[-2] for row in EXPORTS["positions"].rows(DAY)] == ["mam"]
    hold(EVENT)
    assert "exchanged" in str(price_day(DAY).fund_values.get().problems)


def test_both_paths_of_the_engine_agree_on_floating_paper():
    daily_rates(ISSUE, DAY)
    load("curva;data;dias_uteis;taxa\n" + "\n".join(f"PRE;{TOLD};{du};13,15" for du in (1, 900)))
    terms(indexador="CDI", taxa=2, **COUPONS)
    plain, market = seen_on(TOLD)
    event("waiver", valor=0.5)
    event("resgate", data="15/09/2025", premio=1)
    contract = seen_on(TOLD)[0]
    rate = Decimal("1.5")
    pus = engine.Book([plain, contract], market).pu_from_rate([rate, rate])
    assert pus == [engine.explain(one, market, rate).pu for one in (plain, contract)]
    assert engine.Book([plain, contract], market).pu_par() == [par(TOLD)] * 2


@pytest.mark.parametrize(
    ("kind", "columns", "cause"),
    [
        ("resgate", {"data": "15/07/2062"}, "the paper ends on"),
        ("resgate", {"data": "15/06/2024", "anuncio": "15/06/2024"}, "when interest starts"),
        ("resgate", {"anuncio": DAY}, "later than the event"),
        ("resgate", {"nova_data": DAY}, "does not apply"),
        ("resgate", {"codigo": "OUTRO"}, "No asset has"),
        ("waiver", {}, "Give the fee"),
        ("waiver", {"valor": 50000}, "per unit"),
        ("repactuacao", {"remuneracao": "CDI 110"}, "not an index and a rate"),
        ("prorrogacao", {"nova_data": DAY}, "nothing falls due"),
        ("permuta", {"novo_codigo": "FICT11", "proporcao": 1}, "other paper"),
    ],
)
def test_an_event_that_cannot_be_is_refused(kind, columns, cause):
    terms()
    with pytest.raises(BadFile, match=cause):
        event(kind, **columns)
    assert not CreditEvent.objects.exists()


def test_the_pages_record_correct_and_undo_an_event(analyst_client):
    terms()
    typed = {"day": "10/02/2025", "announced": "03/02/2025", "amount": "3"}
    record = url("pricing:credit_event", asset()) + "?kind=waiver"
    assert submit(analyst_client, record, **typed).status_code == 302
    assert "already recorded" in submit(analyst_client, record, **typed).text
    run = price_day(TOLD)
    address = url("pricing:credit_event_edit", CreditEvent.objects.get())
    submit(analyst_client, address, day="11/02/2025", announced="04/02/2025", reason="Typo")
    assert (list(paid(DAY)), is_outdated(run)) == ([DAY], True)
    assert "Waiver fee" in analyst_client.get(asset().get_absolute_url()).text
    moved = CreditEvent.objects.get(day=DAY)
    submit(analyst_client, url("pricing:credit_event_withdraw", moved), reason="Other paper")
    assert not paid(DAY)


@pytest.mark.parametrize("kind", CreditEventKind.values)
def test_each_kind_has_a_form(kind, analyst_client):
    terms()
    page = analyst_client.get(url("pricing:credit_event", asset()), {"kind": kind})
    assert page.context["view"].kind == kind


def test_a_premium_with_a_slipped_comma_must_be_confirmed(analyst_client):
    terms()
    typed = {"day": "10/02/2025", "announced": "03/02/2025", "premium": "50"}
    record = url("pricing:credit_event", asset())
    asked = submit(analyst_client, record, **typed)
    assert "unusually high" in asked.text and not CreditEvent.objects.exists()
    submit(analyst_client, record, **typed, confirmed=asked.context["form"].seal)
    address = url("pricing:credit_event_edit", CreditEvent.objects.get())
    assert submit(analyst_client, address, cancelled="05/02/2025", reason="Off").status_code == 302


def test_the_api_takes_an_event_once(analyst, client):
    terms()
    _, secret = tokens.token_create(actor=analyst, name="Feed", role="analyst")
    row = {"codigo": "fict11", "data": str(EVENT), "evento": "resgate", "anuncio": str(TOLD)}

    def send(**body):
        headers = {"Authorization": f"Bearer {secret}"}
        return client.post("/api/v1/credit-events", body, "application/json", headers=headers)

    assert [send(eventos=[row]).json()["situacao"] for _ in "12"] == ["importado", "repetido"]
    assert send(eventos=[row | {"premio": "1"}]).status_code == 409
    assert send(eventos=[row | {"premio": "1"}], motivo="Aviso").status_code == 200
    assert paid(DAY)[EVENT].amount == near(OWED * 1.01)
    refused = send(eventos=[row | {"evento": "waiver", "data": "2025-03-10", "valor": "1"}])
    assert (refused.status_code, refused.json()["falhas"][0]["campo"]) == (422, "data")
