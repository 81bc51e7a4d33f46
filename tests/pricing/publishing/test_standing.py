"""A figure says its day, its version and whether it stands, wherever it is shown or sent."""

import io
import json
import zipfile
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from instruments.models import Asset, Fund, Portfolio
from mam.core.tokens import token_create
from mam.evidence.contents import Pack
from pricing.publishing.services import day_publish
from pricing.publishing.withdrawing import publication_withdraw
from tests.books import shared
from tests.made_up import DAY, load, price_day
from tests.pages import url
from tests.pricing.publishing.book import (
    EVE,
    JUMP,
    LATER,
    QUIET,
    justify_all,
    open_day,
    quote,
)


@pytest.fixture
@shared
def run(second):
    return open_day(ALFA11=QUIET, BETA11=QUIET)


def export(what, *flags):
    out, err = io.StringIO(), io.StringIO()
    call_command("export", what, "--format", "json", *flags, stdout=out, stderr=err)
    rows = json.loads(out.getvalue())
    return [(row["publicado"], row["versao"]) for row in rows], err.getvalue()


def download(client, address, **query):
    response = client.get(address, {"export": "json", **query})
    said = {(row["Date"], row["Version"], row["Publication"]) for row in response.json()}
    return response["Content-Disposition"].split('"')[1], said


@pytest.mark.parametrize("what", ["prices", "funds", "positions"])
def test_the_command_says_which_rows_are_out(second, what):
    doubted = open_day(ALFA11=QUIET, BETA11=JUMP)
    assert export(what)[0] == [(False, None)] * 2
    with pytest.raises(CommandError, match="Nothing in this export is published for 2025-02-11"):
        export(what, "--published")
    day_publish(actor=second, run=doubted)
    assert export(what)[0] == [(True, 1), (False, None)]
    rows, warning = export(what, "--published", "--date", str(EVE), "--until", str(DAY))
    assert rows == [(True, 1)] and str(EVE) in warning
    quote(BETA11=QUIET)
    day_publish(actor=second, run=price_day())
    assert export(what, "--published")[0] == [(True, 2)] * 2


def test_published_writes_no_file_of_a_draft(run, tmp_path):
    for what, cause in (("prices", "Nothing"), ("xml", "Nothing"), ("curves", "only for")):
        with pytest.raises(CommandError, match=cause):
            call_command("export", what, "--published", "--output", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_downloads_say_it_in_their_names_and_rows(run, second, client):
    client.force_login(second)
    value, day = run.fund_values.order_by("fund__key").last(), str(DAY)
    pages = {
        "prices": reverse("pricing:prices"),
        "fund-values": reverse("pricing:fund_values"),
        "beta-ficticio": value.get_absolute_url(),
        "what-moved-beta-ficticio": url("checks:fund", value),
    }

    def check(suffix, version, label):
        for name, address in pages.items():
            expected = f"{name}-{day}-{suffix}.json", {(day, version, label)}
            assert download(client, address, run=run.pk) == expected

    check("not-published", None, "Not published")
    first = day_publish(actor=second, run=run)
    check("v1", 1, "Published")
    quote(BETA11="1000,75")
    newer = price_day()
    assert download(client, pages["prices"], run=newer.pk)[1] == {(day, None, "Not published")}
    day_publish(actor=second, run=newer, reason="Arquivo corrigido")
    pages["funds-published"] = first.get_absolute_url()
    check("v1-replaced-by-a-later-version", 1, "Replaced by a later version")
    history = download(client, url("pricing:fund_history", value.fund))[1]
    assert history == {(str(EVE), None, "Not published"), (day, 2, "Published")}
    headers = {"Authorization": f"Bearer {token_create(actor=second, name='T', role='reader')[1]}"}
    for version, stands in ((1, False), (2, True)):
        rows = client.get("/api/v1/funds", {"versao": version}, headers=headers).json()["itens"]
        assert {(row["publicado"], row["versao"]) for row in rows} == {(stands, version)}


def test_a_withdrawn_version_says_so(run, second, client):
    client.force_login(second)
    publication = day_publish(actor=second, run=run)
    publication_withdraw(actor=second, publication=publication, reason="Dia errado")
    value = run.fund_values.first()
    name, said = download(client, value.get_absolute_url())
    assert name.endswith("-v1-publication-withdrawn.json")
    assert said == {(str(DAY), 1, "Publication withdrawn")}
    assert "version 1, which was withdrawn" in client.get(value.get_absolute_url()).text
    assert export("funds")[0] == [(False, 1)] * 2


def test_the_first_page_keeps_a_new_run_apart_from_what_is_out(run, second, client):
    client.force_login(second)
    day_publish(actor=second, run=run)
    assert "priced again" not in client.get("/").text.lower()
    quote(BETA11="1000,75")
    price_day()
    page = client.get("/")
    assert page.context["total"] == 10_005 + 20_010
    pairs = [(out.net_assets, new.net_assets) for out, new in page.context["values"]]
    assert pairs == [(20_010, 20_015), (10_005, 10_005)]
    assert "priced again after version 1" in page.text and "New run, not published" in page.text


def test_a_pack_names_what_is_not_final(run, second):
    day_publish(actor=second, run=run)
    output = io.BytesIO()
    Pack(output, EVE, DAY).write(lambda _percent: None)
    files = zipfile.ZipFile(output)
    days = [line.split(";")[:4] for line in files.read("days.csv").decode().splitlines()[1:]]
    assert days == [
        ["10/02/2025", "", "false", "nao_publicada"],
        ["11/02/2025", "1", "true", "vigente"],
    ]
    notes = files.read("README.txt").decode()
    assert "2025-02-10 is not published" in notes and "version 1 is left out" in notes
    header, row = (
        line.split(";") for line in files.read(f"days/{EVE}/funds.csv").decode().splitlines()[:2]
    )
    assert [row[header.index(key)] for key in ("publicado", "versao")] == ["false", ""]


def test_a_reader_sees_what_moved_and_no_open_day(run, second, person, client):
    day_publish(actor=second, run=run)
    load(f"fundo;data;codigo;quantidade\nAlfa Fictício;{LATER};ALFA11;777")
    load(f"fundo;data;caixa;cotas\nAlfa Fictício;{LATER};555;333")
    fund, asset = Fund.objects.order_by("key").first(), Asset.objects.get(code="ALFA11")
    client.force_login(person("reader"))

    def seen():
        page = client.get(fund.get_absolute_url()).context
        opened = client.get(
            url("instruments:portfolio", Portfolio.objects.get(day=LATER, fund=fund))
        )
        return (
            [row.record.day for row in page["portfolios"].rows],
            [row.record.cash for row in page["balances"].rows],
            [held for _, held in client.get(asset.get_absolute_url()).context["holders"]],
            opened.status_code,
        )

    assert seen() == ([DAY], [], [10], 404)
    assert str(LATER) not in client.get(reverse("instruments:funds")).text
    moved = client.get(url("checks:fund", run.fund_values.get(fund=fund)))
    assert "nothing to compare with" in moved.text
    quote(LATER, ALFA11="1001", BETA11="1001")
    later = price_day(LATER)
    address = url("checks:fund", later.fund_values.get(fund=fund))
    assert client.get(address).status_code == 404
    justify_all(person("analyst", username="caio"), later)
    day_publish(actor=second, run=later)
    assert seen() == ([LATER, DAY], [555], [777], 200)
    moved = client.get(address).context["whole"]
    # It held 10 overnight, and bought the others at the day's price.
    assert (moved.change.total, moved.trades) == (10 * Decimal("0.5"), 767 * 1001)


def test_the_publish_page_names_funds_on_older_positions(run, second, analyst, client):
    client.force_login(second)
    assert "older than the day" not in client.get(url("publishing:publish", run)).text
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa
        BETA11;DEBENTURE;11/02/2025;11/02/2027;1000;PRE;12
    """)
    # Below the exception's limit, and then beyond it and justified.
    for day in (LATER, LATER.replace(month=3)):
        load(f"fundo;data;codigo;quantidade\nAlfa Fictício;{day};ALFA11;10")
        quote(day, ALFA11=QUIET, BETA11=QUIET)
        later = price_day(day)
        assert later.findings.filter(kind="old_positions").exists() == (day != LATER)
        justify_all(analyst, later)
        page = client.get(url("publishing:publish", later))
        old = page.context["preview"].old_positions
        assert [(str(value.fund), held) for value, held in old] == [("Beta Fictício", DAY)]
        assert "older than the day: 1" in page.text
