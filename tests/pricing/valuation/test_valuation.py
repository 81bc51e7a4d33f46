from datetime import date
from decimal import Decimal

import pytest

from mam.core.wording import say
from pricing.valuation.lines import lines_of
from pricing.valuation.lot_arrays import lot_value
from tests.made_up import DAY, load, price_day, publish

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

COUPON_DAY = date(2025, 2, 12)


def fund_value(day=DAY, name="Fundo Fictício"):
    return price_day(day).fund_values.get(fund__name=name)


def test_each_lot_is_truncated_to_the_cent(book):
    values = [line.value for line in lines_of(fund_value())]
    # 3 × 1001.119999 = 3003.359997 and 7 × 1001.119999 = 7007.839993; together, 10011.19.
    assert values[:2] == [Decimal("3003.35"), Decimal("7007.83")]
    assert lot_value(Decimal("-3"), Decimal("1001.119999")) == Decimal("-3003.35")
    assert lot_value(Decimal("0." + "9" * 30), Decimal(1)) == Decimal("0.99")


def test_the_balance_completes_net_assets_and_gives_the_quota(book):
    bare = fund_value()
    assert bare.quota is None
    load("""
        fundo;data;caixa;a_receber;a_pagar;cotas
        Fundo Fictício;10/02/2025;500,50;20;120,25;70000
        Fundo Fictício;12/02/2025;1;1;1;1
    """)
    value = fund_value()
    assert value.net_assets == bare.net_assets + Decimal("400.25")
    assert value.quota == Decimal(int(value.net_assets * 10**8 / 70000)) / 10**8


def test_an_unknown_asset_holds_back_only_the_funds_that_have_it(book):
    load("fundo;data;codigo;quantidade\nOutro Fictício;11/02/2025;NADA11;5")
    run = price_day()
    held_back = run.fund_values.get(fund__name="Outro Fictício")
    assert (held_back.net_assets, held_back.quota) == (None, None)
    assert run.prices.get(asset__code="NADA11").need == "terms"
    assert (run.complete_count, run.incomplete_count, run.unpriced_count) == (1, 1, 1)


def test_a_coupon_and_a_redemption_are_receivable_until_a_newer_position(book):
    publish(COUPON_DAY, {"FICT11": ("12", "950")})
    value = fund_value(COUPON_DAY)
    # QuantLib counts 128 du from 12/08/2024 and 253 from 12/02/2024. The rate is 10% a year.
    expected = 10 * 1000 * (1.1 ** (128 / 252) - 1) + 100 * 1000 * 1.1 ** (253 / 252)
    assert float(value.income_value) == pytest.approx(expected, abs=0.03)
    assert value.net_assets == 9500 + value.income_value
    assert [line.value for line in lines_of(value)] == [2850, 6650, 0]

    load("fundo;data;codigo;quantidade\nFundo Fictício;12/02/2025;FICT11;10")
    assert fund_value(COUPON_DAY).net_assets == 9500


def test_a_newer_balance_warns_that_cash_may_be_counted_twice(book):
    publish(COUPON_DAY, {"FICT11": ("12", "950")})
    load("fundo;data;caixa\nFundo Fictício;12/02/2025;110000")
    (note,) = fund_value(COUPON_DAY).notes
    assert "Import the position of 2025-02-12" in say(note)


def test_a_matured_asset_in_a_newer_position_is_not_worth_zero_in_silence(book):
    load("fundo;data;codigo;quantidade\nFundo Fictício;12/02/2025;FICT12;100")
    value = fund_value(COUPON_DAY)
    assert value.net_assets is None
    assert "matured on 2025-02-12" in say(value.problems[0][1])


def test_a_published_asset_without_terms_is_priced_but_cannot_be_carried_forward():
    load("fundo;data;codigo;quantidade\nFundo Fictício;11/02/2025;SEMT11;2")
    for day in (DAY, COUPON_DAY):
        publish(day, {"SEMT11": ("12", "1000,5")})
    assert fund_value().net_assets == 2001
    assert "Without its terms" in say(fund_value(COUPON_DAY).problems[0][1])


@pytest.mark.parametrize("quota", ["fechamento", "abertura"])
def test_paper_repaid_in_full_before_maturity_is_receivable(book, quota):
    load("codigo;data;evento;percentual\nFICT11;12/02/2025;amortizacao;100")
    load(f"fundo;tipo_cota\nFundo Fictício;{quota}")
    load("fundo;data;codigo;quantidade\nFundo Fictício;11/02/2025;FICT11;10")
    value = fund_value(COUPON_DAY)
    assert value.problems == []
    assert float(value.net_assets) == pytest.approx(10 * 1000 * 1.1 ** (128 / 252), abs=0.011)
    assert [line.value for line in lines_of(value)] == [0]


def test_paper_still_published_after_its_redemption_is_not_counted_twice(book):
    publish(COUPON_DAY, {"FICT11": ("12", "950"), "FICT12": ("10", "1100")})
    value = fund_value(COUPON_DAY)
    assert value.net_assets is None
    assert "redeemed on 2025-02-12" in say(value.problems[0][1])
