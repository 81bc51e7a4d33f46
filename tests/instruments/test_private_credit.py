"""Every product and clause reaches the engine, by template and by form."""

from datetime import date
from decimal import Decimal as D

import pytest

from instruments.layouts.assets import FIELDS
from instruments.models import Asset
from instruments.products import INDEXES, PRODUCTS
from mam.core.models import Batch
from mam.core.reading.problems import BadFile
from marketdata.quotes.doubts import doubt
from pricing import engine
from pricing.engine.indices import RISK_FREE
from pricing.market.inputs import Inputs
from pricing.policies.kinds.methodology import house_style
from tests.made_up import approve, load
from tests.pages import shown, url

pytestmark = pytest.mark.django_db

DAY = date(2025, 2, 11)
CREDIT = [code for code, product in PRODUCTS.items() if product.method == engine.CREDIT]
PLAIN = {
    "tipo": "CDB",
    "emissao": "11/02/2025",
    "vencimento": "11/02/2027",
    "valor_nominal": "1000",
    "indexador": "PRE",
    "taxa": "12",
}


def by_template(code, **columns):
    row = {"codigo": code} | PLAIN | columns
    load(";".join(row) + "\n" + ";".join(row.values()))


def typed(code, **columns):
    return {"code": code} | {FIELDS[name]: value for name, value in (PLAIN | columns).items()}


def paper(code):
    return Inputs.current(DAY).papers([Asset.objects.get(code=code).pk])[0]


def both_ways(client, name, **columns):
    by_template(f"{name}1", **columns)
    response = client.post(url("instruments:asset_new"), typed(f"{name}2", **columns))
    assert response.status_code == 302, response.context["form"].errors
    imported, entered = paper(f"{name}1"), paper(f"{name}2")
    for field in FIELDS.values():
        assert getattr(imported.terms, field) == getattr(entered.terms, field)
    return imported.contract


def test_every_product_is_registered_and_worth_par_at_its_own_rate(analyst_client):
    contracts = [both_ways(analyst_client, code, tipo=code) for code in CREDIT]
    pus = engine.Book(contracts, Inputs.current(DAY).market).pu_from_rate([D(12)] * len(CREDIT))
    assert pus == pytest.approx([D(1000)] * len(CREDIT), abs=D("2e-6"))


def test_the_register_and_the_engine_know_the_same_indices(analyst_client):
    assert set(INDEXES) == set(RISK_FREE)
    assert [both_ways(analyst_client, i, indexador=i).index for i in INDEXES] == list(INDEXES)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"base_calculo": "30/360"}, {"day_count": "30/360"}),
        (
            {"spread_sobre_curva": "true", "subordinado": "true", "tipo_cdb": "S"},
            {"over_curve": True},
        ),
        ({"indexador": "CDI", "defasagem_di": "2"}, {"di_lag": 2}),
        (
            {
                "indexador": "IPCA",
                "defasagem_meses": "0",
                "mes_atualizacao": "4",
                "ignora_deflacao": "true",
            },
            {"index_lag_months": 0, "update_month": 4, "ignores_deflation": True},
        ),
        (
            {"indexador": "TR", "indexador_substituto": "IPCA", "data_substituicao": "01/03/2026"},
            {"substitute_index": "IPCA", "substitute_from": date(2026, 3, 1)},
        ),
        (
            {
                "indexador": "IPCA",
                "pro_rata": "DC",
                "dut_primeiro_periodo": "30",
                "regime_juros": "LINEAR",
            },
            {"pro_rata": "DC", "first_dut": 30, "compounding": "LINEAR"},
        ),
        (
            {"repactuacoes": "2026-08-11 110% do DI 11/02/2026 ipca+7.5", "defasagem_meses": "2"},
            {
                "rate_changes": (
                    engine.Remuneration(date(2026, 2, 11), "IPCA", None, D("7.5")),
                    engine.Remuneration(date(2026, 8, 11), "CDI", D(110), None),
                )
            },
        ),
    ],
)
def test_clauses_reach_the_engine(analyst_client, columns, expected):
    contract = both_ways(analyst_client, "A", **columns)
    assert {name: getattr(contract, name) for name in expected} == expected


def test_a_grace_period_capitalises_and_then_amortises(analyst_client):
    contract = both_ways(
        analyst_client,
        "A",
        base_calculo="30/360",
        incorpora_ate="11/02/2026",
        primeira_amortizacao="11/08/2026",
        amortiza_a_cada_meses="6",
    )
    flows = engine.explain(contract, Inputs.current(DAY).market, None).flows
    assert [flow.amortisation for flow in flows] == [560, 560]


@pytest.mark.parametrize(
    ("spelling", "product"), [("Nota Comercial", "NC"), ("repo", "COMPROMISSADA"), ("lfsc", "LFSC")]
)
def test_other_spellings(spelling, product):
    by_template("A", tipo=spelling, indexador="Dólar")
    assert (paper("A").terms.product, paper("A").terms.index) == (product, "USD")


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"defasagem_di": "2"}, "defasagem_di"),
        ({"indexador": "CDI", "base_calculo": "360"}, "base_calculo"),
        ({"indexador": "IPCA", "mes_atualizacao": "13"}, "mes_atualizacao"),
        ({"indexador": "IPCA", "indexador_substituto": "IGPM"}, "data_substituicao"),
        ({"incorpora_ate": "11/02/2026", "primeiro_juros": "11/08/2025"}, "primeiro_juros"),
        ({"primeira_amortizacao": "11/02/2026"}, "amortiza_a_cada_meses"),
        ({"quantidade_commodity": "60"}, "commodity"),
        ({"pro_rata": "DC"}, "pro_rata"),
        ({"indexador": "IPCA", "dut_primeiro_periodo": "220"}, "dut_primeiro_periodo"),
        (
            {"indexador_substituto": "IPCA", "data_substituicao": "11/02/2026"},
            "indexador_substituto",
        ),
        ({"repactuacoes": "11/02/2026 13%"}, "repactuacoes"),
        ({"repactuacoes": "11/02/2062 PRE 13%"}, "repactuacoes"),
        ({"repactuacoes": "11/02/2026 IPCA"}, "repactuacoes"),
        ({"repactuacoes": "11/02/2026 90% IPCA + 5"}, "repactuacoes"),
        ({"repactuacoes": "11/02/2026 CDI + 2", "base_calculo": "360"}, "base_calculo"),
    ],
)
def test_a_clause_that_does_not_fit_is_refused(columns, named):
    with pytest.raises(BadFile) as refused:
        by_template("A", **columns)
    assert [problem.column for problem in refused.value.problems] == [named]
    assert not Asset.objects.exists()


def test_shares_of_the_balance_may_add_up_to_more_than_100():
    events = (
        "codigo;data;evento;percentual\nA;11/02/2026;amortizacao;60\nA;11/08/2026;amortizacao;50"
    )
    by_template("A")
    with pytest.raises(BadFile):
        load(events)
    by_template("A", amortiza_saldo="sim")
    load(events)
    flows = engine.explain(paper("A").contract, Inputs.current(DAY).market, None).flows
    assert [flow.amortisation for flow in flows] == [600, 200, 200]


def test_the_page_and_a_quotes_unit_follow_todays_remuneration(analyst_client):
    by_template("A", repactuacoes="11/08/2025 110% CDI | 11/08/2097 PRE 9", vencimento="11/02/2099")
    asset = Asset.objects.get()
    assert analyst_client.get(asset.get_absolute_url()).context["remuneration"] == "110% CDI"
    assert doubt(asset.terms, "rate", D(112)) is None
    assert doubt(asset.terms, "rate", D(12))


def repaid(*events):
    load("codigo;data;evento;percentual\n" + "\n".join(f"A;{event}" for event in events))
    flows = engine.explain(paper("A").contract, Inputs.current(DAY).market, None).flows
    return [flow.amortisation for flow in flows]


def test_only_a_scheduled_amortisation_replaces_the_equal_instalments():
    by_template("A", primeira_amortizacao="11/02/2026", amortiza_a_cada_meses="12")
    assert repaid("11/08/2025;amortizacao_extraordinaria;20") == [200, 400, 400]
    assert repaid("11/08/2025;amortizacao_saldo;20") == [200, 800]


@pytest.mark.parametrize(
    ("events", "words"),
    [
        (["11/08/2025;amortizacao_saldo;50", "11/02/2026;amortizacao;60"], "pass 100%"),
        (["11/08/2025;amortizacao_extraordinaria;"], "percentage of the balance"),
        (["11/08/2025;amortizacao;70", "11/08/2025;amortizacao;40"], "from 0 to 100"),
        (["11/08/2025;amortizacao;5", "11/08/2025;amortizacao;5"], "If both are paid"),
    ],
)
def test_amortisations_that_cannot_all_be_paid_are_refused(events, words):
    by_template("A")
    with pytest.raises(BadFile) as refused:
        repaid(*events)
    [problem] = refused.value.problems
    assert words in str(problem.cause)


def test_the_methodology_reaches_the_engine():
    assert Inputs.current(DAY).market.conventions == engine.Conventions(
        days_exchange_rate=True, first_days_exchange_rate=True
    )
    approve(house_style("comite").model_copy(update={"interpolation": "linear"}))
    assert Inputs.current(DAY).market.conventions == engine.Conventions(
        True, True, False, days_exchange_rate=True, replaces_ptax=True
    )


def test_a_preview_stores_nothing(analyst_client):
    address = url("pricing:cash_flows")
    # 1,000 × (1.12² − 1)
    assert "254.400000" in analyst_client.post(address, typed("A", base_calculo="30/360")).text
    assert "Required for CDB" in analyst_client.post(address, typed("A", taxa="")).text
    assert not Batch.objects.exists() and not Asset.objects.exists()


def test_an_imported_asset_shows_its_dates_and_what_is_missing(analyst_client):
    by_template("A", indexador="CDI")
    load("codigo;data;evento;percentual\nA;11/02/2026;amortizacao;40")
    asset = Asset.objects.get()
    form = shown(analyst_client, url("instruments:asset_edit", asset))
    for page in (
        analyst_client.get(asset.get_absolute_url()),
        analyst_client.post(url("pricing:asset_cash_flows", asset), form),
    ):
        assert "60.0000" in page.text
        assert "Supply the CDI rate" in page.text
