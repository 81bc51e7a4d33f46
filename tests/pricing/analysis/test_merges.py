"""Twin assets and issuers: finding, merging and undoing."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from django.core.management import call_command
from django.db.models import Count, Exists, OuterRef

import pricing
from instruments import registry
from instruments.merges import Merges
from instruments.models import Asset, AssetTerms, Issuer, Merge, Position
from instruments.twins import twin_assets, twin_issuers
from mam.core.batches import open_batch
from mam.core.errors import NotAllowed, Refused
from mam.core.importing import Report
from pricing.analysis.exports import EXPORTS
from pricing.analysis.merges.services import merge_undo, twins_merge
from pricing.market.credit.ratings import rating_of
from pricing.market.inputs import Inputs
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.publishing.replay import differences
from pricing.publishing.services import day_publish
from pricing.runs.freshness import is_outdated
from pricing.valuation.lines import lines_of
from tests.made_up import DAY, approve, load, price_day, publish
from tests.pages import listed, submit, url

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

NEXT = date(2025, 2, 12)
CNPJ, PUNCTUATED = "11222333000181", "11.222.333/0001-81"
TERMS = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa\n"
LIFE = "02/01/2025;04/01/2027;1000;PRE;10"


def asset(code):
    return Asset.objects.get(code=code)


def merge(actor, twin, kept):
    twin, kept = (asset(one) if isinstance(one, str) else one for one in (twin, kept))
    return twins_merge(actor=actor, twin=twin, kept=kept, reason="Cadastrado duas vezes")


def net_assets(run):
    return dict(run.fund_values.values_list("fund__name", "net_assets"))


def hold(day, *rows):
    lots = "".join(f"{day};{row}\n" for row in rows)
    load(f"data;fundo;codigo;quantidade\n{lots}")


@pytest.fixture
def quotas():
    """One fund's quota under two codes, of which the twin has the administrator's newer figure."""
    load("codigo;tipo\nCOTA A;COTA\nCOTA-A;COTA\n")
    load(f"data;codigo;cota\n2025-02-10;COTA A;2\n{DAY};COTA-A;2,01\n{NEXT};COTA-A;2,02\n")
    hold(DAY, "Um;COTA A;100", "Dois;COTA-A;1000", "Dois;COTA A;1000")


def test_a_merge_gives_one_price_and_earlier_runs_replay(quotas, analyst):
    before = price_day()
    made = merge(analyst, "COTA-A", "COTA A")
    assert is_outdated(before)
    after = price_day()
    assert list(after.prices.values_list("asset__code", "pu")) == [("COTA A", Decimal("2.01"))]
    assert net_assets(after) == {"Um": 201, "Dois": 4020}
    codes = [
        [line.position.asset.code for line in lines_of(run.fund_values.get(fund__name="Dois"))]
        for run in (before, after)
    ]
    assert codes == [["COTA A", "COTA-A"], ["COTA A", "COTA A"]]
    merge_undo(actor=analyst, merge=made, reason="São dois fundos")
    assert net_assets(price_day()) == net_assets(before)
    assert not list(differences(before))
    assert not list(differences(after))
    call_command("verify_audit")


def test_files_imported_meanwhile_go_back_to_the_twin(quotas, analyst):
    made = merge(analyst, "COTA-A", "COTA A")
    price_day()
    hold(NEXT, "Dois;COTA-A;2000")
    run = price_day(NEXT)
    assert net_assets(run)["Dois"] == 4040
    assert not run.findings.filter(kind="unexplained").exists()
    merge_undo(actor=analyst, merge=made, reason="Engano")
    (line,) = lines_of(price_day(NEXT).fund_values.get(fund__name="Dois"))
    assert line.position.asset.code == "COTA-A"


def test_the_pages_preview_merge_and_undo(analyst_client):
    load(f"{TERMS}ALFA11;DEBENTURE;Alfa;{LIFE}\n")
    publish(DAY, {"ALFA11": ("10,0000", "1010,000000")})
    hold(DAY, "Um;DEB ALFA;10")
    price_day()
    backwards = analyst_client.get(url("merges:asset"), {"twin": "alfa11", "kept": "deb alfa"})
    assert "the publishers" in backwards.text
    address = backwards.context["swap_url"]
    (effect,) = analyst_client.get(address).context["impact"].funds
    assert (effect.before, effect.after, Merge.objects.count()) == (None, 10_100, 0)
    assert analyst_client.post(address, {"reason": ""}).status_code == 200
    assert analyst_client.post(address, {"reason": "É o mesmo papel"}).status_code == 302
    assert "Use that one" in analyst_client.post(address, {"reason": "Clique duplo"}).text
    value = price_day().fund_values.get()
    assert value.net_assets == 10_100
    assert listed(analyst_client, url("instruments:assets"), "code") == ["ALFA11"]
    assert "This is a twin" in analyst_client.get(asset("DEB ALFA").get_absolute_url()).text
    assert len(analyst_client.get(asset("ALFA11").get_absolute_url()).context["holders"]) == 1
    for page in (value.get_absolute_url(), url("instruments:portfolio", value.portfolio)):
        assert ">ALFA11<" in analyst_client.get(page).text
    undo = url("merges:undo", Merge.objects.get())
    assert undo in analyst_client.get(url("merges:list")).text
    (effect,) = analyst_client.get(undo).context["impact"].funds
    assert (effect.before, effect.after) == (10_100, None)
    assert submit(analyst_client, undo, reason="Outra série").status_code == 302
    assert price_day().fund_values.get().net_assets is None


def test_merges_chain_and_nothing_decided_is_lost(quotas, analyst, person):
    load("codigo;tipo\nCOTA_A;COTA\n")
    with pytest.raises(NotAllowed):
        merge(person("reader"), "COTA-A", "COTA A")
    merge(analyst, "COTA-A", "COTA A")
    for twin, kept in (("COTA A", "COTA-A"), ("COTA A", "COTA A")):
        with pytest.raises(Refused):
            merge(analyst, twin, kept)
    with pytest.raises(Refused, match="was merged"):
        approve(ManualPrice(asset="COTA-A", pu=Decimal(3)), DAY, NEXT)
    merge(analyst, "COTA A", "COTA_A")
    assert net_assets(price_day()) == {"Um": 201, "Dois": 4020}
    load("codigo;tipo\nOUTRA;COTA\n")
    approve(ManualPrice(asset="OUTRA", pu=Decimal(3)), DAY, date(2099, 1, 1))
    with pytest.raises(Refused, match="The policy"):
        merge(analyst, "OUTRA", "COTA_A")


def test_a_twins_credit_event_is_not_lost(analyst):
    load(f"{TERMS}ALFA11;DEBENTURE;Alfa;{LIFE}\nDEB ALFA;DEBENTURE;Alfa;{LIFE}\n")
    redemption = f"codigo;data;evento;anuncio\n%s;{NEXT};resgate;{DAY}\n"
    load(redemption % "DEB ALFA")
    with pytest.raises(Refused, match="credit events that ALFA11 lacks"):
        merge(analyst, "DEB ALFA", "ALFA11")
    load(redemption % "ALFA11")
    merge(analyst, "DEB ALFA", "ALFA11")


def test_two_spellings_of_a_cnpj_from_an_earlier_release_are_found(analyst):
    with open_batch(actor=analyst, kind="ativos", name="antes") as batch:
        registry.identities([CNPJ])
        registry.terms_store(batch, {PUNCTUATED: AssetTerms(product="COTA")})
    ((twin, kept, _),) = twin_assets()
    assert (twin.code, kept.code) == (CNPJ, PUNCTUATED)
    merge(analyst, twin, kept)
    assert not twin_assets()


def test_a_twin_issuers_paper_takes_the_rating_and_the_policies(analyst, analyst_client):
    load(f"{TERMS}ALFA11;DEBENTURE;Alfa Energia S.A.;{LIFE}\n")
    batch = load(f"{TERMS}ALFA12;DEBENTURE;Alfa Energia SA;{LIFE}\n")
    assert "may be the same" in str(Report.from_json(batch.report).warnings.kept[0])
    ((twin, kept, _),) = twin_issuers()
    load(f"data;emissor;agencia;rating\n{DAY};Alfa Energia SA;Fitch;AA(bra)\n")
    publish(DAY, dict.fromkeys(("ALFA11", "ALFA12"), ("10,0000", "1000,000000")))
    hold(DAY, "Um;ALFA12;10")
    approve(ProvisionOverride(issuer=kept.pk, percent=Decimal(20)), DAY, date(2099, 1, 1))
    before = price_day()
    preview = analyst_client.get(url("merges:issuer"), {"twin": twin.pk, "kept": kept.pk})
    with pytest.raises(Refused, match="The policy"):
        merge(analyst, kept, twin)
    merge(analyst, twin, kept)
    after, inputs = price_day(), Inputs.current(DAY)
    assert len(set(after.prices.values_list("pu", "source"))) == 1
    assert preview.context["impact"].funds[0].after == net_assets(after)["Um"] < 10_000
    assert rating_of(inputs.papers([asset("ALFA11").pk])[0], inputs) == "AA"
    assert not list(differences(before))
    assert listed(analyst_client, url("instruments:issuers"), "assets") == [2]
    assert listed(analyst_client, url("instruments:issuer", kept), "code") == ["ALFA11", "ALFA12"]
    for page in ("instruments:assets", "pricing:prices"):
        assert "Energia SA" not in analyst_client.get(url(page)).text


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("Alfa Energia S.A.", "ALFA ENERGIA S/A", True),
        ("Cia. Fictícia de Águas", "Companhia Ficticia Aguas Ltda", True),
        ("Alfa Energia S.A.", "Alfa Enegria", True),
        ("Eólica Fictícia II S.A.", "Eólica Fictícia III S.A.", False),
        ("Banco Fictício A", "Banco Fictício B", False),
        ("Alfa Energia", "Beta Energia", False),
    ],
)
def test_a_new_issuer_is_compared_with_the_known(analyst_client, one, other, alike):
    Issuer.objects.create(name=one)
    submit(analyst_client, url("instruments:issuer_new"), name=other)
    assert ("may be the same" in analyst_client.get(url("instruments:issuers")).text) == alike


def test_pricing_reads_no_lot_past_the_merges():
    root = Path(pricing.__file__).parent
    direct = {path for path in root.rglob("*.py") if "Position.objects" in path.read_text()}
    # Both look at the merges themselves.
    assert direct == {root / "web/merges/views.py", root / "publishing/days_reached.py"}


def test_djangos_private_base_table_still_stands_in_for_a_table(quotas, analyst):
    """`Merges.rows` extends a class that is no public API, so an upgrade may ignore it in silence.

    Each of these takes another way through Django's query compiler.
    """
    merge(analyst, "COTA-A", "COTA A")
    kept, lots = asset("COTA A"), Merges.of().rows(Position)
    assert {lot.asset_id for lot in lots} == {kept.pk}
    assert {lot.asset.code for lot in lots.select_related("asset")} == {"COTA A"}
    assert (lots.filter(asset=kept).count(), lots.exclude(asset=kept).exists()) == (3, False)
    assert lots.filter(asset__code="COTA A").count() == 3
    assert list(lots.values_list("asset").annotate(Count("pk"))) == [(kept.pk, 3)]
    assert lots.values("asset").distinct().count() == 1
    assert list(Asset.objects.filter(pk__in=lots.values("asset"))) == [kept]
    assert list(Asset.objects.filter(Exists(lots.filter(asset=OuterRef("pk"))))) == [kept]
    assert lots.filter(asset__in=lots.values("asset")).count() == 3


def test_a_published_day_is_republished_with_the_merge(analyst, person):
    load("codigo;tipo\nCOTA A;COTA\nCOTA-A;COTA\n")
    load(f"data;codigo;cota\n{DAY};COTA-A;2\n")
    load(f"data;codigo;cota\n{DAY};COTA A;2,01\n")
    hold(DAY, "Um;COTA A;100", "Dois;COTA-A;1000")
    second = person("analyst")
    day_publish(actor=second, run=price_day())
    merge(analyst, "COTA-A", "COTA A")
    assert day_publish(actor=second, run=price_day(), reason="Um só ativo").version == 2
    assert [row[2:6] for row in EXPORTS["positions"].published(DAY)] == [
        ("COTA A", 1000, Decimal("2.01"), 2010),
        ("COTA A", 100, Decimal("2.01"), 201),
    ]
    call_command("replay")
