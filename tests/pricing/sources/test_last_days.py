"""Each contract has a price on its last day: what it pays."""

from datetime import date
from decimal import Decimal as D

import pytest

from tests.made_up import DAY, daily_rates, load, price_day
from tests.pricing.sources.derivatives_book import flat, hold, priced, why
from tests.pricing.sources.equities_book import EVE, closes, register, series, vendor

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
LAST_SESSION, EXPIRY = date(2025, 1, 31), date(2025, 2, 3)


def settle(day, **prices):
    header = (
        "RptDt;TckrSymb;ISIN;SgmtNm;MinPric;MaxPric;TradAvrgPric;LastPric;OscnPctg;AdjstdQt;"
        "AdjstdQtTax;RefPric;TradQty;FinInstrmQty;NtlFinVol"
    )
    rows = (f"{day};{code};;FINANCIAL;;;;;;{price};;;;;" for code, price in prices.items())
    load("\n".join(["Status do Arquivo: Final", header, *rows]))


def test_the_dollar_settles_at_the_ptax_of_the_day_before(case, analyst_client):
    for folder in ("in", "mais"):
        case(f"events/dollar-future-on-expiry-day/{folder}")
        prices, fund = priced(EXPIRY)
        assert (prices["DOLG25"].pu, fund.net_assets) == (D("5830.1"), 0)
    assert "its contract fixes" in why(analyst_client, prices["DOLG25"])


def test_futures_that_b3s_report_leaves_out_raise_nothing_at_expiry():
    daily_rates(date(2025, 1, 30), EXPIRY, "13,15")
    register(**dict.fromkeys(("DI1G25", "WDOG25", "EURG25"), "tipo=FUTURO"))
    # A day at 13.15% is a factor of 1.0004904, which corrects these to 99,940.00 and 99,989.01.
    for day, di in ((date(2025, 1, 30), "99891,01"), (LAST_SESSION, "99940")):
        settle(day, DI1G25=di, WDOG25=5800, EURG25=6000)
    hold(LAST_SESSION, DI1G25=1, WDOG25=1, EURG25=1)
    price_day(LAST_SESSION)
    run = price_day(EXPIRY)
    assert sorted(run.prices.values_list("pu", flat=True)) == [5800, 6000, 100_000]
    assert not run.findings.exists()
    # The last adjustment is receivable afterwards.
    values = run.fund_values.get(), priced(date(2025, 2, 4))[1]
    assert [value.net_assets for value in values] == [D("10.99")] * 2


def test_every_other_contract_is_worth_what_it_pays(analyst, analyst_client):
    ends, abroad = "vencimento=11/02/2025", "moeda=USD tamanho_contrato=10 vencimento=11/02/2025"
    coupons = f"moeda=USD emissao=11/08/2024 {ends} valor_nominal=1000 taxa=6 base_calculo=30/360"
    register(
        ZZZZ3="tipo=ACAO",
        ZZZZ1=f"tipo=DIREITO ativo_objeto=ZZZZ3 preco_exercicio=8 {ends}",
        TERMO=f"tipo=TERMO_ACAO ativo_objeto=ZZZZ3 preco_exercicio=9 {ends}",
        NDF=f"tipo=NDF ativo_objeto=USD preco_exercicio=5,5 {ends}",
        SWAP=f"tipo=SWAP emissao=10/02/2025 {ends} valor_nominal=1000 indexador_ativo=USD "
        "cotacao_inicial_ativo=5 indexador_passivo=PRE taxa_passivo=0",
        FUT=f"tipo=FUTURO_EXTERIOR {abroad}",
        CALL=f"tipo=CALL_EXTERIOR ativo_objeto=ZZUS preco_exercicio=90 {abroad}",
        PUT=f"tipo=PUT_EXTERIOR ativo_objeto=ZZUS preco_exercicio=90 {abroad}",
        BOND=f"tipo=TITULO_EXTERIOR {coupons} juros_a_cada_meses=6",
    )
    for day in (EVE, DAY):
        closes(day, ZZZZ3=10)
        series(day, DOLAR_CUPOM_LIMPO=6)
    series(EVE, PTAX=6)
    series(date(2025, 2, 7), PTAX=6)
    flat(EVE, PRE=0, DOC=0)
    vendor(analyst, date(2025, 2, 7), FUT="50")
    vendor(analyst, EVE, FUT="50", CALL="10,5", PUT="0,2", BOND="99,9")
    vendor(analyst, FUT="51", ZZUS="100")
    pays = {"ZZZZ1": 2, "TERMO": 1, "NDF": D("0.5"), "SWAP": 200, "FUT": 51 * 6}
    pays |= {"CALL": 10 * 6, "PUT": 0, "BOND": 1000 * 6}
    hold(**dict.fromkeys(pays, 1))
    price_day(EVE)
    prices, fund = priced()
    assert {code: prices[code].pu for code in pays} == pays
    assert fund.net_assets == 2 + 1 + D("0.5") + 200 + 60 + 600 + 6000
    assert not fund.run.findings.exclude(asset=None).exists()
    for code in pays:
        why(analyst_client, prices[code])
    assert priced(date(2025, 2, 12))[0].keys() == {"ZZZZ3"}


def test_a_foreign_swap_that_ends_on_a_weekend_pays_on_monday():
    register(
        SWAP="tipo=SWAP_EXTERIOR moeda=USD emissao=08/08/2024 vencimento=08/02/2025 taxa=6 "
        "valor_nominal=1000 juros_a_cada_meses=6 base_calculo=30/360 curva_exterior=SOFR "
        "serie_flutuante=SOFR"
    )
    series(date(2024, 8, 8), SOFR="3,6")
    series(EVE, DOLAR_CUPOM_LIMPO=5)
    hold(date(2025, 2, 7), SWAP=1)
    prices, fund = priced(EVE)
    # 180 days at 6% less 184 days at 3.6%.
    assert (prices["SWAP"].pu, fund.net_assets) == (0, (30 - D("18.4")) * 5)
