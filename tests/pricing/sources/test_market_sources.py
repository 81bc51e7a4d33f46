"""Sources that rest on market data, and the real curve built from NTN-B."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from mam.core.calendars import Calendar
from marketdata.models import Settlement
from pricing import engine
from pricing.engine import federal
from pricing.market.inputs import Inputs
from tests.made_up import DAY, daily_rates, load, price_day, publish, use_sources
from tests.marketdata.layouts.test_b3_files import OTC, real
from tests.pages import listed, url

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
FIXED = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa"


def du(maturity, day=DAY):
    return Calendar.national(day).count(day, maturity)


def federal_rates(rates):
    rows = (f"{code[:-11]}@20250211@{code[-10:]}@{rate}@--" for code, rate in rates.items())
    header = "Titulo@Data Referencia@Data Vencimento@Tx. Indicativas@PU\n"
    load(header + "\n".join(rows))


def prices(day=DAY):
    return {price.asset.code: price for price in price_day(day).prices.all()}


def why(client, price):
    return client.get(price.get_absolute_url()).text


def test_the_real_curve_gives_each_ntn_b_its_price(shared_data, analyst_client):
    batch = real(shared_data / "2025-02-11/ms250211.txt").batch
    inputs = Inputs.current(DAY)
    curve = inputs.market.curve("DIC")
    bonds = [quote for code, quote in inputs.published.items() if code.startswith("NTN-B")]
    assert len(curve.du) == len(bonds) > 10
    for bond in bonds:
        flows = federal.project(engine.Terms(bond.code, "NTN-B", bond.maturity), inputs.market)
        terms = [(float(flow.amount), du(flow.day)) for flow in flows]
        at_yield = sum(a / (1 + float(bond.rate) / 100) ** (n / 252) for a, n in terms)
        on_curve = sum(a / (1 + float(curve.rate_at(n)) / 100) ** (n / 252) for a, n in terms)
        assert on_curve == pytest.approx(at_yield, rel=1e-7)
    assert listed(analyst_client, url("pricing:curves"), "curve") == ["DIC"]
    page = inputs.curves["DIC"].get_absolute_url()
    assert batch.get_absolute_url() in analyst_client.get(page).text
    assert analyst_client.get(page + "chart.svg").status_code == 200
    assert page in analyst_client.get(url("home")).text
    typed = load("curva;data;dias_uteis;taxa\nDIC;11/02/2025;252;7,5")
    assert Inputs.current(DAY).curves["DIC"].batch == typed


def test_a_federal_maturity_takes_its_neighbours_rates(analyst_client):
    use_sources(federal=["anbima", "federal_interpolation"])
    unquoted = dict.fromkeys(("LTN 2026-07-01", "LTN 2027-04-01", "LTN 2030-01-01"), "--")
    federal_rates({"LTN 2026-01-01": "14,0", "LTN 2027-01-01": "15,0"} | unquoted)
    found = prices()
    near, middle, far = (du(date(*month, 1)) for month in ((2026, 1), (2026, 7), (2027, 1)))
    share = (middle - near) / (far - near)
    expected = (1.14 ** (near * (1 - share)) * 1.15 ** (far * share)) ** (1 / middle) - 1
    assert float(found["LTN 2026-07-01"].rate) == round(expected * 100, 4)
    assert found["LTN 2027-04-01"].rate == 15
    assert "nearest rate was held" in why(analyst_client, found["LTN 2027-04-01"])
    assert found["LTN 2030-01-01"].pu is None
    assert "too far to extrapolate" in why(analyst_client, found["LTN 2030-01-01"])


def test_the_last_pu_loses_what_was_paid_and_expires(analyst_client):
    use_sources(debenture=["anbima", "previous_pu"])
    load(FIXED + "\nFICT11;DEBENTURE;02/01/2024;02/01/2030;1000;PRE;10")
    load("codigo;data;evento\nFICT11;10/02/2025;juros")
    publish(date(2025, 2, 6), {"FICT11": ("10,0", "1100,1")})
    publish(date(2025, 2, 7), {"FICT11": ("10,0", "1111,5")})
    price = prices()["FICT11"]
    coupon = 1000 * (1.1 ** (du(date(2025, 2, 10), date(2024, 1, 2)) / 252) - 1)
    assert float(price.pu) == pytest.approx(1111.5 - coupon, abs=2e-6)
    assert (price.source, price.as_of) == ("previous_pu", date(2025, 2, 7))
    assert "db250207.txt" in why(analyst_client, price)
    assert prices(date(2025, 2, 24))["FICT11"].pu is None


def test_the_traded_pu_weighs_the_days_confirmed_trades(analyst_client):
    use_sources(debenture=["traded_pu"])
    load(FIXED + "\nFICT11;DEBENTURE;02/01/2024;02/01/2030;1000;PRE;10")
    load(
        OTC + "DEB;F;FICT11;30;1000,0;30000,0;;11/02/2025;#1;Confirmado\n"
        "DEB;F;FICT11;10;1040,0;10400,0;;11/02/2025;#2;Confirmado\n"
        "DEB;F;FICT11;10;500,0;5000,0;;11/02/2025;#3;Cancelado\n"
        "DEB;F;FICT11;10;900,0;9000,0;;10/02/2025;#4;Confirmado"
    )
    price = prices()["FICT11"]
    assert price.pu == 1010
    assert "B3 #2" in why(analyst_client, price)


def test_the_auction_counts_as_one_more_broker(analyst_client):
    code = "LTN 2027-01-01"
    use_sources(federal=["anbima", "brokers_and_auction"])
    federal_rates({code: "--"})
    load("contribuidor\nCorretora Alfa\nCorretora Beta")
    load(
        f"data;contribuidor;codigo;taxa\n{DAY};Corretora Alfa;{code};14,9\n"
        f"{DAY};Corretora Beta;{code};15,0"
    )
    assert prices()[code].pu is None
    load(
        f"data;codigo;origem;taxa;volume\n30/01/2025;{code};leilao;13,0;1000\n"
        f"06/02/2025;{code};leilao;15,4;1000"
    )
    price = prices()[code]
    assert (price.rate, price.as_of) == (Decimal("15.1"), date(2025, 2, 6))
    assert "Corretora Alfa" in why(analyst_client, price)


def test_agribusiness_paper_is_worth_its_commodity(shared_data, analyst_client):
    day = real(shared_data / "b3/SPRD260112.zip").batch.day
    use_sources(other_credit=["commodity_price"])
    load(f"""
        {FIXED};commodity;quantidade_commodity
        BOI;CPR;02/01/2026;01/04/2026;1000;PRE;10;BGI;3
        CAFE;CPR;02/01/2026;01/04/2026;1000;PRE;10;ICF;2
        LONGE;CPR;02/01/2026;01/04/2030;1000;PRE;10;BGI;3
    """)
    found = prices(day)
    assert "PTAX" in why(analyst_client, found["CAFE"])
    assert found["CAFE"].pu is found["LONGE"].pu is None
    load("serie;data;valor\nPTAX;12/01/2026;5,37")
    found = prices(day)
    # B3's own DI1J26 price discounts to 1 April. Coffee has no April contract.
    discount = Settlement.objects.get(ticker="DI1J26").price / 100_000
    expected = {"BOI": 3 * Decimal("317.9"), "CAFE": Decimal("854.8") * Decimal("5.37")}
    for code, value in expected.items():
        assert found[code].pu == pytest.approx(value * discount, rel=Decimal("1e-7"))
    assert "ICFK26" in why(analyst_client, found["CAFE"])


def test_a_price_says_that_its_curve_was_built(shared_data, analyst_client):
    batch = real(shared_data / "b3/SPRD250203.zip").batch
    daily_rates(date(2025, 1, 2), batch.day)
    load(FIXED + "\nFICT11;DEBENTURE;02/01/2025;02/01/2030;1000;CDI;1,5")
    publish(batch.day, {"FICT11": ("1,2", "--")}, remuneration="DI + 1,5%")
    page = why(analyst_client, prices(batch.day)["FICT11"])
    assert "Built from DI1 settlement rates" in page
    assert batch.get_absolute_url() in page


@pytest.mark.parametrize(("day", "ptax"), [(date(2024, 12, 24), 6.2), (date(2024, 12, 31), 6.3)])
def test_a_commoditys_price_repeats_while_the_exchange_is_shut(day, ptax):
    use_sources(other_credit=["commodity_price"])
    load(
        f"{FIXED};commodity;quantidade_commodity\nCAFE;CPR;02/01/2024;14/03/2025;1000;PRE;10;ICF;2"
    )
    load("serie;data;valor\nPTAX;23/12/2024;6,1\nPTAX;24/12/2024;6,2\nPTAX;30/12/2024;6,3")
    session = day - timedelta(1)
    batch = load(f"curva;data;dias_uteis;taxa\nPRE;{session};252;12")
    Settlement.objects.create(batch=batch, day=session, ticker="ICFH25", price=400, currency="USD")
    expected = 2 * 400 * ptax / 1.12 ** (du(date(2025, 3, 14), day) / 252)
    assert float(prices(day)["CAFE"].pu or 0) == pytest.approx(expected, abs=1e-6)
