import re
import subprocess
from datetime import date
from decimal import Decimal
from hashlib import sha256

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.utils import timezone

from committee.atas import document, selectors
from committee.atas.services import ata_attest, ata_issue, ata_retry
from committee.manual.services import manual_set_public
from committee.meetings import services as meetings
from committee.meetings.agenda import agenda_add, attachment_add, discussion_note
from committee.models import Ata, Attestation, Mail, Meeting, Signature
from committee.proposals import services as voting
from committee.proposals.proposing import proposal_create
from committee.signing.services import ata_sign
from committee.tasks.atas import ata_render
from mam.core import audit, integrity, triggers
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent, AuditHead, Installation, StoredFile, User
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.services import policy_draft
from tests.books import shared
from tests.conftest import PASSWORD
from tests.pages import listed, submit, url
from tests.pdfs import needs_poppler, text_of

pytestmark = pytest.mark.usefixtures("tasks_run")


@pytest.fixture
@shared
def ended(committee, open_meeting):
    return meetings.meeting_close(actor=committee.secretary, meeting=open_meeting)


@pytest.fixture
@shared
def issued(committee, ended, short_pdfs):
    return issue(committee, ended)


@pytest.fixture
@shared
def sealed(committee, issued):
    return signed_by_all(committee, issued)


def issue(committee, meeting, **more):
    return Ata.objects.get(pk=ata_issue(actor=committee.secretary, meeting=meeting, **more).pk)


def signed_by_all(committee, ata):
    for member in committee.members:
        ata_sign(actor=member, ata=ata, password=PASSWORD)
    return Ata.objects.get(pk=ata.pk)


def put_to_vote(committee, meeting, **fields):
    proposal = proposal_create(actor=committee.secretary, **fields)
    item = agenda_add(actor=committee.secretary, meeting=meeting, proposal=proposal)
    attachment_add(actor=committee.secretary, proposal=proposal, name="a.csv", data=b"sample")
    discussion_note(actor=committee.secretary, item=item, discussion='<img src="x"> & {{ debate }}')
    return voting.voting_open(actor=committee.chair, proposal=proposal)


@needs_poppler
def test_the_ata_records_the_meeting_in_portuguese(committee, open_meeting):
    Installation(pk=1, name="Exemplo DTVM", cnpj="11222333000181", is_demo=True).save()
    marta, mauro, mirna = committee.members
    curve = SpreadCurve(family="bank_senior", vertices=((126, Decimal("1.25")),))
    evidence = {"calibrated": [[126, "1.00"]], "adjustment": "Ofertas acima da amostra"}
    policy = policy_draft(
        actor=committee.secretary,
        content=curve,
        reason="Nova amostra",
        evidence=evidence,
        effective_from=date(2030, 1, 2),
    )
    proposal = put_to_vote(committee, open_meeting, policy=policy)
    voting.vote_cast(actor=mirna, proposal=proposal, choice="no", statement="<b>Curta</b>")
    for member in (marta, mauro):
        voting.vote_cast(actor=member, proposal=proposal, choice="yes")
    other = put_to_vote(committee, open_meeting, title="Outro tema", text="Texto livre")
    voting.recusal_declare(actor=mauro, proposal=other, reason="Sou parte")
    for member in (marta, mirna):
        voting.vote_cast(actor=member, proposal=other, choice="no")
    meetings.meeting_close(actor=committee.secretary, meeting=open_meeting)
    head = AuditHead.objects.get()

    ata = issue(committee, open_meeting)

    text = text_of(ata.file.read())
    for expected in (
        f"ATA DA REUNIÃO ORDINÁRIA Nº 1/{timezone.localdate().year}",
        "CNPJ 11.222.333/0001-81",
        "Demonstração",
        "3 de 3, sendo exigida a presença de 2",
        '<img src="x"> & {{ debate }}',
        "— 1,25",
        "126 1,00 1,25 0,25",
        "Motivo do ajuste: Ofertas acima da amostra",
        "Voto vencido de mirna: <b>Curta</b>",
        "Impedimento declarado por mauro: Sou parte",
        "02/01/2030",
        sha256(b"sample").hexdigest(),
        f"Evento nº {head.number} {head.hash}",
        f"?code={ata.code}",
        "Página 1 de",
    ):
        assert expected in text
    assert not {"In", "favour", "Against", "Approved", "Quorum", "MINUTA"} & set(text.split())
    assert Mail.objects.filter(body__contains=ata.get_absolute_url()).count() == 3


@needs_poppler
@pytest.mark.parametrize(
    ("opened", "words"),
    [(True, "deixou de existir antes do encerramento"), (False, "a reunião não foi instalada")],
)
def test_a_meeting_without_quorum_has_an_ata(committee, open_meeting, opened, words):
    for member in committee.members:
        meetings.attendance_mark(actor=member, meeting=open_meeting, present=False)
    if not opened:
        Meeting.objects.update(opened_at=None)
    meetings.meeting_close(actor=committee.secretary, meeting=open_meeting)

    ata = issue(committee, open_meeting)

    assert words in text_of(ata.file.read())
    assert (ata.signers, ata.status) == ([], "sealed")


@needs_poppler
def test_a_preview_is_marked_and_stores_nothing(client, committee, ended):
    client.force_login(committee.secretary)
    events = AuditEvent.objects.count()

    text = text_of(client.get(url("atas:preview", ended)).content)

    assert "Minuta para conferência" in text
    assert not Ata.objects.exists() and not StoredFile.objects.exists()
    assert AuditEvent.objects.count() == events


def test_only_the_secretary_issues_once_and_after_the_end(
    client, committee, open_meeting, short_pdfs
):
    with pytest.raises(Refused, match="once it has ended"):
        issue(committee, open_meeting)
    meeting = meetings.meeting_close(actor=committee.secretary, meeting=open_meeting)
    with pytest.raises(NotAllowed):
        ata_issue(actor=committee.chair, meeting=meeting)
    assert selectors.to_issue(committee.secretary) == [meeting]
    assert selectors.to_issue(committee.chair) == []
    client.force_login(committee.secretary)

    page = client.post(url("atas:issue", meeting), follow=True)

    assert "Waiting for signatures" in page.text
    assert selectors.to_issue(committee.secretary) == []
    with pytest.raises(Refused, match="already issued"):
        issue(committee, meeting)


def test_people_who_left_block_nothing(committee, ended, short_pdfs):
    gone = [committee.secretary.pk, committee.members[2].pk]
    User.objects.filter(pk__in=gone).update(is_active=False)
    ended.refresh_from_db()

    ata = ata_issue(actor=committee.chair, meeting=ended)

    assert [signer["name"] for signer in ata.signers] == ["marta", "mauro"]


def test_nobody_is_awaited_who_lost_the_role_that_signing_needs(committee, ended, short_pdfs):
    User.objects.filter(pk=committee.members[2].pk).update(roles=["reader"])

    ata = ata_issue(actor=committee.secretary, meeting=ended)

    assert [signer["name"] for signer in ata.signers] == ["marta", "mauro"]


def test_a_failure_is_recorded_and_a_retry_renders_once(client, committee, ended, short_pdfs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(document, "render", lambda ata: 1 / 0)
        ata = issue(committee, ended)
    client.force_login(committee.secretary)
    assert "ZeroDivisionError" in client.get(ata.get_absolute_url()).text
    assert client.get(url("atas:download", ata)).status_code == 404
    typed = {"correction_text": "Onde se lê 1, leia-se 2.", "preview": "1"}
    refusal = client.post(url("atas:correct", ata), typed).text
    assert "is not ready yet" in refusal and "leia-se 2." in refusal
    assert selectors.to_issue(committee.secretary) == [ended]

    client.post(url("atas:retry", ata))
    ata_render(ata.pk)

    assert client.get(url("atas:download", ata)).content == StoredFile.objects.get().read()
    with pytest.raises(Refused, match="already prepared"):
        ata_retry(actor=committee.secretary, ata=ata)
    assert list(integrity.verify())


def test_compliance_attests_a_sealed_ata_that_it_did_not_sign(client, committee, issued, person):
    officer, signer = person("compliance"), committee.members[2]
    with pytest.raises(Refused, match="Only a sealed ata"):
        ata_attest(actor=officer, ata=issued)
    ata = signed_by_all(committee, issued)
    with pytest.raises(NotAllowed):
        ata_attest(actor=signer, ata=ata)
    signer.roles.append("compliance")
    with pytest.raises(Refused, match="You signed"):
        ata_attest(actor=signer, ata=ata)
    client.force_login(officer)
    assert listed(client, url("atas:list"), "Ata", status="unattested") == [str(ata)]

    submit(client, url("atas:attest", ata), remarks="<i>Lida</i>")

    assert "&lt;i&gt;Lida" in client.get(ata.get_absolute_url()).text
    assert not selectors.to_attest()
    with pytest.raises(Refused, match="already attested"):
        ata_attest(actor=officer, ata=ata)


@needs_poppler
def test_a_correction_is_a_new_ata_that_carries_the_earlier_ones(
    client, committee, sealed, monkeypatch
):
    client.force_login(committee.secretary)
    submit(client, url("atas:correct", sealed), correction_text="Leia-se Sala 2.")
    again = submit(client, url("atas:correct", sealed), correction_text="Leia-se Sala 2.")
    assert "already corrected" in again.text

    second = issue(committee, sealed.meeting, correction_text="Leia-se 10h.")

    assert (second.corrects.corrects, second.status) == (sealed, "signing")
    assert str(second).endswith("-R2") and not second.signatures.exists()
    monkeypatch.undo()
    assert "Retificação 1. Leia-se Sala 2. Retificação 2. Leia-se 10h." in text_of(
        document.render(second)
    )


@needs_poppler
def test_export_writes_the_sealed_atas_and_poppler_accepts_them(
    committee, sealed, settings, tmp_path
):
    issue(committee, sealed.meeting, correction_text="Not signed yet")
    with pytest.raises(CommandError, match="--output"):
        call_command("export", "minutes")

    call_command("export", "minutes", output=tmp_path / "out")

    [file] = (tmp_path / "out").iterdir()
    assert file.read_bytes() == sealed.file.read()

    def valid():
        report = subprocess.run(["pdfsig", "-nocert", file], capture_output=True, text=True)
        return report.stdout.count("Signature is Valid")

    assert valid() == 4
    file.write_bytes(file.read_bytes().replace(b"%PDF-1.7", b"%PDF-1.6"))
    assert valid() == 0
    (settings.MEDIA_ROOT / sealed.file.path).write_bytes(file.read_bytes())
    with pytest.raises(CommandError, match="was altered"):
        call_command("export", "minutes", output=tmp_path / "out")


def test_export_names_an_ata_that_was_disposed_of_and_writes_the_others(
    committee, sealed, short_pdfs, tmp_path, capsys
):
    kept = signed_by_all(committee, issue(committee, sealed.meeting, correction_text="A name"))
    unguard()
    StoredFile.objects.filter(pk=sealed.file.pk).update(disposed_at=timezone.now())

    call_command("export", "minutes", output=tmp_path / "out")

    assert [file.read_bytes() for file in (tmp_path / "out").iterdir()] == [kept.file.read()]
    assert f"{sealed} is left out" in capsys.readouterr().err


def test_the_public_manual_names_the_ata_but_links_to_no_private_page(
    client, committee, open_meeting, short_pdfs
):
    content, since = house_style("pic"), timezone.localdate()
    policy = policy_draft(
        actor=committee.secretary, content=content, reason="Confidential", effective_from=since
    )
    proposal = put_to_vote(committee, open_meeting, policy=policy)
    for member in committee.members:
        voting.vote_cast(actor=member, proposal=proposal, choice="yes")
    meetings.meeting_close(actor=committee.secretary, meeting=open_meeting)
    ata = signed_by_all(committee, issue(committee, open_meeting))
    manual_set_public(actor=committee.admin, public=True)

    page = client.get(url("manual:manual")).text.partition("<main")[2]

    assert str(ata) in page and "Confidential" not in page
    assert set(re.findall(r'href="(/\w*)', page)) == {"/manual"}
    client.force_login(committee.chair)
    assert ata.get_absolute_url() in client.get(url("manual:manual")).text


def unguard():
    """As the database's owner could, having checked that all is well until then."""
    assert list(integrity.verify())
    connection.check_constraints()
    triggers.remove()


def relink(events):
    """Give these events a flawless chain of their own."""
    head = AuditHead(pk=1)
    for event in events:
        event.previous_hash = head.hash
        event.hash = audit.event_hash(event)
        event.save()
        head.number, head.hash = event.pk, event.hash
    AuditEvent.objects.filter(pk__gt=head.number).delete()
    head.save()


def test_rows_changed_in_the_database_are_caught(committee, sealed, person):
    ata_attest(actor=person("compliance"), ata=sealed, remarks="With reservations")
    unguard()
    first = Signature.objects.filter(position=1)
    for rows, change in (
        (Ata.objects.all(), {"signers": sealed.signers[:2]}),
        (Ata.objects.all(), {"status": "signing"}),
        (Ata.objects.all(), {"original_id": sealed.file.pk}),
        (first, {"signer_id": committee.admin.pk}),
        (first, {"fingerprint": "0" * 64}),
        (Attestation.objects.all(), {"remarks": ""}),
    ):
        before = rows.values(*change).get()
        rows.update(**change)
        with pytest.raises(integrity.Altered, match=f"{sealed} was altered"):
            list(integrity.verify())
        rows.update(**before)
    Attestation.objects.all().delete()
    with pytest.raises(integrity.Altered, match=f"{sealed} was altered"):
        list(integrity.verify())


def test_a_rewritten_chain_is_caught_even_with_the_atas_row_made_to_match(sealed):
    unguard()
    events = list(AuditEvent.objects.order_by("pk"))
    events[0].actor_name = "Someone else"
    relink(events)
    forged = events[sealed.head_number - 1].hash
    Ata.objects.update(head_hash=forged)
    for event in events:
        event.data = event.data.replace(sealed.head_hash, forged)
    relink(events)

    with pytest.raises(integrity.Altered, match=f"cut or rewritten.*{sealed}"):
        list(integrity.verify())


def test_a_cut_tail_is_caught_even_with_the_ata_cut_too(sealed):
    unguard()
    for model in (Signature, Ata, StoredFile):
        model.objects.all().delete()
    relink(AuditEvent.objects.filter(pk__lte=sealed.head_number).order_by("pk"))

    with pytest.raises(integrity.Altered, match="a sealed ata that the database lacks"):
        list(integrity.verify())


@needs_poppler
def test_a_long_before_and_after_leaves_no_page_blank(committee, open_meeting):
    policy = policy_draft(
        actor=committee.secretary,
        content=house_style("comite"),
        reason="Outro estilo",
        effective_from=date(2030, 1, 2),
    )
    proposal = put_to_vote(committee, open_meeting, policy=policy)
    for member in committee.members:
        voting.vote_cast(actor=member, proposal=proposal, choice="no")
    meetings.meeting_close(actor=committee.secretary, meeting=open_meeting)
    text = text_of(issue(committee, open_meeting).file.read())
    assert "Antes e depois Item Antes Depois" in text
