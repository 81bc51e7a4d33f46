"""A feeder takes its master's quota from the same run, and shares what holds the master."""

from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command

from instruments.models import Fund
from instruments.services import fund_save
from mam.core.wording import say
from pricing.analysis.impact.preview import impact_of
from pricing.checks.review import review_of
from pricing.policies.kinds.overrides import ManualPrice, SetAside
from pricing.policies.services import policy_draft
from pricing.publishing import corrections
from pricing.publishing.preview import preview_of
from pricing.publishing.replay import differences
from pricing.publishing.services import day_publish
from pricing.runs.freshness import is_outdated
from tests.made_up import DAY, approve, load, price_day, use_sources
from tests.pricing.publishing.book import EVE, JUMP, LATER, QUIET, justify_all, quote
from tests.pricing.valuation.fidc.book import row, stock
from tests.pricing.valuation.fidc.test_series import series

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
MASTER, FIC = "99000001000101", "99000002000148"


def structure(master="fechamento", fic="fechamento"):
    """Master has 100 of a paper and 1,000 quotas. FIC has 400 of those, and Topo half of FIC."""
    load(f"fundo;cnpj;tipo_cota\nMaster;{MASTER};{master}\nFIC;{FIC};{fic}")
    load(f"codigo;tipo;cnpj_fundo\nQFIC;COTA;{FIC}\nQMASTER;COTA;{MASTER}")
    lots = ("Master;ALFA11;100", "FIC;QMASTER;400", "Topo;QFIC;100")
    days = (EVE, DAY, LATER)
    load("fundo;codigo;quantidade;data\n" + "\n".join(f"{a};{day}" for a in lots for day in days))
    load(f"fundo;data;cotas\nMaster;{EVE};1000\nFIC;{EVE};200\nTopo;{EVE};10")
    quote(EVE, ALFA11="1000")


def priced(pu, day=DAY):
    quote(day, ALFA11=pu)
    return price_day(day)


def values(run):
    return dict(run.fund_values.values_list("fund__name", "net_assets"))


def held(run):
    return {str(value.fund): say(reasons[0]) for value, reasons in preview_of(run).held}


def reason(run, code):
    return say(run.prices.get(asset__code=code).reason)


def bring(shared_data, case, *more):
    paths = [shared_data.parent / "cases" / "funds" / case, *more]
    call_command("import_files", *paths, stdout=StringIO())


def test_the_reported_feeder_under_a_methodology_that_was_already_approved(shared_data):
    use_sources(quota=["cvm_quota"])
    bring(shared_data, "feeder-ignores-master-quota", shared_data / "2025-02-11" / "ms250211.txt")
    assert values(price_day())["FIC EXEMPLO"] == Decimal("983632.78")


def test_cvms_subclasses_are_named_until_the_terms_choose_one(shared_data):
    bring(shared_data, "quota-with-subclasses")
    asked = "CVM has subclasses under this CNPJ (2): MZMRC1747322915, RBMFN1747320951. Which"
    assert asked in reason(price_day(), MASTER)
    # The class's own quota, from before it split, does not repeat.
    load(f"cnpj_fundo;dt_comptc;vl_quota\n{MASTER};{EVE};70.5")
    assert asked in reason(price_day(), MASTER)
    load(f"codigo;tipo;subclasse\n{MASTER};COTA;ERRADA")
    assert "name the subclass ERRADA" in reason(price_day(), MASTER)
    load(f"codigo;tipo;subclasse\n{MASTER};COTA;MZMRC1747322915")
    assert values(price_day()) == {"FIC EXEMPLO": Decimal("7296.98")}


def test_a_chain_is_valued_in_order_and_replays_after_a_cnpj_is_edited(analyst, analyst_client):
    structure()
    run = priced(QUIET)
    assert values(run) == {"Master": 100_050, "FIC": 40_020, "Topo": 20_010}
    page = analyst_client.get(run.prices.get(asset__code="QMASTER").get_absolute_url())
    assert run.fund_values.get(fund__name="Master").get_absolute_url() in page.text
    assert not is_outdated(run)
    fund_save(actor=analyst, fund=Fund.objects.get(name="Master"), name="Master", reason="Errado")
    assert is_outdated(run)
    assert list(differences(run)) == []


def test_an_incomplete_master_leaves_no_outside_quota_in_its_place():
    structure()
    load(f"data;codigo;cota\n{DAY};QMASTER;100")
    load(f"fundo;data;codigo;quantidade\nMaster;{DAY};SEMPRECO;1")
    run = price_day()
    assert set(values(run).values()) == {None}
    assert "Its master, Master, is incomplete" in held(run)["FIC"]
    approve(SetAside(asset="QMASTER", source="master_quota"), until=DAY)
    run = price_day()
    assert values(run)["FIC"] == 40_000
    assert not run.findings.filter(kind="outside_quota").exists()


def test_an_outside_quota_of_a_fund_valued_here_is_an_exception():
    structure()
    load(f"fundo;data;caixa\nMaster;{DAY};0")
    load(f"data;codigo;cota\n{EVE};QMASTER;100")
    run = priced(QUIET)
    assert values(run)["FIC"] == 40_000
    assert "no balance with its number" in say(run.findings.get(kind="outside_quota").likely)


def test_a_cycle_is_named_and_a_committees_price_breaks_it():
    structure()
    load(f"fundo;data;codigo;quantidade\nMaster;{DAY};ALFA11;100\nMaster;{DAY};QFIC;5")
    run = priced("1000")
    assert "Master → FIC → Master" in reason(run, "QMASTER")
    assert "FIC → Master → FIC" in reason(run, "QFIC")
    approve(ManualPrice(asset="QFIC", pu=Decimal(200)), until=DAY)
    assert values(price_day()) == {"Master": 101_000, "FIC": 40_400, "Topo": 20_000}


def test_one_exception_has_its_effect_on_every_feeder_and_one_decision_frees_them(analyst):
    structure()
    price_day(EVE)
    run = priced(JUMP)
    (jump,) = (one for one in review_of(run).sightings if one.holds)
    names = dict(Fund.objects.values_list("pk", "name"))
    effects = {names[pk]: effect for pk, effect in jump.effects.items()}
    assert effects == {"Master": 10_000, "FIC": 4_000, "Topo": 2_000}
    assert (held(run).keys(), len(preview_of(run).withheld)) == (effects.keys(), 3)
    justify_all(analyst, run)
    assert held(run) == {}


def test_a_feeder_is_told_that_an_exception_is_its_masters():
    structure()
    load(f"fundo;data;caixa;cotas\nMaster;{DAY};50000;1000")
    price_day(EVE)
    reasons = {str(value.fund): whys for value, whys in preview_of(priced("1000")).held}
    assert any(say(why).startswith("Master: ") for why in reasons["FIC"])


def test_a_held_master_holds_a_feeder_to_which_the_doubt_is_small():
    structure()
    load(f"fundo;data;caixa;cotas\nFIC;{EVE};9000000000;200")
    price_day(EVE)
    found = held(priced(JUMP))
    assert (found["FIC"], found["Topo"]) == (
        "Its master, Master, is held.",
        "Its master, FIC, is held.",
    )


@pytest.mark.parametrize("eve_is_priced", [True, False])
@pytest.mark.parametrize("master", ["fechamento", "abertura"])
def test_an_opening_feeder_is_one_day_behind_the_market_and_never_two(master, eve_is_priced):
    structure(master, "abertura")
    quote(DAY, ALFA11="1001")
    if eve_is_priced:
        price_day(EVE)
        price_day(DAY)
    run = priced("1002", LATER)
    assert (values(run)["FIC"], values(run)["Topo"]) == (40_040, 20_020)


def test_an_opening_feeder_waits_for_the_quota_that_it_carries(analyst):
    structure(fic="abertura")
    price_day(EVE)
    eve = priced(JUMP)
    assert list(held(eve)) == ["Master"]
    run = priced("1001", LATER)
    justify_all(analyst, run)
    assert "the quota of Master on 2025-02-11" in held(run)["FIC"]
    assert "Topo" in held(run)
    justify_all(analyst, eve)
    assert held(run) == {}


def test_a_preview_and_a_later_correction_reach_the_feeders(analyst, second):
    structure()
    run = priced("1000")
    content, dates = ManualPrice(asset="ALFA11", pu=Decimal(900)), {"expires_on": DAY}
    draft = policy_draft(actor=analyst, content=content, reason="x", effective_from=DAY, **dates)
    changes = {one.name: one.change for one in impact_of(draft, DAY).funds}
    assert changes == {"Master": -10_000, "FIC": -4_000, "Topo": -2_000}
    justify_all(analyst, run)
    day_publish(actor=second, run=run)
    quote(ALFA11=QUIET)
    corrections.scan_work(corrections.scan_open(actor=analyst))
    after = {name: Decimal(new) for _, name, _, new, *_ in corrections.affected_days().get().funds}
    assert after == {"Master": 100_050, "FIC": 40_020, "Topo": 20_010}


def test_two_series_of_a_fidc_share_its_cnpj():
    stock(row("a"))
    series("Sênior;senior;6;100;PRE;;10;", "Júnior;subordinada;5;;;;;")
    load(f"fundo;cnpj\nFIDC A;{MASTER}")
    quotas = (f"Q{n};COTA;{MASTER};{name}" for n, name in enumerate(("senior", "Júnior", "")))
    load("\n".join(["codigo;tipo;cnpj_fundo;subclasse", *quotas]))
    run = price_day()
    pus = dict(run.prices.values_list("asset__code", "pu"))
    assert pus == {"Q0": 100, "Q1": (values(run)["FIDC A"] - 600) / 5, "Q2": None}
    assert "Júnior, Sênior. Which" in reason(run, "Q2")
