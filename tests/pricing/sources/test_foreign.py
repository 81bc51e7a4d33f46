from datetime import date
from decimal import Decimal

import pytest
import QuantLib as ql

from instruments.products import appraised, equities, foreign
from pricing.engine.foreign import Coupons
from pricing.market.exchange import rate_of
from pricing.market.inputs import Inputs
from tests.made_up import DAY, load
from tests.pages import submit, url
from tests.pricing.sources.equities_book import (
    EVE,
    hold,
    net_assets,
    of,
    outcome,
    priced,
    register,
    series,
    style,
    vendor,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
FRIDAY = date(2025, 2, 7)


@pytest.fixture
def dollar(db):
    series(DOLAR_CUPOM_LIMPO=5)


@pytest.fixture
def explained(analyst_client):
    def price_of(code):
        price = priced(code)
        assert "Fictício" in analyst_client.get(price.get_absolute_url()).text
        return price

    return price_of


@pytest.mark.parametrize(
    ("house", "usd", "eur"),
    [
        ("pmr", "5.1", "6.5"),
        ("pic", "5.2", "6.2"),
        ("grupos", "5.3", "5.83"),
        ("comite", "5.3", "5.83"),
    ],
)
def test_each_style_has_its_exchange_rate(analyst, house, usd, eur):
    style(house)
    register(USD="tipo=MOEDA", EUR="tipo=MOEDA")
    series(DOLAR_CUPOM_LIMPO="5,1", PTAX="5,2", PTAX_EUR="6,2", DOLAR_B3="5,3", PARIDADE_EUR="1,1")
    vendor(analyst, EUR="6,5")
    assert (priced("USD").pu, priced("EUR").pu) == (Decimal(usd), Decimal(eur))


def test_an_older_rate_stands_only_when_its_publisher_is_shut():
    style("comite")
    series(date(2024, 12, 23), DOLAR_B3="6,1")
    series(date(2024, 12, 30), PTAX="6,2")
    assert rate_of(Inputs.current(date(2024, 12, 24)), "USD").value == Decimal("6.1")
    assert rate_of(Inputs.current(date(2024, 12, 26)), "USD").need == "index"
    assert rate_of(Inputs.current(date(2024, 12, 31)), "USD").value == Decimal("6.2")


@pytest.mark.usefixtures("dollar")
def test_a_missing_price_repeats_at_the_days_rate_but_an_unchecked_one_waits(analyst, explained):
    register(ZZUS="tipo=ACAO_EXTERIOR moeda=usd")
    vendor(analyst, date(2025, 2, 6), ZZUS="90")
    vendor(analyst, date(2025, 2, 7), ZZUS="100")
    assert explained("ZZUS").pu == 500
    vendor(None, ZZUS="101")
    assert outcome("ZZUS") == (None, "vendor_check")


@pytest.mark.usefixtures("dollar")
def test_a_bond_adds_its_coupon_and_its_inflation(analyst, explained):
    register(
        ZBOND="tipo=TITULO_EXTERIOR moeda=USD emissao=15/01/2020 vencimento=15/01/2030 "
        "valor_nominal=1000 taxa=4 juros_a_cada_meses=6 serie_inflacao=FATOR_Z"
    )
    vendor(analyst, ZBOND="98,5")
    assert outcome("ZBOND") == (None, "index")
    series(FATOR_Z="1,2")
    # 27 days since 15 January.
    assert explained("ZBOND").pu == 1000 * Decimal("1.2") * Decimal("0.988") * 5


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("", ql.Actual360()),
        ("30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        ("ACT/ACT", ql.ActualActual(ql.ActualActual.ISMA)),
    ],
)
@pytest.mark.parametrize("day", [date(2024, 4, 30), DAY, date(2025, 5, 15), date(2029, 11, 14)])
def test_accrued_interest_agrees_with_quantlib(name, count, day):
    issue, maturity = date(2024, 3, 1), date(2029, 11, 15)
    life = ql.Date.from_date(issue), ql.Date.from_date(maturity), ql.Period(6, ql.Months)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    bond = ql.FixedRateBond(0, 100, ql.Schedule(*life, *rules), [0.045], count, ql.Unadjusted)
    ours = Coupons(issue, maturity, Decimal("4.5"), 6, name).accrued(day)
    assert float(ours) == pytest.approx(bond.accruedAmount(ql.Date.from_date(day)), abs=1e-10)


@pytest.mark.usefixtures("dollar")
def test_a_future_adds_only_its_adjustment(analyst, explained):
    register(ZFUT="tipo=FUTURO_EXTERIOR moeda=USD tamanho_contrato=50")
    hold(ZFUT=-3)
    vendor(analyst, ZFUT="6010")
    assert outcome("ZFUT") == (None, "vendor")
    vendor(analyst, EVE, ZFUT="6000")
    assert explained("ZFUT").pu == 30_050
    assert net_assets() == {"Fundo Teste": -3 * 10 * 50 * 5}


@pytest.mark.parametrize(
    ("quota", "held_on", "expected"),
    [
        ("fechamento", FRIDAY, (6010 - 5900) * 5),
        ("abertura", FRIDAY, (6000 - 5900) * 4),
        ("abertura", DAY, 0),
    ],
)
def test_a_future_keeps_each_adjustment_since_its_position(analyst, quota, held_on, expected):
    register(ZFUT="tipo=FUTURO_EXTERIOR moeda=USD tamanho_contrato=50")
    load(f"fundo;tipo_cota\nFundo Teste;{quota}")
    hold(day=held_on, ZFUT=3)
    series(EVE, DOLAR_CUPOM_LIMPO=4)
    series(DOLAR_CUPOM_LIMPO=5)
    for day, price in {date(2025, 2, 6): 5900, FRIDAY: 5950, EVE: 6000, DAY: 6010}.items():
        vendor(analyst, day, ZFUT=str(price))
    assert net_assets() == {"Fundo Teste": 3 * 50 * expected}


@pytest.mark.usefixtures("dollar")
def test_an_option_takes_its_price_or_else_the_model(analyst, explained):
    register(
        ZPUT="tipo=PUT_EXTERIOR moeda=USD tamanho_contrato=100 vencimento=12/05/2025 "
        "ativo_objeto=ZZUS preco_exercicio=105",
        ZZUS="tipo=ACAO_EXTERIOR moeda=USD",
    )
    hold(ZPUT=2)
    vendor(analyst, ZZUS="100", ZPUT=";4;30")
    years = 90 / 365
    premium = ql.blackFormula(ql.Option.Put, 105, 100 * 1.04**years, 0.3 * years**0.5, 1.04**-years)
    assert float(explained("ZPUT").pu) == pytest.approx(5 * premium, abs=5e-6)
    vendor(analyst, ZPUT="8")
    assert outcome("ZPUT") == of(40, "foreign_day_price")
    assert net_assets() == {"Fundo Teste": 2 * 8 * 100 * 5}


@pytest.mark.usefixtures("dollar")
def test_a_swap_is_the_difference_of_its_legs(analyst_client):
    register(
        ZSWAP="tipo=SWAP_EXTERIOR moeda=USD emissao=15/01/2025 vencimento=15/07/2025 taxa=4 "
        "valor_nominal=1000000 juros_a_cada_meses=3 curva_exterior=SOFR serie_flutuante=SOFR_3M"
    )
    load(f"curva;data;dias_uteis;taxa\nSOFR;{DAY};1;5\nSOFR;{DAY};252;5")
    series(date(2025, 1, 15), SOFR_3M="4,5")
    # Periods of 90 and 91 days, which end in 43 and 104 business days.
    near, far = 1.05 ** (-43 / 252), 1.05 ** (-104 / 252)
    fixed = 0.04 * (90 * near + 91 * far) / 360
    floating = 0.045 * 90 / 360 * near + (near / far - 1) * far
    price = priced("ZSWAP")
    assert float(price.pu) == pytest.approx(5e6 * (fixed - floating), abs=1e-6)
    assert "SOFR" in analyst_client.get(price.get_absolute_url()).text


@pytest.mark.parametrize(
    ("quota", "held_on", "expected"),
    [
        # At par, with a day of 3.6% since the coupon of 184 days, paid on the eve.
        ("fechamento", FRIDAY, (1000 + Decimal("0.1") + Decimal("18.4")) * 5),
        ("fechamento", EVE, (1000 + Decimal("0.1")) * 5),
        ("abertura", FRIDAY, (1000 + Decimal("18.4")) * 4),
    ],
)
def test_a_bonds_coupon_since_the_position_is_receivable(analyst, quota, held_on, expected):
    register(
        ZBOND="tipo=TITULO_EXTERIOR moeda=USD emissao=10/02/2020 vencimento=10/02/2030 "
        "valor_nominal=1000 taxa=3,6 juros_a_cada_meses=6"
    )
    load(f"fundo;tipo_cota\nFundo Teste;{quota}")
    hold(day=held_on, ZBOND=3)
    series(EVE, DOLAR_CUPOM_LIMPO=4)
    series(DOLAR_CUPOM_LIMPO=5)
    vendor(analyst, EVE, ZBOND="100")
    assert net_assets() == {"Fundo Teste": 3 * expected}


@pytest.mark.usefixtures("dollar")
def test_a_swaps_payment_since_the_position_is_receivable():
    register(
        ZSWAP="tipo=SWAP_EXTERIOR moeda=USD emissao=11/11/2024 vencimento=11/05/2025 taxa=4,5 "
        "valor_nominal=1000000 juros_a_cada_meses=3 curva_exterior=SOFR serie_flutuante=SOFR_3M"
    )
    hold(day=FRIDAY, ZSWAP=2)
    load(f"curva;data;dias_uteis;taxa\nSOFR;{DAY};1;5\nSOFR;{DAY};252;5")
    # The period to come is fixed at the swap's own rate, so it is worth nothing.
    series(SOFR_3M="4,5")
    assert net_assets() == {"Fundo Teste": None}
    series(date(2024, 11, 11), SOFR_3M="5,4")
    # 92 days at 4.5% less 5.4%, which is US$ −2,300.
    assert net_assets() == {"Fundo Teste": 2 * -2300 * 5}


TYPED = {"issue": "02/01/2025", "maturity": "02/01/2030", "face": "1000", "rate": "4"} | {
    "coupon_months": "6",
    "ativo_objeto": "ZZZZ3",
    "moeda": "USD",
    "tamanho_contrato": "100",
}


def test_every_product_is_registered_by_its_form(analyst_client):
    for number, product in enumerate((*equities.PRODUCTS, *foreign.PRODUCTS, *appraised.PRODUCTS)):
        page = f"{url('instruments:asset_new')}?product={product.code}"
        response = submit(analyst_client, page, code=f"ZZ{chr(65 + number)}", **TYPED)
        assert response.status_code == 302, product.code
        assert analyst_client.get(response.url).status_code == 200
