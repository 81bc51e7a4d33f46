"""The house's own text and logo: drafted, previewed, voted, versioned and packed."""

import csv
import zipfile
from datetime import date
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.template.loader import render_to_string
from django.utils import timezone
from PIL import Image

from committee.atas.document import Matter
from committee.manual import document, services
from committee.manual.text import ManualText
from committee.manual.versions import all_versions
from committee.meetings.selectors import electorate
from committee.models import AgendaItem
from committee.proposals.record import presented_of
from mam.core import integrity, pdf
from mam.core.errors import Refused
from pricing.models import Policy
from pricing.policies.kinds.methodology import house_style
from pricing.policies.services import policy_draft
from tests.committee.manual.test_manual import article, with_contributors
from tests.committee.voting import opened, vote
from tests.made_up import approve
from tests.pages import submit, url

OWN = "Responde a Diretora <b>Fictícia</b> {{ 7 }} & 100%s."


def image(size=(1440, 300), kind="PNG"):
    Image.new("1" if size[0] > 5000 else "RGB", size).save(output := BytesIO(), kind)
    return output.getvalue()


def draft(client, logo=None, **typed):
    files = {"image": SimpleUploadedFile("logo.png", logo)} if logo else {}
    return submit(client, url("manual:text"), reason="Our own", **typed, **files)


def test_a_draft_is_previewed_as_text_and_changes_nothing(analyst_client):
    draft(analyst_client, image(), structure=f"{OWN}\r\n- Um item")
    policy = Policy.objects.get()

    preview = analyst_client.get(address := url("manual:preview", policy.pk)).text

    assert address in analyst_client.get(policy.get_absolute_url()).text
    assert "&lt;b&gt;Fictícia&lt;/b&gt; {{ 7 }} &amp; 100%s.</p><ul><li>Um item" in preview
    assert "<b>Fictícia" not in preview and "Minuta da versão 0.1" in preview
    assert policy.content.logo_address in preview
    assert "<mark>[preencher: tempo máximo de interrupção]</mark>" in preview
    assert "Structure and responsibilities" not in map(str, policy.content.unfinished())
    assert OWN not in article(analyst_client)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'<svg xmlns="http://www.w3.org/2000/svg"/>', "PNG or JPEG"),
        (image(kind="GIF"), "PNG or JPEG"),
        (image()[:-600], "damaged"),
        (image(kind="JPEG")[:-600], "damaged"),
        (image((5001, 10)), "over 5000 × 5000 pixels"),
        (image() + bytes(2**21), "over 2 MB"),
    ],
    ids=["svg", "gif", "cut png", "cut jpeg", "wide", "heavy"],
)
def test_a_bad_logo_is_refused_and_the_text_is_kept(analyst_client, content, cause, monkeypatch):
    monkeypatch.setattr("PIL.ImageFile.LOAD_TRUNCATED_IMAGES", True)
    page = draft(analyst_client, content, crisis="Digitado").text

    assert cause in page and "Digitado" in page
    assert not Policy.objects.exists()


@pytest.mark.parametrize("wrong", [{"logo": '"><x'}, {"crisis": " "}, {"review": "a" * 10_001}])
def test_the_service_refuses_what_the_form_would(analyst, wrong):
    with pytest.raises(Refused):
        policy_draft(
            actor=analyst, content=ManualText(**wrong), reason="x", effective_from=date(2025, 1, 2)
        )


def test_the_members_and_the_ata_see_the_words_that_change(open_meeting, analyst_client):
    approve(ManualText(crisis="Fica igual.\nO Comitê decide em dois dias úteis."))
    draft(analyst_client, image(kind="JPEG"), crisis="Fica igual.\nO Comitê decide em <um> dia.")
    proposal = opened(open_meeting, policy=Policy.objects.get(status="draft"))

    matter = Matter(AgendaItem.objects.get(proposal=proposal), presented_of(proposal), None)
    ata = render_to_string("atas/parts/item.html", {"one": matter, "proposal": proposal})

    for shown in (ata, analyst_client.get(proposal.get_absolute_url()).text):
        assert "decide em <del>dois dias úteis.</del> <ins>&lt;um&gt; dia.</ins>" in shown
        assert proposal.policy.content.logo_address in shown


@pytest.fixture
def history(db):
    """The text is approved last, and starts between the two methodologies."""
    with_contributors(7, date(2025, 1, 2))
    with_contributors(8, date(2025, 1, 20))
    return approve(ManualText(structure=OWN), date(2025, 1, 10))


def test_each_pair_of_methodology_and_text_is_a_version(
    history, analyst_client, person, short_pdfs
):
    *_, current = versions = all_versions()
    services.manual_register(
        actor=person("compliance"),
        policy=current.policy,
        text=history,
        protocol="P-21",
        registered_on=timezone.localdate(),
    )

    text = article(analyst_client)

    assert [one.label for one in versions] == ["0", "1", "1.1", "2.1"]
    assert OWN in text and "P-21" in text.partition("Objetivo")[0]
    assert "O que mudou desde a versão 1.1 Item Antes Depois" in text
    assert OWN not in article(analyst_client, 1)
    assert "passam a ter texto próprio" in analyst_client.get("/manual/1/?text=1").text
    assert analyst_client.get("/manual/1/?text=2").status_code == 404
    assert list(integrity.verify())
    approve(ManualText(structure=OWN.replace("Diretora", "Gerente")), date(2025, 2, 3))
    assert "<del>Diretora</del> <ins>Gerente</ins>" in analyst_client.get("/manual/").text


def test_the_first_version_keeps_the_changes_that_were_voted(open_meeting, settings):
    """Whatever the default style has become since."""
    content = house_style("pmr").model_copy(update={"min_contributors": 7})
    terms = {"reason": "More", "effective_from": timezone.localdate()}
    policy = policy_draft(actor=open_meeting.secretary, content=content, **terms)
    proposal = opened(open_meeting, policy=policy)
    members = [one.person for one in electorate(timezone.localdate())]
    vote(proposal, members, *["yes"] * len(members))
    settings.MAM_STYLE = "pic"

    assert [(one.before, one.after) for one in all_versions()[1].changes] == [(3, 7)]


def test_the_pack_has_the_version_of_each_day(history, tmp_path, monkeypatch, settings):
    settings.DATA_DIR = tmp_path
    monkeypatch.setattr("mam.evidence.contents.as_pdf", document.as_pdf)
    monkeypatch.setattr(pdf, "from_html", str.encode)
    period = ("--date", "2025-01-09", "--until", "2025-01-21")

    call_command("evidence_pack", *period, "--output", str(tmp_path / "pack.zip"))

    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        lines = pack.read("manual/versions.csv").decode().splitlines()[1:]
        rows = list(csv.reader(lines, delimiter=";"))
        manuals = [pack.read(row[3]).decode() for row in rows]
    assert [row[:3] for row in rows] == [
        ["09/01/2025", "09/01/2025", "1"],
        ["10/01/2025", "19/01/2025", "1.1"],
        ["20/01/2025", "21/01/2025", "2.1"],
    ]
    assert ["Diretora" in one for one in manuals] == [False, True, True]
    assert ["2.1 (em vigor)" in one for one in manuals] == [False, False, True]
