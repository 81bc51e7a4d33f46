"""Splits, bonuses and dividends move neither a fund whose position is older nor an exception."""

from datetime import date
from decimal import Decimal as D

import pytest
from django.urls import reverse

from instruments.models import Asset
from mam.core.messages import Message
from mam.core.reading import BadFile
from marketdata.models import CorporateAction
from pricing.analysis.exports import EXPORTS
from pricing.analysis.fund_changes import fund_changes
from pricing.analysis.history import asset_history
from pricing.policies.kinds.overrides import ManualPrice
from pricing.runs.freshness import is_outdated
from pricing.valuation.lines import lines_of
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.sources.equities_book import EVE, closes, hold, register, series, vendor

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def record(*rows, code="ZZZZ3"):
    """Each row is `provento;valor;antes;depois`, ex on DAY."""
    lines = (f"{code};{DAY};{row}" for row in rows)
    return load("\n".join(["codigo;data_ex;provento;valor;antes;depois", *lines]))


@pytest.fixture
def share():
    """100 units at 30, on the eve."""
    register(ZZZZ3="tipo=ACAO")
    closes(EVE, ZZZZ3=30)
    hold(day=EVE, ZZZZ3=100)


@pytest.mark.parametrize(
    ("rows", "close", "quantity"),
    [
        (["desdobramento;;1;3"], 10, 300),
        (["grupamento;;8;1"], 240, D("12.5")),
        (["bonificacao;;100;120"], 25, 120),
        (["dividendo;9;;", "jcp;1;;"], 20, 100),
        (["desdobramento;;1;2", "dividendo;6;;"], 12, 200),
    ],
)
@pytest.mark.parametrize("trades", [True, False])
def test_an_older_position_keeps_its_value(share, analyst, rows, close, quantity, trades):
    closes(**{"ZZZZ3" if trades else "OUTR3": close})
    record(*rows)
    price_day(EVE)
    run = price_day()
    value = run.fund_values.get()
    (line,) = lines_of(value)
    assert (value.net_assets, line.position.quantity, line.pu) == (3000, quantity, close)
    assert not run.findings.exists()
    assert [row[3] for row in EXPORTS["positions"].rows(DAY)] == [quantity]
    assert fund_changes(value)[1].price == 0
    assert asset_history(Asset.objects.get(), analyst, DAY, DAY)[0].change == 0


@pytest.mark.parametrize("quota", ["fechamento", "abertura"])
@pytest.mark.parametrize("is_new", [True, False])
def test_a_newer_position_is_not_adjusted_again(share, quota, is_new):
    load(f"fundo;tipo_cota\nFundo Teste;{quota}")
    closes(ZZZZ3=12)
    record("desdobramento;;1;2", "dividendo;6;;")
    price_day(EVE)
    if is_new:
        hold(ZZZZ3=200)
        load(f"fundo;data;a_receber\nFundo Teste;{DAY};600")
    run = price_day()
    assert (run.fund_values.get().net_assets, run.findings.count()) == (3000, 0)


def test_every_value_of_an_earlier_day_allows_for_them(analyst, analyst_client):
    register(
        MANU3="tipo=ACAO",
        COTA="tipo=COTA",
        NOVA="tipo=COTA",
        CASA="tipo=PARTICIPACAO custo=30 data_aquisicao=02/01/2025",
        ZZUS="tipo=ACAO_EXTERIOR moeda=USD",
    )
    approve(ManualPrice(asset="MANU3", pu=D(30)), EVE, date(2025, 3, 1))
    load(f"data;codigo;cota\n{EVE};COTA;30\n{EVE};NOVA;30\n{DAY};NOVA;12")
    vendor(analyst, EVE, ZZUS="30")
    series(DOLAR_CUPOM_LIMPO=5)
    codes = ("MANU3", "COTA", "NOVA", "CASA", "ZZUS")
    for code in codes:
        record("desdobramento;;1;2", "amortizacao;6;;", code=code)
    hold(day=EVE, **dict.fromkeys(codes, 1))
    run = price_day()
    assert sorted(run.prices.values_list("pu", flat=True)) == [12, 12, 12, 12, 60]
    assert run.fund_values.get().net_assets == 4 * 30 + 150
    for price in run.prices.exclude(asset__code="NOVA"):
        assert "1 → 2" in analyst_client.get(price.get_absolute_url()).text


def test_one_is_recorded_and_withdrawn_on_the_assets_page(share, analyst_client):
    closes(ZZZZ3=15)
    price_day(EVE)
    form = {"asset": "zzzz3", "day": "11/02/2025", "kind": "desdobramento", "before": 1, "after": 4}
    new = reverse("marketdata:action_new")
    assert "Share split 1 → 4" in analyst_client.post(new, form, follow=True).text
    wrong = price_day()
    assert wrong.findings.get(kind="move").need == "events"
    assert "Give a reason" in analyst_client.post(new, form | {"after": 2}).text
    assert "ZZZZ3" in analyst_client.get(reverse("marketdata:actions")).text

    url = reverse("marketdata:action_withdraw", args=[CorporateAction.objects.get().pk])
    assert wrong.get_absolute_url() in analyst_client.get(url).text
    page = analyst_client.post(url, {"reason": "Era 1 para 2"}, follow=True)
    assert "No dividend, split or bonus" in page.text and is_outdated(wrong)
    assert price_day().fund_values.get().net_assets == 1500
    analyst_client.post(new, form | {"after": 2})
    assert price_day().fund_values.get().net_assets == 3000


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("dividendo;;;", "valor.*Give the cash"),
        ("dividendo;1;1;2", "antes.*changes no quantity"),
        ("bonificacao;;;110", "antes.*Give the units"),
        ("desdobramento;;2;1", "depois.*more units"),
        ("grupamento;;1;10", "depois.*fewer units"),
    ],
)
def test_a_row_that_makes_no_sense_is_refused(row, cause):
    with pytest.raises(BadFile, match=cause):
        record(row)


def test_b3s_marks_tell_of_one_that_is_not_recorded(case):
    days = date(2022, 2, 3), date(2022, 2, 4)
    case(*(f"../data/b3/COTAHIST_D{day:%d%m%Y}.TXT" for day in days))
    # Two go ex, one only loses its mark, and one has none.
    register(BSLI3="tipo=ACAO", MGFF11="tipo=FII", BTRA11="tipo=FII", PETR4="tipo=ACAO")
    hold(day=days[0], BSLI3=100, MGFF11=100, BTRA11=100, PETR4=100)
    price_day(days[0])

    def raised():
        findings = price_day(days[1]).findings.exclude(asset=None)
        return {one.asset.code: str(Message.from_json(one.likely)) for one in findings}

    found = raised()
    assert found.keys() == {"BSLI3", "MGFF11"}
    assert "mark ED" in found["BSLI3"] and "mark ER" in found["MGFF11"]
    load(f"codigo;data_ex;provento;valor\nBSLI3;{days[1]};dividendo;3\nMGFF11;{days[1]};outro;0,6")
    assert raised() == {}
