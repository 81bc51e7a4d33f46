"""Opening quotas, classes, and days when only the exchange is shut."""

from datetime import date, timedelta

import pytest
import QuantLib

from mam.core.calendars import Calendar
from mam.core.wording import say
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import ManualPrice
from pricing.valuation.lines import lines_of
from tests.made_up import DAY, approve, daily_rates, load, price_day, publish

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

NEXT = date(2025, 2, 12)
FEDERAL = "Titulo@Data Referencia@Codigo SELIC@Data Base/Emissao@Data Vencimento@Tx. Indicativas@PU"


def opening_fund(code):
    load("fundo;tipo_cota\nFundo Fictício;abertura")
    load(f"fundo;data;codigo;quantidade\nFundo Fictício;{DAY};{code};10")


def ltn(day, rate, pu):
    load(f"{FEDERAL}\nLTN@{day:%Y%m%d}@100000@20230106@20260101@{rate}@{pu}", f"ms{day:%y%m%d}.txt")


def opening_line(day=NEXT):
    value = price_day(day).fund_values.get()
    return value, next(lines_of(value))


@pytest.mark.parametrize("eve_was_priced", [True, False])
def test_an_opening_quota_carries_the_last_closing_rate_one_du(eve_was_priced):
    opening_fund("LTN 2026-01-01")
    # ANBIMA's rate and PU of 2025-02-11, at 224 du.
    ltn(DAY, "14,8911", "883,918248")
    if eve_was_priced:
        price_day()
    # It needs nothing from its own day, and ignores it once it comes.
    for _ in range(2):
        value, line = opening_line()
        assert float(line.pu) == pytest.approx(1000 / 1.148911 ** (223 / 252), abs=1e-6)
        assert (line.basis, value.net_assets) == ("opening", line.value)
        ltn(NEXT, "20", "850")


def test_the_comite_style_carries_federal_bonds_at_selic():
    approve(house_style("comite"))
    opening_fund("LTN 2026-01-01")
    ltn(DAY, "14,8911", "883,918248")
    assert "Supply the Selic of 2025-02-11" in say(opening_line()[0].problems[0][1])
    daily_rates(DAY, NEXT, "15", "SELIC")
    assert float(opening_line()[1].pu) == pytest.approx(883.918248 * 1.00055476, abs=1e-6)


def test_a_coupon_on_the_opening_day_moves_from_the_price_to_receivables(book):
    opening_fund("FICT11")
    closing = price_day().prices.get(asset__code="FICT11")
    value, _ = opening_line()
    carry = float(closing.computed_pu) * (1.12 ** (1 / 252) - 1)
    assert float(value.net_assets) == pytest.approx(10 * (float(closing.pu) + carry), abs=0.02)
    assert value.income_value > 0


def test_with_no_close_to_carry_the_days_price_is_used_and_said():
    opening_fund("LTN 2026-01-01")
    ltn(DAY, "14,8911", "883,918248")
    value, line = opening_line(DAY)
    assert line.pu == line.price.pu
    assert "no price on the business day before" in say(value.notes[0])


def test_each_class_has_its_own_assets_and_quota(book):
    load("fundo;classe\nMulti Fictício;A\nMulti Fictício;B")
    rows = "\n".join(
        f"Multi Fictício / {name};{DAY};FICT11;{n}" for name, n in (("A", 1), ("B", 2))
    )
    load(f"fundo;data;codigo;quantidade\n{rows}")
    load(f"fundo;data;cotas\nMulti Fictício / A;{DAY};1\nMulti Fictício / B;{DAY};100")
    values = price_day().fund_values.filter(fund__name="Multi Fictício").order_by("fund__key")
    assert [str(value.quota) for value in values] == ["1001.11000000", "20.02230000"]


def test_trading_days_agree_with_quantlib():
    exchange, ours = QuantLib.Brazil(QuantLib.Brazil.Exchange), Calendar.national(date(2026, 1, 2))
    days = (date(2010, 1, 1) + timedelta(n) for n in range(17 * 365))
    differ = [
        day
        for day in days
        if ours.is_trading_day(day) != exchange.isBusinessDay(QuantLib.Date.from_date(day))
    ]
    # QuantLib lacks the World Cup's opening, and has B3 shut on two São Paulo holidays of 2020
    # that were moved by decree.
    assert differ == [date(2014, 6, 12), date(2020, 7, 9), date(2020, 11, 20)]


def test_curves_are_carried_only_while_the_exchange_is_shut():
    days = [date(2024, 12, day) for day in (23, 24, 26)]
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;percentual;taxa
        FICT13;DEBENTURE;23/12/2024;23/12/2026;1000;CDI;100;2
    """)
    load(f"curva;data;dias_uteis;taxa\nPRE;{days[0]};252;13")
    daily_rates(days[0], days[-1])
    for day in days:
        publish(day, {"FICT13": ("2", "N/D")}, remuneration="DI + 2%")
    assert [price_day(day).prices.get().need for day in days] == ["", "", "curve"]


def test_a_close_with_no_rate_opens_less_the_coupon_that_it_paid():
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;percentual;juros_a_cada_meses;primeiro_juros
        FICT13;DEBENTURE;12/01/2025;12/01/2027;1000;CDI;100;1;12/02/2025
    """)
    daily_rates(date(2025, 1, 2), NEXT)
    opening_fund("FICT13")
    # With no curve, this PU implies no rate.
    publish(DAY, {"FICT13": ("--", "1010")}, remuneration="100% do DI")
    assert price_day().prices.get().rate is None
    value, _ = opening_line()
    assert value.income_value > 100
    assert float(value.net_assets) == pytest.approx(10 * 1010, abs=0.011)


def test_an_option_opens_at_its_premium_times_the_contracts_size():
    load("""
        codigo;tipo;ativo_objeto;tipo_opcao;preco_exercicio;vencimento;tamanho_contrato
        OPC1;OPCAO;ZZZZ3;call;10;20/06/2025;50
    """)
    opening_fund("OPC1")
    approve(ManualPrice(asset="OPC1", pu=2), DAY, DAY)
    price_day()
    value, line = opening_line()
    assert (line.pu, line.value, value.net_assets) == (2, 1000, 1000)


@pytest.mark.parametrize("eve_was_priced", [True, False])
def test_paper_at_its_own_rate_opens_with_one_more_day_accrued_and_no_curve(eve_was_priced):
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;percentual;tipo_cdb
        CDB-S;CDB;10/02/2025;10/02/2027;1000;CDI;100;S
    """)
    daily_rates(date(2025, 2, 10), NEXT, "15")
    opening_fund("CDB-S")
    if eve_was_priced:
        price_day()
    # 15% a year is 0.055476% a day, and two days have run.
    assert float(opening_line()[1].pu) == pytest.approx(1000 * 1.00055476**2, abs=1e-5)
