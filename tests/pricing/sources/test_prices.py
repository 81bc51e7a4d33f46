from datetime import date
from decimal import Decimal

import pytest

from mam.core.batches import batch_void
from mam.core.wording import say
from pricing.analysis.explanation import explain_price
from tests.made_up import DAY, load, price_day, publish

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def price(run, code):
    return run.prices.get(asset__code=code)


def test_a_published_pu_is_official_and_ours_is_only_the_check(book):
    found = price(price_day(), "FICT11")
    assert found.pu == Decimal("1001.119999")
    assert found.computed_pu not in (None, found.pu)
    assert found.source == "anbima"


def test_beside_a_rate_alone_our_pu_is_official(book):
    found = price(price_day(), "FICT12")
    # 12/02/2024 is Carnival Monday. There are 253 du to maturity, of which one is left.
    assert found.pu == found.computed_pu
    assert float(found.pu) == pytest.approx(1000 * 1.1 ** (252 / 252), abs=2e-6)


def test_an_asset_with_no_rate_says_what_to_supply_and_repeats_nothing(book):
    price_day()
    found = price(price_day(date(2025, 2, 13)), "FICT11")
    assert (found.pu, found.source, found.need) == (None, "", "file")
    assert "2025-02-13" in say(found.reason)


def test_a_missing_index_leaves_the_published_pu_unchecked():
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;percentual;taxa
        FICT13;DEBENTURE;03/02/2025;03/02/2027;1000;CDI;100;2
    """)
    publish(DAY, {"FICT13": ("2", "1003,5")}, remuneration="DI + 2%")
    found = price(price_day(), "FICT13")
    assert (found.pu, found.computed_pu) == (Decimal("1003.5"), None)
    assert found.need in ("index", "curve")


def test_only_live_or_held_assets_are_in_a_run(book):
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa
        OLD11;DEBENTURE;11/02/2020;11/02/2025;1000;PRE;10
        NEW11;DEBENTURE;12/02/2025;12/02/2030;1000;PRE;10
        IDLE11;DEBENTURE;11/02/2025;12/02/2030;1000;PRE;10
    """)
    codes = set(price_day().prices.values_list("asset__code", flat=True))
    assert codes == {"FICT11", "FICT12", "IDLE11"}


def test_a_correction_reaches_new_runs_only_and_voiding_undoes_it(book, analyst):
    first = price_day()
    wrong = publish(DAY, {"FICT11": ("13", "980")})
    second = price_day()
    batch_void(actor=analyst, batch=wrong, reason="Wrong file")
    third = price_day()
    assert [price(run, "FICT11").pu for run in (first, second, third)] == [
        Decimal("1001.119999"),
        Decimal(980),
        Decimal("1001.119999"),
    ]
    assert explain_price(price(second, "FICT11")).details["quote"].batch == wrong


def test_an_explanation_uses_the_terms_that_its_run_saw(book):
    before = price(price_day(), "FICT11")
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa
        FICT11;DEBENTURE;12/08/2024;12/08/2029;1000;PRE;15
    """)
    working = explain_price(before).working
    assert working.pu == before.computed_pu
    assert [flow.day.year for flow in working.flows] == [2025, 2025, 2026, 2026, 2027, 2027]
