"""Options and COEs from their templates to a fund's value and the page that explains it."""

from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import log, sqrt
from statistics import stdev

import pytest
import QuantLib as ql
from django.urls import reverse

from instruments.products import PRODUCTS
from instruments.web.forms.shaped import ShapedForm
from mam.core.calendars import Calendar
from mam.core.errors import Refused
from mam.core.wording import say
from marketdata.models import VendorCheck, VendorPrice
from pricing.market.inputs import Inputs
from pricing.market.volatility import volatility_of
from pricing.models import FundValue, Price
from pricing.policies.kinds.methodology import house_style
from pricing.valuation.valuer import price_papers
from tests.made_up import DAY, approve, load, price_day, use_sources

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
CALENDAR = Calendar.national(DAY)
EXPIRY = CALENDAR.shift(DAY, 126)
TERMS = "codigo;tipo;vencimento;ativo_objeto;tipo_opcao;preco_exercicio;tamanho_contrato\n"
NOTE = "codigo;tipo;emissao;vencimento;valor_nominal;ativo_objeto;preco_inicial;capital"


def black(sigma, forward=50 * 1.12**0.5, strike=52, rate=0.12):
    return ql.blackFormula(ql.Option.Call, strike, forward, sigma * sqrt(0.5), (1 + rate) ** -0.5)


def market(expiry=EXPIRY, product="OPCAO"):
    load(f"{TERMS}ZOP;{product};{expiry};ZIND;compra;52;100")
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};252;12")
    load(f"serie;data;valor\nZIND;{DAY};50")


def surface(volatility, broker="", name="ZIND"):
    rows = (f"{DAY};{name};126;{delta};{volatility};{broker}" for delta in (25, 75))
    load("data;ativo_objeto;dias_uteis;delta;volatilidade;contribuidor\n" + "\n".join(rows))


def history(days=130):
    closes = [50 + (n * 7) % 3 for n in range(days)][::-1]
    dates = CALENDAR.business_days(CALENDAR.shift(DAY, 1 - days), DAY)
    rows = (f"ZIND;{day};{close}" for day, close in zip(dates, closes, strict=True))
    load("serie;data;valor\n" + "\n".join(rows))
    return closes


def price(code="ZOP", day=DAY):
    return Price.objects.get(run=price_day(day), asset__code=code)


def page(client, found):
    response = client.get(reverse("pricing:price", args=[found.pk]))
    assert response.status_code == 200
    return response.text


def test_a_short_option_takes_its_contracts_value_from_the_fund(analyst_client):
    market()
    surface(30)
    load(f"fundo;data;codigo;quantidade\nFundo Fictício;{DAY};ZOP;-10")
    load(f"fundo;data;caixa\nFundo Fictício;{DAY};10000")
    found = price()
    assert (found.source, float(found.pu)) == ("option_b3", pytest.approx(black(0.3), abs=1e-6))
    net = FundValue.objects.get().net_assets
    assert float(net) == pytest.approx(10_000 - 1000 * black(0.3), abs=0.011)
    chart = reverse("pricing:smile_chart", args=[found.pk])
    assert chart in page(analyst_client, found)
    assert analyst_client.get(chart)["Content-Type"] == "image/svg+xml"


def test_an_otc_option_takes_the_median_of_surfaces_and_quotes(analyst_client):
    market(product="OPCAO_BALCAO")
    load("contribuidor\nAlfa\nBeta\nGama")
    surface(40)
    surface(28, "Alfa")
    surface(33, "Beta")
    surface(90, "Estranha")
    assert price().source == "option_b3"
    load(f"data;contribuidor;codigo;volatilidade\n{DAY};Gama;ZOP;31")
    found = price()
    assert float(found.pu) == pytest.approx(black(0.31), abs=1e-6)
    assert "Alfa" in page(analyst_client, found)


@pytest.mark.parametrize(
    ("name", "code", "series", "coupon"),
    [("dólar", "USD", "PTAX", "DOC"), ("euro", "EUR", "PTAX_EUR", "EUC")],
)
def test_a_currency_without_a_forward_curve_takes_its_coupon(name, code, series, coupon):
    load(f"{TERMS}ZOP;OPCAO_BALCAO;{EXPIRY};{name};call;6;1000000")
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};252;12\n{coupon};{DAY};126;5")
    load(f"serie;data;valor\n{series};{DAY};5,8")
    surface(15, name=code)
    forward = 5.8 * 1.12**0.5 / (1 + 0.05 * (EXPIRY - DAY).days / 360)
    assert float(price().pu) == pytest.approx(black(0.15, forward, 6), abs=1e-6)


def test_pic_takes_historical_volatility_and_the_cdi(analyst_client):
    market()
    surface(30)
    closes = history()
    load(f"serie;data;valor\nCDI;{DAY};13,15")
    approve(house_style("pic"))
    sigma = stdev(log(b / a) for a, b in pairwise(closes)) * sqrt(252)
    found = price()
    assert float(found.pu) == pytest.approx(black(sigma, 50 * 1.1315**0.5, rate=0.1315), abs=1e-6)
    assert found.level == 3
    assert "Daily returns" in page(analyst_client, found)


@pytest.mark.parametrize(("key", "name"), [("option_ewma", "λ"), ("option_garch", "β")])
def test_the_other_estimates_need_a_history(analyst_client, key, name):
    market()
    use_sources(option=[key])
    assert price().pu is None
    history()
    found = price()
    sigma = volatility_of(Inputs.current(DAY), "ZIND", Decimal(52), EXPIRY).fraction
    assert float(found.pu) == pytest.approx(black(sigma), abs=1e-6)
    assert name in page(analyst_client, found)


def test_yesterdays_underlying_prices_nothing():
    market()
    load(f"curva;data;dias_uteis;taxa\nPRE;{date(2025, 2, 12)};252;12")
    found = price(day=date(2025, 2, 12))
    assert (found.pu, found.need) == (None, "index")


def test_on_its_expiry_day_it_is_worth_its_exercise_and_then_it_is_gone(analyst_client):
    load(f"{TERMS}ZOP;OPCAO;{DAY};ZIND;put;52;1\nZFORA;OPCAO;{DAY};ZIND;call;52;1")
    load(f"serie;data;valor\nZIND;{DAY};50")
    assert price("ZFORA").pu == 0
    found = price()
    assert found.pu == 2
    assert "Value at expiry" in page(analyst_client, found)
    load(f"fundo;data;codigo;quantidade\nFundo Fictício;{DAY};ZOP;10")
    run = price_day(date(2025, 2, 12))
    assert not Price.objects.filter(run=run).exists()
    assert FundValue.objects.get(run=run).net_assets is None


def test_an_unlisted_ticker_asks_for_its_terms():
    load("codigo;tipo\nZOP;OPCAO")
    assert price().need == "terms"


def test_a_copom_option_takes_the_mean_of_the_offers(analyst_client):
    load(f"codigo;tipo;vencimento;tamanho_contrato\nZOP;OPCAO_COPOM;{EXPIRY};100")
    load("contribuidor\nAlfa\nBeta\nGama")
    offers = f"{DAY};Alfa;ZOP;60\n{DAY};Beta;ZOP;62\n{DAY};Gama;ZOP;67"
    load(f"data;contribuidor;codigo;pu\n{offers}")
    found = price()
    assert (found.pu, found.unit_value) == (63, 6300)
    assert "Gama" in page(analyst_client, found)


@pytest.mark.parametrize(
    ("future", "strike", "cause"),
    [
        ("DI1F27", 78000, "as a yearly rate"),
        ("DI1J25", 13, "must outlive"),
        ("DAPK27", 7, "no model"),
    ],
)
def test_an_option_on_a_rate_that_the_model_cannot_read_has_no_price(future, strike, cause):
    load(f"{TERMS}ZOP;OPCAO_BALCAO;{EXPIRY};{future};call;{strike};1")
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};252;12")
    surface(20, name=future[:3])
    assert cause in say(price().reason)


def test_an_option_on_a_di1_pays_the_gap_between_two_pus(analyst_client):
    load(f"{TERMS}ZOP;OPCAO_BALCAO;{DAY};DI1F26;call;11;1")
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};252;12")
    found, years = price(), CALENDAR.count(DAY, date(2026, 1, 2)) / 252
    assert float(found.pu) == pytest.approx(1e5 / 1.11**years - 1e5 / 1.12**years, abs=1e-5)
    assert "Rate from its expiry" in page(analyst_client, found)


def test_a_coe_by_monte_carlo_replays_and_agrees_with_its_parts(analyst_client):
    market()
    surface(30)
    load(f"{NOTE};participacao\nZCOE;COE;02/01/2025;{EXPIRY};1000;ZIND;52;protegido;80")
    simulated = price("ZCOE")
    assert "Standard error" in page(analyst_client, simulated)
    approve(house_style("grupos"))
    summed = price("ZCOE")
    expected = 1000 / 1.12**0.5 + 0.8 * 1000 / 52 * black(0.3)
    assert float(summed.pu) == pytest.approx(expected, abs=1e-6)
    assert "Zero-coupon bond" in page(analyst_client, summed)
    assert abs(simulated.pu - summed.pu) < 3 * Decimal(simulated.evidence["standard_error"])
    then = Inputs.from_json(simulated.run.inputs)
    (again,) = price_papers(then, then.papers([simulated.asset_id]))
    assert (again.pu, again.evidence) == (simulated.pu, simulated.evidence)


def test_a_daily_barrier_needs_every_close_unless_one_reached_it():
    market()
    surface(30)
    header = f"{NOTE};barreira;observacao_barreira;rebate"
    load(f"{header}\nZCOE;COE;03/02/2025;{EXPIRY};1000;ZIND;48;protegido;115;diaria;5")
    assert price("ZCOE").need == "index"
    load("serie;data;valor\nZIND;05/02/2025;55,2")
    assert float(price("ZCOE").pu) == pytest.approx(1050 / 1.12**0.5, abs=1e-6)


@pytest.mark.parametrize("style", ["pmr", "grupos"])
def test_a_coe_at_maturity_is_worth_its_payoff(style):
    load(f"{NOTE}\nZCOE;COE;02/01/2025;{DAY};1000;ZIND;80;em risco")
    load(f"serie;data;valor\nZIND;{DAY};50")
    approve(house_style(style))
    assert price("ZCOE").pu == 625


@pytest.mark.parametrize(
    ("columns", "cells", "cause"),
    [
        ("piso", "-10", "floor is under zero"),
        ("piso;teto", "10;5", "cap must be above"),
        ("barreira;observacao_barreira", "80;diaria", "barrier is above 100"),
        ("barreira", "130", "when it is watched"),
        ("rebate", "5", "rebate needs a barrier"),
    ],
)
def test_a_coe_with_contradictory_terms_is_refused(columns, cells, cause):
    with pytest.raises(Refused, match=cause):
        load(f"{NOTE};{columns}\nZCOE;COE;02/01/2025;{EXPIRY};1000;ZIND;52;protegido;{cells}")


def test_a_vendors_volatility_counts_once_it_is_checked(analyst_client):
    market()
    use_sources(option=["option_close", "option_vendor"])
    batch = load(f"data;fornecedor;codigo;volatilidade\n{DAY};Fornecedor Fictício;ZOP;27")
    assert price().pu is None
    VendorCheck.objects.create(batch=batch, price=VendorPrice.objects.get(), accepted=True)
    found = price()
    assert float(found.pu) == pytest.approx(black(0.27), abs=1e-6)
    assert "Fornecedor Fictício" in page(analyst_client, found)


def test_the_form_of_an_otc_option_asks_for_its_terms():
    data = {"code": "zop", "maturity": str(EXPIRY), "ativo_objeto": "usd", "tipo_opcao": "PUT"}

    def form(**more):
        return ShapedForm(product=PRODUCTS["OPCAO_BALCAO"], asset=None, data=data | more)

    assert list(form().errors) == ["preco_exercicio"]
    whole = form(preco_exercicio="6")
    assert whole.is_valid()
    assert whole.terms.detail("ativo_objeto") == "USD"
