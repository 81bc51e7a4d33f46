"""Where feeders, merges, custodians' prices, closings and withdrawals meet."""

from decimal import Decimal

import pytest

from instruments.fund_closing import fund_close
from instruments.models import Asset, Fund, Merge
from mam.core.errors import Refused
from mam.core.tokens import token_create
from pricing.analysis.exports import EXPORTS
from pricing.analysis.merges.preview import impact_of_merge
from pricing.analysis.merges.services import twins_merge
from pricing.checks.services import findings_justify
from pricing.publishing.services import day_publish
from pricing.publishing.withdrawing import publication_withdraw
from tests.made_up import DAY, load, price_day
from tests.pages import url
from tests.pricing.publishing.book import EVE, QUIET, justify_all, quote
from tests.pricing.publishing.test_feeders import FIC, MASTER, priced, reason, structure, values
from tests.pricing.publishing.test_undoing import WHY, out, proves
from tests.pricing.valuation.fidc.book import row, stock
from tests.pricing.valuation.fidc.test_series import series

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def pair(twin, kept):
    return {"twin": Asset.objects.get(code=twin), "kept": Asset.objects.get(code=kept)}


def api_of(client, reader):
    token = token_create(actor=reader, name="T", role="reader")[1]
    headers = {"Authorization": f"Bearer {token}"}
    return lambda what, **query: client.get(f"/api/v1/{what}", query, headers=headers).json()


def test_a_withheld_price_does_not_go_out_beside_the_custodians(analyst, second, person, client):
    load("fundo;precos\nFora;custodiante")
    lots = (f"{name};{day};ALFA11;10;1000" for name in ("Fora", "Casa") for day in (EVE, DAY))
    load("\n".join(["fundo;data;codigo;quantidade;pu_custodiante", *lots]))
    quote(EVE, ALFA11="1000")
    justify_all(analyst, eve := price_day(EVE))
    day_publish(actor=second, run=eve)
    run = priced("1777")
    for finding in run.findings.filter(asset=None, fund__name="Fora"):
        findings_justify(actor=analyst, findings=[finding], reason=WHY)
    first = day_publish(actor=second, run=run)
    assert (list(out(first)), first.withheld.count()) == (["Fora"], 1)
    value, reader = run.fund_values.get(fund__name="Fora"), person("reader")
    api = api_of(client, reader)
    (lot,) = api("positions", fundo_id=value.fund_id)["itens"]
    assert (Decimal(lot["pu"]), lot["pu_mam"]) == (1000, None)
    assert [row[-1] for row in EXPORTS["positions"].published(DAY)] == [None]
    client.force_login(reader)
    for page in (value.get_absolute_url(), url("checks:fund", value)):
        shown = client.get(page).text
        assert not any(figure in shown for figure in ("1,777", "17,770", "7,770", "777.0"))

    # The fund keeps its version, and gives the price that went out, not the one that never did.
    client.logout()
    justify_all(analyst, run := priced(QUIET))
    assert out(day_publish(actor=second, run=run))["Fora"] == (1, 10_000)
    (lot,) = api("positions", fundo_id=value.fund_id)["itens"]
    assert Decimal(lot["pu_mam"]) == Decimal("1000.5")


def test_a_merges_preview_follows_a_master_to_its_feeders(analyst):
    structure()
    quote(ALFA11="1000")
    load("codigo;tipo\nALFA;COTA")
    load(f"data;codigo;cota\n{DAY};ALFA;900")
    load(f"fundo;data;codigo;quantidade\nMaster;{DAY};ALFA;100")
    load("codigo;tipo\nALFA11;COTA")
    load(f"data;codigo;cota\n{DAY};ALFA11;1000")
    price_day()
    changes = {"Master": 10_000, "FIC": 4_000, "Topo": 2_000}
    impact = impact_of_merge(Merge.of(**pair("ALFA", "ALFA11")))
    assert {one.name: one.change for one in impact.funds} == changes
    made = twins_merge(actor=analyst, reason=WHY, **pair("ALFA", "ALFA11"))
    assert values(price_day()) == {one.name: one.after for one in impact.funds}
    assert {one.name: -one.change for one in impact_of_merge(made).funds} == changes


def test_a_merge_does_not_part_a_feeder_from_its_master(analyst):
    structure()
    load(f"codigo;tipo;cnpj_fundo\nSEM;COTA;\nOUTRA;COTA;{MASTER}")
    for kept, why in (("SEM", "Only QMASTER has a CNPJ"), ("QFIC", "different")):
        with pytest.raises(Refused, match=why):
            twins_merge(actor=analyst, reason=WHY, **pair("QMASTER", kept))
    twins_merge(actor=analyst, reason=WHY, **pair("QMASTER", "OUTRA"))
    assert values(priced(QUIET)) == {"Master": 100_050, "FIC": 40_020, "Topo": 20_010}


def test_quotas_that_only_their_isins_tell_apart_are_not_merged(analyst):
    load(f"codigo;tipo;cnpj_fundo;isin\nA;COTA;{FIC};BRZZZZCTF006\nB;COTA;{FIC};BRZZZZCTF014")
    with pytest.raises(Refused, match="different"):
        twins_merge(actor=analyst, reason=WHY, **pair("A", "B"))


def test_a_series_is_found_by_the_code_of_a_twin(analyst):
    stock(row("a"))
    series("Sênior;senior;6;100;PRE;;10;SEN", "Júnior;subordinada;5;;;;;")
    load(f"fundo;cnpj\nFIDC A;{MASTER}")
    load(f"codigo;tipo;cnpj_fundo\nSEN;COTA;{MASTER}\nSENIOR;COTA;{MASTER}")
    twins_merge(actor=analyst, reason=WHY, **pair("SEN", "SENIOR"))
    assert price_day().prices.get(asset__code="SENIOR").pu == 100


def test_a_master_is_closed_by_mistake_and_its_version_withdrawn(analyst, second, client):
    structure()
    justify_all(analyst, run := priced(QUIET))
    first = day_publish(actor=second, run=run)
    client.force_login(second)
    for page in ("/", first.get_absolute_url()):
        assert "counts in both" in client.get(page).text
    fund_close(actor=analyst, fund=Fund.objects.get(name="Master"), day=DAY, reason=WHY)
    run = price_day()
    assert "Master is closed from" in reason(run, "QMASTER")
    with pytest.raises(Refused, match="FIC is already published"):
        day_publish(actor=second, run=run, reason=WHY)
    load(f"data;codigo;cota\n{DAY};QMASTER;100")
    justify_all(analyst, run := price_day())
    wrong = day_publish(actor=second, run=run, reason=WHY)
    assert out(wrong) == {"FIC": (2, 40_000), "Topo": (2, 20_000)}
    publication_withdraw(actor=second, publication=wrong, reason=WHY)
    exported = {row[0]: row[3] for row in EXPORTS["funds"].published(DAY)}
    assert exported == {"Master": 100_050, "FIC": 40_020, "Topo": 20_010}
    proves()


def test_withdrawing_a_version_brings_back_the_subclasses_and_their_feeder(
    analyst, second, person, client
):
    structure()
    load(f"codigo;tipo;cnpj_fundo;subclasse\nQMASTER;COTA;{MASTER};A")
    api, versions = api_of(client, person("reader")), []
    # The class's net assets stay the same: only their sharing changes.
    for a, b in ((100, 100), (120, 80)):
        rows = f"Master;{DAY};A;500;{a}\nMaster;{DAY};B;500;{b}"
        load(f"fundo;data;subclasse;cotas;valor_cota\n{rows}")
        justify_all(analyst, run := priced("1000"))
        versions.append(day_publish(actor=second, run=run, reason=WHY))
    assert out(versions[1])["FIC"] == (2, 48_000)
    publication_withdraw(actor=second, publication=versions[1], reason=WHY)
    assert [Decimal(one["cota"]) for one in api("subclasses")["itens"]] == [100, 100]
    assert [row[7] for row in EXPORTS["subclasses"].published(DAY)] == [100, 100]
    proves()
