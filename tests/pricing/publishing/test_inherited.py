"""A figure in doubt does not go out inside another, and no corrected figure is overlooked."""

from decimal import Decimal

import pytest

from mam.core.wording import say
from pricing.models import CaseEventKind
from pricing.publishing.preview import preview_of
from pricing.publishing.replay import differences
from pricing.publishing.services import day_publish
from pricing.valuation.provisions import holdings
from tests.made_up import DAY, load, price_day, publish
from tests.pricing.publishing.book import (
    EVE,
    JUMP,
    LATER,
    QUIET,
    hold,
    justify_all,
    open_day,
    quote,
)
from tests.pricing.valuation.fidc.book import row, stock
from tests.pricing.valuation.fidc.test_series import series
from tests.pricing.valuation.provisions.conftest import DUE, record, register, valued


def held(run):
    return {str(value.fund): say(reasons[0]) for value, reasons in preview_of(run).held}


def test_an_opening_quota_waits_for_the_close_that_it_carries(second, analyst):
    load("fundo;tipo_cota\nAlfa Fictício;abertura\nBeta Fictício;abertura")
    eve = open_day(ALFA11=QUIET, BETA11=JUMP)
    assert day_publish(actor=second, run=eve).withheld.get().code == "BETA11"
    hold(LATER)
    quote(LATER, ALFA11="1001", BETA11="1001")
    run = price_day(LATER)
    justify_all(analyst, run)
    assert run.fund_values.get(fund__name="Beta Fictício").net_assets == 20 * 1100
    assert list(held(run)) == ["Beta Fictício"]
    assert "BETA11 on 2025-02-11" in held(run)["Beta Fictício"]
    justify_all(analyst, eve)
    assert held(run) == {}


def test_the_series_of_a_held_fidc_are_held_with_their_holders(second, analyst):
    stock(row("a"))
    series("J;junior;10;;;;;FIDCA1", day=EVE)
    load("codigo;tipo\nFIDCA1;SERIE_FIDC")
    load(f"fundo;data;codigo;quantidade\nFIC;{DAY};FIDCA1;1\nFIDC A;{DAY};BETA11;1")
    run = open_day(ALFA11=QUIET, BETA11=JUMP)
    assert "FIDC A" in held(run)["FIC"]
    assert run.prices.get(asset__code="FIDCA1").asset_id in preview_of(run).withheld
    justify_all(analyst, run)
    assert (held(run), preview_of(run).withheld) == ({}, set())


def test_a_corrected_stock_with_the_same_totals_can_be_republished(second):
    stock(row("a", 3))
    day_publish(actor=second, run=price_day())
    stock(row("a", 9))
    assert day_publish(actor=second, run=price_day(), reason="Vencimento errado").corrects


@pytest.mark.usefixtures("second")
def test_replay_compares_each_provision_and_payment(monkeypatch):
    register()
    publish(DAY, {"COUP11": ("12", "950")})
    record("COUP11", CaseEventKind.MISSED, DUE)
    run = valued().run
    assert list(differences(run)) == []
    ruling = holdings.Ruling(Decimal("0.5"), 7, holdings.LADDER, None)
    monkeypatch.setattr(holdings, "Ruling", lambda *_: ruling)
    assert "each provision" in say(next(differences(run)))
