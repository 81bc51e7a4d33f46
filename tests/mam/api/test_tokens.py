import re
from datetime import timedelta

import pytest
from django.utils import timezone

from mam.core import accounts
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent, Token, User
from mam.core.tokens import token_create, token_revoke
from tests.mam.api.conftest import program
from tests.pages import url

DAYS = "/api/v1/days"


def test_a_token_is_shown_once_and_stored_nowhere(analyst_client):
    page = analyst_client.post(url("api:tokens"), {"name": "Back office", "role": "reader"})
    (secret,) = re.findall(r"mam_[\w-]{43}", page.text)

    assert "no-store" in page["Cache-Control"]
    assert secret not in analyst_client.get(url("api:tokens")).text
    assert secret not in str([*Token.objects.values(), *AuditEvent.objects.values()])
    assert Token.objects.get().last_used_at is None
    assert program(secret).get(DAYS).status_code == 200
    assert Token.objects.get().last_used_at
    analyst_client.post(url("api:tokens"), {"name": "Back office", "role": "reader"})
    assert Token.objects.count() == 1


def test_a_token_has_no_more_power_than_its_owner(analyst, reader):
    with pytest.raises(NotAllowed):
        token_create(actor=analyst, name="Too much", role="admin")
    assert reader.post("/api/v1/files").status_code == 403
    assert reader.get(url("pricing:prices")).status_code == 302
    assert User.objects.get(pk=analyst.pk).roles == ["analyst"]


def test_the_owner_or_an_administrator_revokes(client, person, analyst, reader, sender):
    first, second = Token.objects.order_by("pk")
    stranger, admin = person("compliance"), person("admin")
    client.force_login(stranger)
    assert client.post(url("api:token_revoke", first)).status_code == 404
    with pytest.raises(NotAllowed):
        token_revoke(actor=stranger, token=first)

    for actor, token, holder in ((analyst, first, reader), (admin, second, sender)):
        assert holder.get(DAYS).status_code == 200
        client.force_login(actor)
        client.post(url("api:token_revoke", token))
        assert holder.get(DAYS).status_code == 401
        event = AuditEvent.objects.latest("pk")
        assert (event.action, event.actor) == ("core.token.revoked", actor)
        client.force_login(stranger)
        assert token.name in client.get(url("trail:event", event)).text


def test_losing_the_role_or_the_account_ends_a_token_for_good(person, analyst, reader, sender):
    change = {"actor": person("admin"), "person": analyst, "reason": "Moved"}
    accounts.person_change(roles=["member"], **change)
    accounts.person_change(roles=["analyst"], **change)
    assert (sender.get(DAYS).status_code, reader.get(DAYS).status_code) == (401, 200)
    accounts.person_set_active(active=False, **change)
    accounts.person_set_active(active=True, **change)
    assert reader.get(DAYS).status_code == 401


def test_a_token_works_through_its_last_day(analyst, monkeypatch):
    today, later = timezone.localdate(), timezone.now() + timedelta(days=1)
    holder = program(token_create(actor=analyst, name="A", role="reader", valid_until=today)[1])
    assert holder.get(DAYS).status_code == 200
    monkeypatch.setattr(timezone, "now", lambda: later)
    assert holder.get(DAYS).status_code == 401
    with pytest.raises(Refused, match="in the past"):
        token_create(actor=analyst, name="B", role="reader", valid_until=today)


def test_the_docs_describe_every_route(analyst_client):
    paths = analyst_client.get(url("api:openapi")).json()["paths"]
    page = analyst_client.get(url("api:docs")).text
    assert {"/api/v1/prices", "/api/v1/quotes"} <= set(paths)
    for text in (*paths, "itens[].pu_calculado", "cotacoes[].taxa", "arquivo"):
        assert text in page


def test_the_export_has_ones_own_tokens_and_nothing_of_their_secrets(
    analyst_client, analyst, person
):
    token, secret = token_create(actor=analyst, name="Mine", role="reader")
    token_create(actor=person("admin"), name="Another's", role="reader")
    (row,) = analyst_client.get(url("api:tokens"), {"export": "json"}).json()
    assert (row["Name"], row["Role"], row["Status"]) == ("Mine", "Reader", "In force")
    assert not {secret, token.sha256, token.ending} & set(row.values())
