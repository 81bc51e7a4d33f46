"""The `decisoes` template, from the file to the price that cites both atas."""

import re
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.utils import timezone

from committee.atas import document
from committee.atas.earlier import Paper, earlier_atas_file
from committee.atas.services import ata_draft
from committee.duties import duties
from committee.meetings.services import meeting_call, meeting_close
from committee.proposals.proposing import proposal_create, proposal_withdraw
from mam.core import pdf
from mam.core.batches import batch_void
from mam.core.errors import Refused
from mam.core.importing import Report
from mam.core.reading import BadFile
from mam.onboarding.moving_in import MovingIn
from mam.onboarding.steps import Checklist
from pricing.analysis.idle_decisions import with_sources
from pricing.models import Policy, PolicyStatus
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.methodology import house_style
from pricing.policies.origins import AtaNumber
from pricing.policies.services import policy_draft, policy_put_in_force, policy_withdraw
from pricing.policies.taking_over import open_draft
from tests.books import shared
from tests.committee.voting import opened, vote
from tests.made_up import DAY, approve, load, price_day, use_sources
from tests.pages import submit, url
from tests.pdfs import typed

COLUMNS = "codigo;emissor;decisao;spread;referencia;pu;percentual;fundo;rating;validade;motivo"
SPREAD = {"emissor": "banco ficticio s.a.", "decisao": "spread", "spread": "0,9"}
HAIRCUT = {"codigo": "ZDEB", "decisao": "haircut", "percentual": "5"}


def send(*rows):
    names = ["data", "ata", *COLUMNS.split(";")]
    usual = {"data": "06/01/2025", "ata": "1/2025"}
    lines = (";".join((usual | row).get(name, "") for name in names) for row in rows)
    return load("\n".join([";".join(names), *lines]))


def drafted():
    draft = open_draft()
    return {part.kind: part.content for part in draft.pieces()} if draft else {}


def notes(batch):
    report = Report.from_json(batch.report)
    return " ".join(map(str, [*report.warnings.kept, *report.changes.kept]))


@pytest.fixture
@shared
def register(db):
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa;codigo_interno
        ZCDB;CDB;Banco Fictício;12/08/2024;12/08/2027;1000;PRE;10;77
        ZDEB;DEBENTURE;Energia Inventada;12/08/2024;12/08/2027;1000;PRE;10;
    """)
    load("fundo;data;codigo;quantidade\nFundo Fictício;11/02/2025;ZCDB;10")


def test_every_kind_of_decision_joins_one_draft(register):
    batch = send(
        SPREAD,
        HAIRCUT | {"data": "20/01/2025", "ata": "2", "motivo": "Atraso"},
        {"codigo": "77", "decisao": "Spread", "spread": "1,2"},
        {"codigo": "ZDEB", "decisao": "proxy", "referencia": "77"},
        {"codigo": "ZDEB", "decisao": "preço manual", "pu": "950,5", "validade": "30/06/2025"},
        {"codigo": "ZDEB", "decisao": "PDD", "percentual": "30", "fundo": "fundo ficticio"},
        {"emissor": "Energia Inventada", "decisao": "rating", "rating": "brAA-"},
    )
    assert re.findall("methodology has “(.*?)”", notes(batch))[0] == "Committee spread"
    draft, parts = open_draft(), drafted()
    assert (draft.effective_from, len(parts)) == (date(2025, 1, 20), 7)
    assert parts["issuer_spread"].spread == Decimal("0.9")
    assert (parts["spread_curve"].asset, parts["spread_curve"].at(999)) == ("ZCDB", Decimal("1.2"))
    assert (parts["proxy"].reference, parts["internal_rating"].grade) == ("ZCDB", "AA-")
    assert parts["provision_override"].fund and parts["provision_override"].percent == 30
    assert draft.parts.get(kind="manual_price").expires_on == date(2025, 6, 30)
    assert draft.parts.get(kind="haircut").reason == "Atraso"


@pytest.mark.parametrize(
    "row, fault",
    [
        (SPREAD | {"emissor": "Banco Fiticio"}, "emissor: .*Did you mean Banco Fictício"),
        (SPREAD | {"codigo": "ZDEB"}, "emissor: ZDEB is not this issuer's"),
        (SPREAD | {"spread": "104"}, "spread: .*must be from -10 to 100"),
        (SPREAD | {"spread": "", "percentual": "1"}, "spread: .*needs this column"),
        (SPREAD | {"pu": "1"}, "pu: It is no part of"),
        (SPREAD | {"spread": "1"}, "decisao: Row 2 decides the same matter on that day"),
        (HAIRCUT | {"codigo": "78"}, "codigo: No asset has the code 78"),
        (HAIRCUT | {"ata": "primeira"}, "ata: .*is not an ata's number"),
        (HAIRCUT | {"data": "06/01/2099", "ata": "1"}, "data: .*future date"),
        ({"codigo": "ZDEB", "decisao": "preco", "pu": "9"}, "validade: .*needs this column"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_drafted(register, row, fault):
    with pytest.raises(BadFile, match=f"Row 3, column {fault}"):
        send(SPREAD, row)
    assert not Policy.objects.exists()


def test_only_what_is_still_in_force_is_drafted(register):
    approve(Haircut(asset="ZDEB", percent=8), since=date(2025, 1, 10))
    expired = {"codigo": "ZCDB", "decisao": "preco", "pu": "9", "validade": "10/01/2025"}
    batch = send(SPREAD, SPREAD | {"data": "20/01/2025", "spread": "2"}, HAIRCUT, expired)
    assert [content.spread for content in drafted().values()] == [2]
    for cause in ("decides the same matter later", "has since decided", "It expires before"):
        assert cause in notes(batch)


def test_a_file_is_repeated_corrected_and_voided(register, analyst, analyst_client):
    first = send(SPREAD, HAIRCUT)
    assert send(SPREAD, HAIRCUT) == first
    second = send(SPREAD | {"spread": "1,9", "data": "20/01/2025"})
    assert "also keeps these, from earlier files: Haircut on ZDEB" in notes(second)
    assert (drafted()["issuer_spread"].spread, len(drafted())) == (Decimal("1.9"), 2)
    batch_void(actor=analyst, batch=second, reason="Wrong")
    assert drafted()["issuer_spread"].spread == Decimal("0.9")
    assert open_draft().effective_from == date(2025, 1, 6)

    page = url("pricing:earlier_decisions_draft")
    assert "only from" in submit(analyst_client, page, effective_from="02/01/2025").text
    submit(analyst_client, page, effective_from="03/02/2025")
    third = send(SPREAD | {"spread": "1"})
    batch_void(actor=analyst, batch=first, reason="Replaced")
    assert (list(drafted()), open_draft().effective_from) == (["issuer_spread"], date(2025, 2, 3))
    batch_void(actor=analyst, batch=third, reason="Wrong")
    assert set(Policy.objects.values_list("status", flat=True)) == {PolicyStatus.CLOSED}


def test_a_file_whose_rows_left_the_draft(register, committee):
    analyst = committee.secretary
    send(SPREAD, HAIRCUT)
    policy_withdraw(actor=analyst, policy=open_draft(), reason="Too soon")
    batch = send(SPREAD, HAIRCUT)
    proposal = proposal_create(actor=analyst, policy=open_draft())
    with pytest.raises(Refused, match="went to the committee"):
        batch_void(actor=analyst, batch=batch, reason="Wrong")
    with pytest.raises(BadFile, match="Withdraw that proposal"):
        send(SPREAD | {"spread": "1"}, HAIRCUT)
    proposal_withdraw(actor=analyst, proposal=proposal, reason="To check")
    policy_put_in_force(actor=analyst, policy=open_draft(), decision="Test")
    assert send(SPREAD, HAIRCUT) == batch
    send(SPREAD | {"spread": "1"}, HAIRCUT)
    assert list(drafted()) == ["issuer_spread"]


@pytest.mark.parametrize(
    "style, bank",
    [
        (None, ("anbima", "consensus", "issuer_spread", "distressed_quote", "spread_curve")),
        ("evidencia", ("anbima", "consensus", "issuer_spread", "estimate", "spread_curve")),
    ],
)
def test_one_button_drafts_the_methodology_under_which_they_price(
    register, analyst, analyst_client, tasks_run, style, bank
):
    load("curva;data;dias_uteis;taxa\nPRE;2025-02-11;1;10\nPRE;2025-02-11;2520;10")
    if style:
        policy_draft(actor=analyst, content=house_style(style), reason="Ours", effective_from=DAY)
    send(SPREAD)
    adoption, (button, _skip) = open_draft(), MovingIn(DAY).decisions().buttons
    assert button.url in analyst_client.get(adoption.get_absolute_url()).text
    submit(analyst_client, button.url)
    methodology = Policy.objects.get(kind="methodology")
    assert methodology.content.waterfalls["bank"][:5] == bank
    usual = house_style(style or "pmr")
    assert methodology.content.model_copy(update={"waterfalls": usual.waterfalls}) == usual
    assert methodology.content.waterfalls["debenture"] == usual.waterfalls["debenture"]
    page = analyst_client.get(adoption.get_absolute_url()).text
    assert button.url not in page and methodology.get_absolute_url() in page

    policy_put_in_force(actor=analyst, policy=adoption, decision="Test")
    assert not MovingIn(DAY).decisions().done
    policy_put_in_force(actor=analyst, policy=methodology, decision="Test")
    assert MovingIn(DAY).decisions().done
    assert price_day().prices.get(asset__code="ZCDB").spread == Decimal("0.9")


def test_a_decision_behind_the_estimate_is_warned_of_and_moved_ahead(register):
    approve(house_style("evidencia"))
    batch = send({"codigo": "ZDEB", "decisao": "proxy", "referencia": "77"})
    assert "asks “Proxy” after the estimate" in notes(batch)
    debentures = with_sources(house_style("evidencia")).waterfalls["debenture"]
    assert debentures[:5] == ("anbima", "consensus", "proxy", "estimate", "last_quote")


def test_a_style_that_is_chosen_afterwards_has_their_sources(register, analyst_client):
    send(SPREAD)
    (style,) = (step for step in Checklist().steps() if step.key == "style")
    submit(analyst_client, style.choices[0].url)
    chosen = Policy.objects.get(kind="methodology").content
    assert chosen.style == "evidencia" and "issuer_spread" in chosen.waterfalls["bank"]


def test_an_ata_that_is_only_cited_keeps_its_number(register, committee):
    today = timezone.localdate()
    send(SPREAD | {"data": str(today), "ata": "4"})
    meeting = meeting_call(
        actor=committee.chair, starts_at=timezone.now(), secretary=committee.chair
    )
    assert meeting.reference == f"5/{today.year}"


def test_one_vote_adopts_them_and_each_keeps_its_ata_and_its_age(
    register, committee, open_meeting, client, tasks_run, monkeypatch, tmp_path
):
    analyst = committee.secretary
    load("curva;data;dias_uteis;taxa\nPRE;2025-02-11;1;10\nPRE;2025-02-11;2520;10")
    use_sources(bank=["issuer_spread"])
    send(SPREAD | {"motivo": "Liquidez"}, HAIRCUT | {"data": "03/02/2025", "ata": "2/2025"})
    paper = Paper("ata.pdf", lambda: typed("Ata"), AtaNumber(2025, 1), date(2025, 1, 6))
    (filed,) = earlier_atas_file(actor=analyst, papers=[paper])
    assert price_day().prices.get(asset__code="ZCDB").pu is None

    proposal = opened(open_meeting, policy=open_draft())
    client.force_login(analyst)
    page = client.get(proposal.get_absolute_url()).text
    assert page.count("It prices nothing until the methodology") == 1
    assert filed.get_absolute_url() in page and "Not filed" in page and "Liquidez" in page
    vote(proposal, committee.members, "yes", "yes", "yes")
    price = price_day().prices.get(asset__code="ZCDB")
    assert (price.spread, price.as_of) == (Decimal("0.9"), date(2025, 1, 6))
    (review,) = (one for one in duties(DAY) if "spread matrix" in str(one.what))
    assert review.due == date(2025, 2, 6)
    why = client.get(price.get_absolute_url()).text
    assert proposal.get_absolute_url() in why
    assert f'{filed.get_absolute_url()}">first decided in ata 1/2025' in why

    meeting = meeting_close(actor=analyst, meeting=open_meeting)
    monkeypatch.setattr(pdf, "from_html", str.encode)
    printed = document.render(ata_draft(actor=analyst, meeting=meeting)).decode()
    for words in ("1/2025, de 06/01/2025", filed.file.sha256, "2/2025: não estava arquivada"):
        assert words in printed
    call_command("evidence_pack", "--date", str(DAY), "--output", str(tmp_path / "pack.zip"))
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        assert pack.read("earlier/ata-anterior-2025-001.pdf") == filed.file.read()
        assert b"Ata 2/2025 is cited, and is not filed" in pack.read("README.txt")
