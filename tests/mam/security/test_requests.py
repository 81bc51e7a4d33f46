"""Rates, sizes, headers, downloads, and what a role may see of a CPF."""

import os
import subprocess
import sys
import uuid
from contextlib import suppress
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db.models import Max
from django.urls import get_resolver, resolve

from committee.atas.services import ata_issue
from committee.meetings.agenda import attachment_add
from committee.meetings.services import meeting_close
from mam.core import limits, pdf
from mam.core.errors import Refused
from mam.core.models import AuditEvent, StoredFile
from mam.core.roles import STAFF, Role, with_auditors
from mam.core.tokens import token_create
from mam.core.web.access import roles_of
from mam.security import rates
from marketdata.models import Quote
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.policies.services import policy_draft
from tests.committee.voting import opened, vote
from tests.made_up import load
from tests.mam.test_routes import BY_TOKEN, PUBLIC, walk
from tests.mam.trail.decided import *  # noqa: F403
from tests.marketdata.fetching.stand_ins import stand_in
from tests.pages import listed, url

PAGE = b"<html><script>document.title = 'ran'</script></html>"


@pytest.fixture
def fresh_counts(settings, tmp_path, wait):
    settings.DATA_DIR = tmp_path


@pytest.mark.parametrize(
    ("limit", "method", "address"),
    [
        ("LOGINS", "post", "/login/"),
        ("LOGINS", "post", "/password/forgotten/"),
        ("VERIFICATIONS", "post", "/verify/"),
        ("VERIFICATIONS", "get", "/verify/?code=1"),
        ("UPLOADS", "post", "/files/upload/"),
        ("UPLOADS", "post", "/api/v1/files"),
        ("API_CALLS", "get", "/api/v1/decisions"),
    ],
)
def test_a_rate_holds_for_its_minute(
    fresh_counts, wait, analyst_client, monkeypatch, limit, method, address
):
    monkeypatch.setattr(limits, f"{limit}_A_MINUTE", 2)
    send = getattr(analyst_client, method)
    wait(seconds=20)
    assert [send(address).get("Retry-After") for _ in range(3)] == [None, None, "40"]
    refusal = send(address)
    assert refusal.status_code == 429
    assert "Try again in 40 s" in refusal.text
    wait(seconds=40)
    assert send(address).status_code != 429


def test_one_networks_rate_leaves_the_others_alone(fresh_counts, client, db, monkeypatch):
    monkeypatch.setattr(limits, "LOGINS_A_MINUTE", 1)
    senders = ("192.0.2.1", "192.0.2.2", "2001:db8::1", "2001:db8::2")
    statuses = [client.post("/login/", REMOTE_ADDR=one).status_code for one in senders]
    assert statuses == [200, 200, 200, 429]


@pytest.mark.parametrize("store", ["file", pytest.param("redis", marks=pytest.mark.services)])
def test_processes_share_their_counts(store, settings, tmp_path):
    settings.DATA_DIR, key = tmp_path, uuid.uuid4().hex
    settings.REDIS_URL = os.environ["REDIS_URL"] if store == "redis" else ""
    script = f"from mam.security import rates; [rates._count('{key}', 1) for _ in range(50)]"
    variables = os.environ | {
        "DJANGO_SETTINGS_MODULE": "mam.settings",
        "MAM_DATA_DIR": str(tmp_path),
        "REDIS_URL": settings.REDIS_URL,
    }
    others = [subprocess.Popen([sys.executable, "-c", script], env=variables) for _ in range(2)]
    assert [other.wait() for other in others] == [0, 0]
    assert rates._count(key, 1) == 101
    assert (tmp_path / "rates.sqlite3").exists() == (store == "file")


def test_a_large_request_is_refused_unread(client, analyst):
    def claim(address, megabytes):
        return client.post(address, CONTENT_LENGTH=str(megabytes * limits.MB))

    assert claim("/verify/", 52).status_code == 413
    assert claim("/api/v1/files", 1025).json()["erro"] == "pedido_grande_demais"
    client.force_login(analyst)
    assert "larger than 1024 MB" in claim("/files/upload/", 1025).text


def test_a_page_is_neither_cached_nor_framed_nor_given_inline_code(analyst_client):
    headers = analyst_client.get("/").headers
    assert "no-store" in headers["Cache-Control"]
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert (headers["X-Frame-Options"], headers["Referrer-Policy"]) == ("DENY", "same-origin")
    assert "camera=()" in headers["Permissions-Policy"]


def pages():
    routes = walk(get_resolver().url_patterns)
    return [(n, u) for n, u in routes if n not in PUBLIC and not n.startswith(BY_TOKEN)]


@pytest.mark.django_db(transaction=True, reset_sequences=True)
def test_stored_bytes_leave_only_as_inert_downloads_to_the_right_roles(
    committee, open_meeting, client, person, analyst, short_pdfs
):
    """Each kind of upload is the first of its table, so the routes' sample ids name them."""
    attachment_add(actor=committee.secretary, meeting=open_meeting, name="a.html", data=PAGE)
    load(f"contribuidor;desde\n{PAGE.decode()};02/01/2025", name="b.html")
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
        FICT11;DEBENTURE;Fictícia S.A.;12/08/2024;12/08/2027;1000;PRE;10
    """)
    client.force_login(analyst)
    offered = client.get(url("quotes:quote_add")).context["form"].fields["contributor"].choices
    typed = {"contributor": offered[-1][0], "asset": "FICT11", "day": "11/02/2025", "rate": "12,5"}
    typed |= {"channel": "email", "attachment": SimpleUploadedFile("c.svg", PAGE, "image/svg+xml")}
    answer = client.post(url("quotes:quote_add"), typed)
    assert Quote.objects.exists(), answer.context["form"].errors
    stored = {file.read() for file in StoredFile.objects.all()}

    client.force_login(person(*STAFF))
    found = {name: (at, got) for name, at in pages() if (got := client.get(at)).content in stored}
    assert len(found) == 4, found
    for name, (address, response) in found.items():
        assert response["Content-Disposition"].startswith("attachment"), name
        assert response["Content-Type"] == "application/octet-stream", name
        assert response["X-Content-Type-Options"] == "nosniff", name
        assert response["Content-Security-Policy"].startswith("sandbox;"), name
        assert "no-store" in response["Cache-Control"], name
        allowed = roles_of(resolve(address).func)
        assert set(allowed) <= STAFF, name
        for role in set(Role) - set(with_auditors(allowed)):
            client.force_login(person(role))
            assert client.get(address).status_code == 403, name
        client.logout()
        assert client.get(address).status_code == 302, name


@pytest.mark.parametrize(
    "markup",
    [
        '<img src="{0}">',
        "<style>@import url({0});</style>",
        '<p style="background: url({0})">x</p>',
        '<svg width="9" height="9"><image href="{0}" width="9" height="9"/></svg>',
    ],
)
def test_a_pdf_asks_no_server_for_anything(markup):
    with stand_in() as server:
        with suppress(Refused):
            pdf.from_html(markup.format(f"{server.address}/picture"))
        assert not server.asked


@pytest.mark.django_db(transaction=True, reset_sequences=True)
def test_a_debtors_cpf_is_whole_only_for_analysts_and_compliance(
    tasks_run, committee, open_meeting, short_pdfs, client, person, settings, tmp_path
):
    settings.MEDIA_ROOT = tmp_path / "files"
    author, first = committee.secretary, AuditEvent.objects.aggregate(n=Max("pk"))["n"]
    terms = {"actor": author, "reason": "Late", "effective_from": date(2025, 2, 11)}
    policy = policy_draft(content=ProvisionOverride(debtor="111.444.777-35", percent=1), **terms)
    content = ProvisionOverride(debtor="529.982.247-25", percent=1)
    policy = policy_draft(content=content, draft=policy, **terms)
    vote(opened(open_meeting, policy=policy), committee.members, "yes", "yes", "yes")
    ata_issue(actor=author, meeting=meeting_close(actor=author, meeting=open_meeting))
    copy = f"{url('pricing:policy_new', policy.kind)}?from={policy.pk}"
    addresses = [address for _name, address in pages()] + [copy, policy.get_absolute_url()]
    addresses += [url("trail:event", event) for event in AuditEvent.objects.filter(pk__gt=first)]
    addresses += [url("trail:history", "pricing.policy", policy), "/api/v1/decisions"]

    def showing(text, *roles):
        user = person(*roles)
        client.force_login(user)
        headers = {
            "Authorization": f"Bearer {token_create(actor=user, name='T', role=roles[0])[1]}"
        }
        answers = {address: client.get(address, headers=headers) for address in addresses}
        plain = {at: got.getvalue().replace(b".", b"") for at, got in answers.items()}
        return [{at for at, body in plain.items() if one in body} for one in text]

    whole, earlier, masked = showing([b"529982247", b"111444777", b"***982247"], "member", "admin")
    assert whole == earlier == set()
    assert {"/api/v1/decisions", policy.get_absolute_url(), url("atas:ata", 1)} <= masked
    for page, column in (("pricing:policies", "Policy"), ("trail:events", "number")):
        assert listed(client, url(page), column, q="529982") == []
    addresses = [copy, "/api/v1/decisions"]
    assert showing([b"529982247"], "analyst") == [set(addresses)]
