from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from instruments.models import Fund
from mam.core.errors import Refused
from mam.core.wording import say
from pricing.valuation.category_moves import category_move
from pricing.valuation.lines import lines_of
from tests.made_up import DAY, load, price_day, publish
from tests.pricing.valuation.provisions.conftest import record

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

NEXT = date(2025, 2, 12)
ELIGIBLE = "fundo;publico;declaracoes\nFundo Fictício;exclusivo;Pasta 12"


def pu_at(rate, du):
    """The bond pays 1000 × 1.1^(252/252) once, 252 du after DAY."""
    return pytest.approx(1100 / (1 + rate / 100) ** (du / 252), abs=2e-6)


@pytest.fixture(autouse=True)
def bond(db):
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa
        FICT21;DEBENTURE;11/02/2025;11/02/2026;1000;PRE;10
    """)
    publish(DAY, {"FICT21": ("15", "N/D")})
    publish(NEXT, {"FICT21": ("20", "N/D")})


def hold(day, category, rate="12"):
    header = "fundo;data;codigo;quantidade;taxa_compra;data_compra;categoria"
    load(f"{header}\nFundo Fictício;{day};FICT21;10;{rate};11/02/2025;{category}")


def valued(day):
    value = price_day(day).fund_values.get()
    return value, next(lines_of(value))


def move(actor, day, category):
    fund = Fund.objects.get()
    category_move(actor=actor, fund=fund, code="FICT21", day=day, category=category, reason="Why")


def test_an_eligible_fund_uses_the_purchase_rate_and_shows_the_market_beside_it(analyst_client):
    load(ELIGIBLE)
    hold(DAY, "vencimento")
    value, line = valued(DAY)
    assert (float(line.pu), float(line.price.pu)) == (pu_at(12, 252), pu_at(15, 252))
    assert value.net_assets == line.value == Decimal("9821.42")
    assert "9,565.21" in analyst_client.get(value.get_absolute_url()).text


@pytest.mark.parametrize("columns", ["geral;Pasta 12", "qualificado;"])
def test_any_other_fund_stays_at_market_and_is_told_why(columns):
    load(f"fundo;publico;declaracoes\nFundo Fictício;{columns}")
    hold(DAY, "vencimento")
    value, line = valued(DAY)
    assert float(line.pu) == pu_at(15, 252)
    assert "declaration" in say(value.notes[0])


def test_a_lot_with_no_purchase_rate_holds_the_fund_back():
    load(ELIGIBLE)
    hold(DAY, "vencimento", rate="")
    assert valued(DAY)[0].net_assets is None


def test_a_position_alone_cannot_bring_back_the_purchase_rate():
    load(ELIGIBLE)
    hold(DAY, "negociacao")
    hold(NEXT, "vencimento")
    value, line = valued(NEXT)
    assert float(line.pu) == pu_at(20, 251)
    assert "Record the move" in say(value.notes[0])


def test_moving_in_books_the_result_so_far(analyst):
    hold(DAY, "negociacao")
    with pytest.raises(Refused, match="declarations"):
        move(analyst, DAY, "vencimento")
    load(ELIGIBLE)
    with pytest.raises(Refused, match="Price 2025-02-11 first"):
        move(analyst, DAY, "vencimento")
    price_day()
    move(analyst, DAY, "vencimento")
    assert float(valued(NEXT)[1].pu) == pu_at(15, 251)


def test_moving_out_reverses_nothing(analyst_client):
    load(ELIGIBLE)
    hold(DAY, "vencimento")
    url = reverse("pricing:category_move", args=[Fund.objects.get().pk])
    form = {"code": "fict21", "day": NEXT, "category": "negociacao", "reason": "Court order"}
    assert "Court order" in analyst_client.post(url, form, follow=True).text
    assert float(valued(DAY)[1].pu) == pu_at(12, 252)
    assert float(valued(NEXT)[1].pu) == pu_at(20, 251)


def test_a_purchase_rate_in_the_wrong_form_values_no_lot():
    load(ELIGIBLE)
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;percentual;taxa
        FICT21;DEBENTURE;11/02/2025;11/02/2026;1000;CDI;100;1,5
    """)
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};252;12")
    # As a spread, 110 would take half of its value away.
    hold(DAY, "vencimento", rate="110")
    value, _ = valued(DAY)
    assert value.net_assets is None
    assert "looks like a percentage of the index" in say(value.problems[0][1])


def test_a_floating_lot_in_an_opening_quota_needs_no_curve_of_its_own_day():
    load("fundo;publico;declaracoes;tipo_cota\nFundo Fictício;exclusivo;Pasta 12;abertura")
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;percentual
        FICT21;DEBENTURE;11/02/2025;11/02/2026;1000;CDI;100
    """)
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};252;12")
    load(f"serie;data;valor\nCDI;{DAY};15")
    hold(DAY, "vencimento", rate="100")
    value, _ = valued(NEXT)
    # Bought at its own rate, it is at par: one day of 15% a year is 0.055476%.
    assert value.net_assets == Decimal("10005.54")


@pytest.mark.parametrize(("rate", "marked_at"), [(40, 40), (12, 20)])
def test_an_early_maturity_does_not_raise_a_lot_that_is_kept(rate, marked_at):
    load(ELIGIBLE)
    hold(DAY, "vencimento", rate)
    record("FICT21", "accelerated", NEXT)
    assert float(valued(NEXT)[1].pu) == pytest.approx(1100 / (1 + marked_at / 100), rel=1e-3)
