from datetime import date
from decimal import Decimal

import pytest
from pytest import approx

from mam.core.reading import BadFile
from mam.demo.equities import cotahist, cotahist_line
from pricing.analysis.fund_changes import fund_changes
from pricing.models import Finding
from pricing.policies.kinds.methodology import house_style
from tests.made_up import DAY, approve, load, publish
from tests.pages import listed, submit, url
from tests.pricing.sources.derivatives_book import flat, hold, priced, send, why

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

# 2026-01-02 is 224 du after the day.
FACTOR = 1.14 ** (224 / 252)
HEADER = "codigo;tipo;vencimento;ativo_objeto;preco_exercicio;taxa;tamanho_contrato\n"


def closes(**cents):
    lines = [cotahist_line(DAY, code, price) for code, price in cents.items()]
    send("COTAHIST.TXT", cotahist(DAY, lines).encode())


@pytest.mark.parametrize(("style", "rate"), [("pmr", 1.14), ("pic", 1.12)])
def test_a_share_forward_is_the_share_less_the_obligation(style, rate, analyst_client):
    approve(house_style(style))
    flat(PRE=14)
    closes(ZZZZ3=3000)
    load(HEADER + "T1;TERMO_ACAO;02/01/2026;ZZZZ3;35;12;")
    hold(T1=1000)
    prices, fund = priced()
    assert float(fund.net_assets) == approx(1000 * (30 - 35 / rate ** (224 / 252)), abs=0.01)
    assert "Less the discounted strike" in why(analyst_client, prices["T1"])


def test_gold_takes_its_contract_size_and_a_sale_its_sign():
    flat(PRE=14)
    closes(OZ1D=54000)
    load(HEADER + "T1;TERMO_OURO;02/01/2026;;600;;250")
    hold(T1=-2)
    assert float(priced()[1].net_assets) == approx(-500 * (540 - 600 / FACTOR), abs=0.01)


def test_what_moved_a_fund_counts_the_contract_size():
    eve = date(2025, 2, 10)
    load(f"curva;data;dias_uteis;taxa\nPRE;{eve};300;14\nPRE;{DAY};300;14")
    send("COTAHIST-0.TXT", cotahist(eve, [cotahist_line(eve, "OZ1D", 53000)]).encode())
    closes(OZ1D=54000)
    load(HEADER + "T1;TERMO_OURO;02/01/2026;;600;;250")
    hold(eve, T1=2)
    before, after = priced(eve)[1], priced()[1]
    moved = fund_changes(after)[1].total
    assert moved == approx(after.net_assets - before.net_assets, abs=Decimal("0.01"))
    assert moved > 4500


def test_a_bond_forward_leaves_out_the_coupons_before_delivery():
    flat(PRE=14)
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa;juros_a_cada_meses;primeiro_juros
        FICT11;DEBENTURE;02/01/2025;04/01/2027;1000;PRE;10;12;02/01/2026
    """)
    publish(DAY, {"FICT11": ("14", "N/D")})
    load(HEADER + "T1;TERMO_TITULO;02/01/2026;FICT11;960;;\nT2;TERMO_TITULO;02/01/2028;FICT11;9;;")
    prices, _ = priced()
    last_payment = 1000 * 1.1 ** (249 / 252) / 1.14 ** (473 / 252)
    assert float(prices["T1"].pu) == approx(last_payment - 960 / FACTOR, abs=1e-4)
    assert prices["T2"].need == "terms"


def test_a_currency_forward_is_linear_on_its_curve():
    flat(PRE=14)
    load(f"curva;data;dias_uteis;taxa\nPTX;{DAY};200;6\nPTX;{DAY};300;6,5")
    load(HEADER + "T1;NDF;02/01/2026;USD;6,2;;")
    assert float(priced()[0]["T1"].pu) == approx((6.12 - 6.2) / FACTOR, abs=1e-8)


def test_electricity_by_month_and_region(analyst_client):
    flat(PRE=14)
    load("""
        codigo;tipo;vencimento;preco_exercicio;submercado;mes_suprimento
        NOW;TERMO_ENERGIA;02/01/2026;100;SE;01/02/2025
        PAST;TERMO_ENERGIA;02/01/2026;100;SE;01/01/2025
        LATER;TERMO_ENERGIA;02/01/2026;100;SE;15/06/2025
        NORTH;TERMO_ENERGIA;02/01/2026;100;Norte;01/06/2025
    """)
    load("""
        submercado;data;preco;mes_suprimento
        SE;31/01/2025;70;
        SE;10/02/2025;90;
        SE;21/01/2025;900;01/06/2025
        SE;22/01/2025;200;01/06/2025
        SE;11/02/2025;220;01/06/2025
    """)
    assert priced()[0]["NORTH"].need == "electricity"
    entry = {"day": "2025-02-11", "region": "N", "price": "60", "reason": "From the bulletin"}
    submit(analyst_client, url("marketdata:electricity_add"), **entry)
    assert len(regions := listed(analyst_client, url("marketdata:electricity"), "region")) == 6
    assert "Southeast and Centre-West" in regions
    prices, _ = priced()
    assert {code: float(price.pu) * FACTOR + 100 for code, price in prices.items()} == approx(
        {"NOW": 90, "PAST": 70, "LATER": 210, "NORTH": 180}
    )
    assert "Mean of the curve" in why(analyst_client, prices["NORTH"])


@pytest.mark.parametrize(("cents", "moves"), [(3030, 0), (3300, 1)])
def test_a_move_is_measured_against_the_strike(cents, moves):
    eve = date(2025, 2, 10)
    load(HEADER + "T1;TERMO_ACAO;02/01/2026;ZZZZ3;33,7;;")
    flat(eve, PRE=14)
    send("eve.txt", cotahist(eve, [cotahist_line(eve, "ZZZZ3", 3000)]).encode())
    assert abs(priced(eve)[0]["T1"].pu) < Decimal("0.1")
    flat(PRE=14)
    closes(ZZZZ3=cents)
    run = priced()[0]["T1"].run
    assert Finding.objects.filter(run=run, kind="move").count() == moves


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "codigo;tipo;ativo_objeto;moeda;vencimento;preco_exercicio\n"
            "FX;NDF;EUR;EUR;12/05/2025;1,04",
            "one of BRL, USD, JPY",
        ),
        ("curva;data;dias_uteis;taxa\nEUR/USD;11/02/2025;63;-0,5", "greater than zero"),
    ],
)
def test_a_pair_needs_two_currencies_and_a_price(text, cause):
    with pytest.raises(BadFile, match=cause):
        load(text)
