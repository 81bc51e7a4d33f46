from datetime import date, timedelta
from decimal import Decimal

import pytest
import time_machine
from django.db import DatabaseError, transaction
from django.template.loader import render_to_string
from django.urls import reverse

from mam.core import integrity, triggers
from mam.core.batches import batch_void
from mam.core.errors import NotAllowed, Refused
from mam.core.models import Batch, User
from pricing.analysis.exports import EXPORTS
from pricing.checks import examples
from pricing.market.inputs import Inputs
from pricing.models import Publication, PublishedFund, WithheldPrice
from pricing.models.published import published_funds, published_prices
from pricing.models.selectors import standing_runs
from pricing.policies.kinds.methodology import house_style
from pricing.policies.published_days import first_open_day
from pricing.publishing.services import day_publish
from pricing.runs.freshness import is_outdated
from pricing.runs.services import run_start
from tests.books import shared
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.publishing.book import (
    EVE,
    JUMP,
    LATER,
    QUIET,
    hold,
    justify_all,
    open_day,
    quote,
)


@pytest.fixture
@shared
def run(second):
    return open_day(ALFA11=QUIET, BETA11=QUIET)


@pytest.fixture
@shared
def doubted(second):
    return open_day(ALFA11=QUIET, BETA11=JUMP)


def funds(publication):
    rows = published_funds(publication)
    return {str(row.fund)[:4]: (row.version, row.fund_value.net_assets) for row in rows}


def prices(publication):
    return dict(published_prices(publication).values_list("asset__code", "pu"))


def refused(words, **arguments):
    before = Publication.objects.count()
    with pytest.raises(Refused, match=words):
        day_publish(**arguments)
    assert Publication.objects.count() == before


def test_a_clean_day_goes_out_once(run, second):
    publication = day_publish(actor=second, run=run)
    assert funds(publication) == {"Alfa": (1, 10_005), "Beta": (1, 20_010)}
    refused("already out", actor=second, run=run)
    refused("already out", actor=second, run=price_day())


def test_other_roles_and_the_system_never_publish(run, person):
    for role in ("reader", "admin", "compliance"):
        with pytest.raises(NotAllowed):
            day_publish(actor=person(role), run=run)
    refused("Only an analyst", actor=User.objects.system(), run=run)


def test_whoever_started_the_run_or_justified_cannot_publish(doubted, analyst, person):
    starter = person("analyst")
    justify_all(analyst, doubted)
    again = run_start(actor=starter, day=DAY)
    refused("You started", actor=starter, run=again)
    refused("You justified", actor=analyst, run=again)


def test_own_inputs_count_until_someone_else_has_published_them(second, analyst, person):
    voider, early = person("analyst"), person("analyst")
    wrong = load("serie;data;valor\nCDI;03/02/2025;13,15", actor=analyst)
    batch_void(actor=voider, batch=wrong, reason="Errado")
    load(
        "serie;data;valor\nSELIC;10/02/2025;13,15\nSELIC;11/02/2025;13,15\nSELIC;12/02/2025;13,15",
        actor=early,
    )
    run = open_day(ALFA11=QUIET, BETA11=QUIET)
    for author in (analyst, voider):
        refused("You entered, imported or voided", actor=author, run=run)
    day_publish(actor=second, run=standing_runs().get(day=EVE))
    refused("You entered, imported or voided", actor=early, run=run)
    assert day_publish(actor=analyst, run=run).publisher == analyst


def test_whoever_made_a_correction_cannot_republish_it(run, second, analyst):
    day_publish(actor=second, run=run)
    load("fundo;data;caixa\nAlfa Fictício;10/02/2025;5", actor=analyst)
    refused("You entered", actor=analyst, run=price_day(), reason="Caixa")


def test_only_the_latest_run_goes_out(run, second):
    price_day()
    refused("latest finished run", actor=second, run=run)


@pytest.mark.parametrize(
    "change",
    [
        lambda: quote(ALFA11="1000,6"),
        lambda: load("serie;data;valor\nCDI;10/02/2025;13,15\nCDI;12/02/2025;13,15"),
        lambda: batch_void(actor=User.objects.system(), batch=Batch.objects.last(), reason="x"),
        lambda: approve(house_style("pmr")),
        lambda: price_day(EVE),
    ],
)
def test_what_bears_on_the_day_outdates_its_run(run, second, change):
    change()
    refused("Price it again", actor=second, run=run)


def test_a_reader_with_nothing_to_see_is_told_where_to_go(run, second, person, client):
    client.force_login(person("reader"))
    assert "published its first day" in client.get("/").text
    day_publish(actor=second, run=run)
    assert f'"?day={DAY}">See the last day published' in client.get(f"/?day={LATER}").text


def test_a_report_is_offered_again_only_once_it_is_slow(run, second, client):
    publication = day_publish(actor=second, run=run)
    client.force_login(second)
    assert "Try again" not in client.get(publication.get_absolute_url()).text
    with time_machine.travel(publication.published_at + timedelta(minutes=2)):
        assert "Try again" in client.get(publication.get_absolute_url()).text


def test_what_is_dated_later_does_not(run):
    hold(LATER)
    quote(LATER, ALFA11="1001", NOVA11="1")
    load("serie;data;valor;divulgacao\nIPCA_PROJECAO;01/02/2025;1,2;12/02/2025")
    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\nNOVA11;CDB;12/02/2025;12/02/2026;1000;PRE;10"
    )
    approve(house_style("pmr"), since=LATER)
    assert not is_outdated(run)


def test_a_late_release_date_outdates_a_run_that_had_the_number_without_one(second):
    load("serie;data;valor\nIGPM;01/01/2025;1200\nIPCA;01/01/2025;7100")
    run = open_day(ALFA11=QUIET, BETA11=QUIET)
    # With no date, January's IGP-M counted from 1 February, and its IPCA not before the 15th.
    load("serie;data;valor;divulgacao\nIPCA;01/01/2025;7100;12/02/2025")
    assert not is_outdated(run)
    load("serie;data;valor;divulgacao\nIGPM;01/01/2025;1200;12/02/2025")
    assert is_outdated(run)


def test_an_open_exception_holds_its_fund_until_it_is_justified(doubted, second, analyst):
    first = day_publish(actor=second, run=doubted)
    exported = {row[0][:4]: row[2:4] for row in EXPORTS["funds"].rows(DAY)}
    assert exported == {"Alfa": ("completo", 10_005), "Beta": ("incompleto", None)}
    assert [row[3] for row in EXPORTS["prices"].rows(DAY)] == [Decimal("1000.5"), None]
    assert [row[4] for row in EXPORTS["positions"].rows(DAY)] == [Decimal("1000.5"), None]
    justify_all(analyst, doubted)
    release = day_publish(actor=second, run=doubted)
    assert (funds(first), prices(first).keys()) == ({"Alfa": (1, 10_005)}, {"ALFA11"})
    assert funds(release) == {"Alfa": (1, 10_005), "Beta": (1, 22_000)}
    assert (release.version, release.corrects, prices(release)["BETA11"]) == (2, False, 1100)


def test_a_missing_price_is_released_by_a_newer_run_with_no_reason(second):
    first = day_publish(actor=second, run=open_day(ALFA11=QUIET))
    assert funds(first).keys() == {"Alfa"}
    quote(BETA11=QUIET)
    release = day_publish(actor=second, run=price_day())
    assert funds(release) == {"Alfa": (1, 10_005), "Beta": (1, 20_010)}


def test_changing_a_price_is_a_republication_of_the_funds_that_hold_it(run, second):
    first = day_publish(actor=second, run=run)
    quote(BETA11="1000,75")
    newer = price_day()
    assert standing_runs().get(day=DAY) == run
    assert Inputs.freeze(LATER).previous_run == run.pk
    assert [row[3] for row in EXPORTS["funds"].rows(DAY)] == [10_005, 20_010]
    refused("Give a reason", actor=second, run=newer, reason=" ")
    again = day_publish(actor=second, run=newer, reason="Arquivo corrigido")
    assert funds(first) == {"Alfa": (1, 10_005), "Beta": (1, 20_010)}
    assert funds(again) == {"Alfa": (1, 10_005), "Beta": (2, 20_015)}
    assert [row.difference for row in again.funds.all()] == [20 * Decimal("0.25")]
    assert Inputs.freeze(LATER).previous_run == newer.pk


def test_a_published_fund_is_never_put_back_on_hold(run, second):
    day_publish(actor=second, run=run)
    quote(BETA11=JUMP)
    refused("Beta Fictício is already published", actor=second, run=price_day(), reason="x")


def test_a_preview_that_is_no_longer_true_is_refused(doubted, second, analyst, client):
    client.force_login(second)
    url = reverse("publishing:publish", args=[doubted.pk])
    page = client.get(url)
    assert "BETA11: The PU went from" in page.text
    justify_all(analyst, doubted)
    assert "has changed since" in client.post(url, {"seen": page.context["seen"]}).text
    assert not Publication.objects.exists()


def test_a_methodology_never_reaches_a_published_day(run, second):
    assert first_open_day(EVE) == EVE
    day_publish(actor=second, run=run)
    assert [first_open_day(day) for day in (EVE, DAY, date(2025, 3, 3))] == [
        LATER,
        LATER,
        date(2025, 3, 3),
    ]
    with pytest.raises(Refused, match="cannot reach a published day"):
        approve(house_style("pmr"), since=DAY)


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(
    "alter",
    [
        lambda: Publication.objects.update(reason="Outro"),
        lambda: PublishedFund.objects.update(version=7),
        lambda: WithheldPrice.objects.all().delete(),
    ],
)
def test_published_rows_are_guarded_and_checked(doubted, second, alter):
    day_publish(actor=second, run=doubted)
    with pytest.raises(DatabaseError), transaction.atomic():
        alter()
    list(integrity.verify())
    triggers.remove()
    alter()
    triggers.install()
    with pytest.raises(integrity.Altered, match="publication 2025-02-11 v1"):
        list(integrity.verify())


def test_a_reader_is_shown_no_change_from_a_price_that_is_not_out(doubted, second, person, client):
    def shows_change(viewer, code):
        client.force_login(viewer)
        return (
            "Change in the PU"
            in client.get(later.prices.get(asset__code=code).get_absolute_url()).text
        )

    day_publish(actor=second, run=doubted)
    quote(LATER, ALFA11="1001", BETA11="1101")
    later = price_day(LATER)
    day_publish(actor=second, run=later)
    reader = person("reader")
    assert shows_change(second, "BETA11") and shows_change(reader, "ALFA11")
    assert not shows_change(reader, "BETA11")


def test_a_reader_sees_only_what_is_out(doubted, second, person, client):
    client.force_login(person("reader"))
    alfa, beta = doubted.prices.order_by("asset__code")
    values = doubted.fund_values.order_by("fund__key")
    lists = [reverse(name) for name in ("home", "pricing:prices", "pricing:fund_values")]
    lists += [f"{lists[0]}?day={DAY}", f"{lists[1]}?export=json", f"{lists[2]}?export=json"]
    for price, value in zip((alfa, beta), values, strict=True):
        lists += [price.asset.get_absolute_url(), value.fund.get_absolute_url()]
        lists += [reverse("pricing:asset_history", args=[price.asset_id])]
        lists += [reverse("pricing:fund_history", args=[value.fund_id])]

    def seen():
        text = " ".join(client.get(url).text for url in lists).replace(",", "")
        figures = ("1000.5", "10005.", "1100.", "22000.", "1000.25", "10002.")
        rows = (alfa, values[0], beta, values[1])
        opened = [client.get(row.get_absolute_url()).status_code for row in rows]
        return [figure for figure in figures if figure in text], opened

    assert seen() == ([], [404] * 4)
    day_publish(actor=second, run=doubted)
    quote(ALFA11="1000,25")
    draft = price_day()
    assert seen() == (["1000.5", "10005."], [200, 200, 404, 404])
    assert client.get(lists[1], {"run": draft.pk}).status_code == 404
    client.force_login(second)
    assert "These figures are not published" in client.get(lists[1], {"run": draft.pk}).text
    assert f"?run={draft.pk}" in client.get(lists[1]).text


def test_a_failing_test_portfolio_holds_everything(second, monkeypatch):
    monkeypatch.setattr(examples, "EXAMPLES", [examples.EXAMPLES[0]._replace(pu=Decimal(1))])
    refused("No price or fund", actor=second, run=open_day(ALFA11=QUIET, BETA11=QUIET))


def test_the_days_state_offers_the_button_or_says_why_not(doubted, second, analyst, person, rf):
    def state(viewer):
        request = rf.get("/")
        request.user = viewer
        return render_to_string("publishing/parts/state.html", {"day": DAY}, request)

    assert "Review and publish" in state(second)
    assert not state(person("reader")).strip()
    day_publish(actor=second, run=doubted)
    assert "Funds held: 1." in state(second)
    assert "Review and publish" not in state(second)
    justify_all(analyst, doubted)
    assert "Review and publish" in state(second)
    assert "someone else must publish" in state(analyst)
