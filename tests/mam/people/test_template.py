"""The `usuarios` template, the invitations that it sends, and voiding it."""

import re
from datetime import date, timedelta
from io import StringIO

import pytest
import time_machine
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.db import transaction
from django.test import Client
from django.utils import timezone

from committee.models import Mail, Seat, Term
from instruments.models import Firm, Fund
from mam.core import accounts, tokens
from mam.core.batches import batch_void
from mam.core.errors import NotAllowed, Refused
from mam.core.importing import import_file
from mam.core.models import AuditEvent, Batch, Invitation, StoredFile, UploadPart, User
from mam.core.reading import BadFile
from mam.core.scopes import Scope
from mam.operations.logs import hidden
from mam.people import entries, invitations
from mam.security import resets
from marketdata.fetching.inbox import inbox_sweep
from tests.pages import url

HEADER = "usuario;nome;email;papel"
JOAO = "joao;João da Silva;joao@example.test;analista"
NEW = {"new_password1": "chosen-by-joao-1", "new_password2": "chosen-by-joao-1"}


@pytest.fixture
def admin(person):
    return person("admin", username="adriana")


@pytest.fixture
def admin_client(admin):
    client = Client()
    client.force_login(admin)
    return client


@pytest.fixture
def send(admin, django_capture_on_commit_callbacks):
    def run(*rows, header=HEADER):
        with django_capture_on_commit_callbacks(execute=True):
            return import_file(actor=admin, name="u.csv", data=sheet(*rows, header=header))

    return run


def sheet(*rows, header=HEADER):
    return "".join(f"{line}\n" for line in (header, *rows)).encode()


def named(username):
    return User.objects.get(username=username)


def link_in(text):
    return re.search(r"/invitation/[\w-]+/", text)[0]


def opens(link):
    return "new_password1" in Client().get(link).text


def texts(notes):
    return [str(note) for note in notes.kept]


def test_the_house_file_goes_in_by_command(db, shared_data):
    path = shared_data.parent / "cases/house/brought/usuarios.csv"
    call_command("import_files", path, stdout=StringIO())
    joao = named("joao")
    assert (joao.roles, joao.email, joao.has_usable_password()) == (
        ["analyst"],
        "j@example.com",
        False,
    )


def test_an_invitation_sets_a_password_once(send, client, mailoutbox):
    batch = send(JOAO).batch
    [letter] = mailoutbox
    link = link_in(letter.body)
    assert letter.to == ["joao@example.test"] and hidden(link) == "/invitation/***/"
    kept = [batch.report, *AuditEvent.objects.values(), *Mail.objects.values()]
    assert link.split("-")[-1][:-1] not in str(kept)
    assert not opens(link[:-2] + ("0/" if link[-2] != "0" else "1/"))
    assert opens(link)

    assert client.post(link, NEW).url == url("login")
    assert not opens(link)
    client.post(link, dict.fromkeys(NEW, "someone-else-2"))
    client.post(url("login"), {"username": "joao", "password": NEW["new_password1"]})
    assert client.get(url("files:upload")).status_code == 200


def test_nobody_is_invited_twice_or_before_the_commit(
    send, admin, mailoutbox, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks(execute=True), transaction.atomic():
        import_file(actor=admin, name="u.csv", data=sheet(JOAO))
        transaction.set_rollback(True)
    assert mailoutbox == []

    send(JOAO)
    assert send(JOAO).repeated
    send(JOAO, "rui;Rui;rui@example.test;membro")
    invitations.invitations_send()
    assert [letter.to for letter in mailoutbox] == [["joao@example.test"], ["rui@example.test"]]


def test_a_link_ends_with_time_a_new_link_or_a_new_address(send, admin_client, mailoutbox):
    send(JOAO)
    first = link_in(mailoutbox[0].body)
    with time_machine.travel(timezone.now() + timedelta(days=7, minutes=1)):
        assert not opens(first)
        resets.links_send("joao@example.test", "")
    assert len(mailoutbox) == 1

    second = link_in(admin_client.post(url("security:invite", named("joao")), {"show": ""}).text)
    assert (opens(first), opens(second)) == (False, True)

    send(JOAO.replace("joao@", "silva@"))
    assert mailoutbox[-1].to == ["silva@example.test"]
    assert (opens(second), opens(link_in(mailoutbox[-1].body))) == (False, True)


def test_an_invitation_waits_for_a_mail_server(send, settings, admin_client, mailoutbox):
    working = settings.EMAIL_BACKEND
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    report = send(JOAO, "rui;Rui;rui@example.test;membro").report
    assert report.warnings.kept == [invitations.NO_MAIL]
    assert admin_client.get(url("people:list")).text.count("Invitation not sent") == 2
    assert opens(link_in(admin_client.post(url("security:invite", named("rui"))).text))

    settings.EMAIL_BACKEND = working
    invitations.invitations_send()
    assert [letter.to for letter in mailoutbox] == [["joao@example.test"]]


def test_a_failed_invitation_is_shown_and_tried_again(send, admin_client, mailoutbox):
    def refuse(*args):
        raise OSError("mailbox full")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(invitations, "send_mail", refuse)
        send(JOAO)
    assert "mailbox full" in admin_client.get(url("people:person", named("joao"))).text
    with time_machine.travel(timezone.now() + invitations.RETRY_AFTER):
        invitations.invitations_send()
    assert len(mailoutbox) == 1


def test_the_form_invites_when_given_no_password(admin_client, tasks_run, mailoutbox):
    fields = {"username": "rui", "first_name": "Rui", "roles": "member"}
    assert "needs the person" in admin_client.post(url("people:new"), fields).text
    fields["email"] = "rui@example.test"
    admin_client.post(url("people:new"), fields | {"password2": "typed-only-once-1"})
    assert not User.objects.filter(username="rui").exists()
    admin_client.post(url("people:new"), fields)
    assert opens(link_in(mailoutbox[0].body))


def test_only_an_administrator_imports_people(
    admin, admin_client, person, client, settings, tmp_path
):
    data, both = sheet("eva;Eva;eva@example.test;administrador"), person("analyst", "admin")
    client.force_login(person("analyst"))
    page = client.post(
        url("files:upload"), {"uploads": SimpleUploadedFile("u.csv", data)}, follow=True
    )
    assert "Only an administrator" in page.text
    _token, secret = tokens.token_create(actor=both, name="t", role="analyst")
    answer = Client().post(
        url("api:v1:files"),
        {"arquivo": SimpleUploadedFile("u.csv", data)},
        headers={"Authorization": f"Bearer {secret}"},
    )
    assert "Only an administrator" in answer.text
    settings.INBOX_DIR, settings.INBOX_QUIET_SECONDS = tmp_path, 0
    (tmp_path / "u.csv").write_bytes(data)
    assert [one.result for one in inbox_sweep(actor=User.objects.system())] == ["refused"]
    with pytest.raises(BadFile, match="Only a risk analyst"):
        import_file(actor=admin, name="i.csv", data=b"serie;data;valor\nCDI;10/02/2025;13,15\n")
    assert not Batch.objects.exists()

    admin_client.post(url("files:people"), {"uploads": SimpleUploadedFile("u.csv", data)})
    assert named("eva").roles == ["admin"]
    batch = Batch.objects.get()
    for route in ("files:void", "files:again", "files:download"):
        assert client.get(url(route, batch)).status_code == 403
    with pytest.raises(NotAllowed):
        batch_void(actor=person("analyst"), batch=batch, reason="x")


@pytest.mark.parametrize(
    "header", [f"{HEADER};Senha inicial", f"{HEADER};userPassword", "login;a;b;c;pwd"]
)
def test_a_file_with_passwords_is_kept_nowhere(admin_client, header):
    upload = SimpleUploadedFile("u.csv", sheet(f"{JOAO};hunter2", header=header))
    page = admin_client.post(url("files:people"), {"uploads": upload}, follow=True).text
    assert "Passwords are never imported" in page and "hunter2" not in page
    assert not default_storage.exists(UploadPart.objects.get().path)
    assert not StoredFile.objects.exists() and not Invitation.objects.exists()


def test_roles_and_limits_are_read_and_changes_reported(send, analyst):
    funds = b"fundo;gestor\nAlfa, FIC;Gestora Um\nBeta;Gestora Dois\nGama;Gestora Dois\n"
    import_file(actor=analyst, name="f.csv", data=funds)
    ids = dict(Fund.objects.values_list("name", "pk"))
    until = timezone.localdate() + timedelta(days=30)
    report = send(
        "a;A;a@example.test;Committee member and Compliance;;;;;",
        "b;B;b@example.test;leitora;Alfa, FIC | beta;;;;",
        "c;C;c@example.test;reader;;Gestora Dois;;;",
        f"d;D;d@example.test;auditor;;;01/01/2025;31/12/2025;{until}",
        "e;E;e@example.test;leitor;;;;;",
        header="Login;Name;E-mail;Roles;fundos;gestor;periodo_inicio;periodo_fim;acesso_ate",
    ).report
    assert named("a").roles == ["member", "compliance"]
    assert named("b").scope == Scope.of_funds([ids["Alfa, FIC"], ids["Beta"]], [])
    assert named("c").scope == Scope.of_funds([], [Firm.objects.get(name="Gestora Dois").pk])
    assert (named("d").period_end, named("d").access_until) == (date(2025, 12, 31), until)
    [warning] = texts(report.warnings)
    assert warning.startswith("Row 6") and "every fund" in warning

    report = send("A;A;;membro/analista", "b;B;;leitor", "d;D;;auditor").report
    assert texts(report.changes) == ["a, papel: membro, compliance → analista, membro"]
    assert not named("b").all_funds
    report = send("b;B;;leitor;todos", header=f"{HEADER};fundos").report
    assert texts(report.changes) == ["b, fundos: Alfa, FIC | Beta → todos"]


def test_faults_name_their_cell_and_store_nothing(send, person, admin):
    seat = Seat.objects.create(office="risk", title="Risco", since=date(2020, 1, 1))
    Term.objects.create(seat=seat, person=person("member", username="bia"), since=seat.since)
    cases = {
        "x;X;x@example.test;gerente;": ("papel", "not one of"),
        "x y;X;x@example.test;membro;": ("usuario", "no user name"),
        "Sistema;X;x@example.test;membro;": ("usuario", "system account"),
        "JOAO;X;x@example.test;membro;": ("usuario", "same person"),
        "x;X;x@;membro;": ("email", "not an e-mail"),
        "x;X;;membro;": ("email", "needs the person"),
        "x;X;BIA@example.test;membro;": ("email", "bia has this e-mail"),
        "x;X;x@example.test;leitor;Fundo Nenhum": ("fundos", "not registered"),
        "x;X;x@example.test;auditor;": ("periodo_inicio", "An auditor needs"),
        "bia;Bia;;analista;": ("papel", "holds the seat Risco"),
        "adriana;Adriana;;analista;": ("papel", "last active administrator"),
    }
    for row, (column, cause) in cases.items():
        with pytest.raises(BadFile) as refusal:
            send("joao;João;joao@example.test;administrador;", row, header=f"{HEADER};fundos")
        fault = refusal.value.problems[0]
        assert (fault.row, fault.column) == (3, column) and cause in str(fault.cause), row
    assert not Batch.objects.exists() and not User.objects.filter(username="joao").exists()


def test_a_leaver_stays_out(send, admin, analyst):
    accounts.person_set_active(actor=admin, person=analyst, active=False, reason="Saiu")
    assert "is deactivated" in texts(send("ana;Ana;;administrador").report.warnings)[0]
    assert (named("ana").is_active, named("ana").roles) == (False, ["analyst"])


def test_voiding_undoes_the_file_and_a_corrected_one_follows(
    send, admin, admin_client, analyst, person, mailoutbox
):
    rui = person("reader", username="rui")
    batch = send(JOAO, "ana;Ana;;administrador", "rui;Rui;;membro").batch
    accounts.person_change(actor=admin, person=rui, roles=["compliance"], reason="Mudou")
    listed = [[name for name, _ in one.links] for one in entries.consequences(batch)]
    assert listed == [["João da Silva"], ["Ana"], ["Rui"]]

    admin_client.post(url("files:void", batch), {"reason": "Arquivo errado"})
    assert not named("joao").is_active
    assert (named("ana").roles, named("rui").roles) == (["analyst"], ["compliance"])

    send(JOAO)
    assert [opens(link_in(letter.body)) for letter in mailoutbox] == [False, True]
    call_command("verify_audit", stdout=StringIO())


def test_two_files_are_undone_in_either_order(send, admin, analyst):
    for order in (slice(None), slice(None, None, -1)):
        batches = [send(f"ana;Ana;;{role}").batch for role in ("membro", "administrador")]
        for batch in batches[order]:
            batch_void(actor=admin, batch=batch, reason="Errado")
        assert named("ana").roles == ["analyst"]


def test_voiding_keeps_a_seated_member_and_the_last_administrator(send, admin):
    batch = send("bia;Bia;bia@example.test;membro", "eva;Eva;eva@example.test;admin").batch
    seat = Seat.objects.create(office="risk", title="Risco", since=date(2020, 1, 1))
    Term.objects.create(seat=seat, person=named("bia"), since=seat.since)
    with transaction.atomic():
        accounts.person_set_active(actor=admin, person=admin, active=False, reason="Saiu")
        with pytest.raises(Refused, match="last active administrator"):
            batch_void(actor=named("eva"), batch=batch, reason="Errado")
        transaction.set_rollback(True)
    batch_void(actor=admin, batch=batch, reason="Errado")
    assert (named("bia").is_active, named("eva").is_active) == (True, False)
