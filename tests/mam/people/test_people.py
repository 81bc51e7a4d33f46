import pytest
from django.test import Client
from django.utils import timezone

from mam.core import accounts
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent, Installation, User
from tests.conftest import PASSWORD
from tests.pages import listed, query_count, submit, url

NEW_PASSWORD = "another-long-password"
NEWCOMER = {
    "username": "bia",
    "first_name": "Beatriz Fictícia",
    "roles": ["member", "analyst"],
    "password1": NEW_PASSWORD,
    "password2": NEW_PASSWORD,
}


@pytest.fixture
def admin(client, person):
    user = person("admin", username="adm")
    client.force_login(user)
    return user


def test_an_added_person_can_log_in_and_has_a_history(client, admin):
    submit(client, url("people:new"), **NEWCOMER)
    bia = User.objects.get(username="bia")
    assert Client().login(username="bia", password=NEW_PASSWORD)
    submit(client, url("people:edit", bia), roles=["reader"], reason="Moved desks")
    latest = client.get(bia.get_absolute_url()).context["versions"][0]
    assert (latest.who, latest.reason) == (admin, "Moved desks")
    assert [(c.before, c.after) for c in latest.changes] == [
        ("Risk analyst, Committee member", "Reader")
    ]
    assert listed(client, url("people:list"), "user name", q="ficticia", role="reader") == ["bia"]


@pytest.mark.parametrize(
    "change",
    [
        {"username": "ADM"},
        {"username": "Sistema"},
        {"roles": []},
        {"password2": "different"},
        {"password1": "123", "password2": "123"},
    ],
)
def test_a_bad_newcomer_is_refused(client, admin, change):
    assert submit(client, url("people:new"), **NEWCOMER | change).context["form"].errors
    assert User.objects.count() == 1


def test_deactivating_ends_access_until_reactivated(client, admin, analyst):
    other = Client()
    other.force_login(analyst)
    submit(client, url("people:deactivate", analyst), reason="Left")
    assert other.get(url("instruments:assets")).status_code == 302
    submit(client, url("people:reactivate", analyst), reason="Back")
    assert other.login(username="ana", password=PASSWORD)


def test_the_last_active_administrator_stays(admin, person):
    User.objects.system()
    second = person("admin")
    accounts.person_set_active(actor=admin, person=second, active=False, reason="Left")
    with pytest.raises(Refused, match="last active administrator"):
        accounts.person_set_active(actor=admin, person=admin, active=False, reason="Leaving")
    with pytest.raises(Refused, match="last active administrator"):
        accounts.person_change(actor=admin, person=admin, roles=["reader"], reason="Moving")


def test_the_system_account_is_not_editable(client, admin):
    system = User.objects.system()
    for name in ("edit", "deactivate", "set_password"):
        assert client.get(url(f"people:{name}", system)).status_code == 404
    with pytest.raises(Refused, match="system account"):
        accounts.password_set(actor=admin, person=system, password=NEW_PASSWORD)


def test_only_an_administrator_sets_anothers_password(client, admin, analyst):
    with pytest.raises(NotAllowed):
        accounts.password_set(actor=analyst, person=admin, password=NEW_PASSWORD)
    typed = {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}
    submit(client, url("people:set_password", analyst), **typed)
    assert Client().login(username="ana", password=NEW_PASSWORD)
    assert AuditEvent.objects.values_list("actor", "data").get() == (admin.pk, "{}")


def test_an_administrators_own_password_needs_the_old_one_too(client, admin):
    typed = {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}
    answer = client.post(url("people:set_password", admin), typed)
    assert Client().login(username="adm", password=PASSWORD)
    assert answer.url == url("people:password")


def test_anyone_changes_their_own_password_and_stays_logged_in(client, person):
    client.force_login(person("reader", username="leo"))
    address = url("people:password")
    typed = {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}
    assert submit(client, address, old_password="wrong", **typed).status_code == 200
    submit(client, address, old_password=PASSWORD, **typed)
    assert client.get(address).status_code == 200
    assert Client().login(username="leo", password=NEW_PASSWORD)


def test_the_institution_is_named(client, admin):
    address = url("people:institution")
    submit(client, address, name="DTVM Fictícia", cnpj="11.222.333/0001-81", reason="Set-up")
    assert Installation.get().cnpj == "11222333000181"
    assert "Set-up" in client.get(address).text


def test_logins_reach_the_trail_without_what_was_typed(client, analyst):
    for username, password in (("ana", "wrong"), ("my-secret", "ana"), ("ana", PASSWORD)):
        client.post(url("login"), {"username": username, "password": password})
    trail = url("trail:events")
    assert listed(client, trail, "action") == ["Logged in", "Login failed", "Login failed"]
    assert listed(client, trail, "subject", action="core.user.login_failed") == [None, "ana"]
    assert listed(client, trail, "number", q="my-secret") == []
    assert listed(client, trail, "number", actor=analyst.pk, until=timezone.localdate()) == [3]
    assert listed(client, trail, "number", until="01/01/2020") == []
    for event in AuditEvent.objects.all():
        assert event.hash in client.get(url("trail:event", event)).text
    queries = query_count(client, trail)
    accounts.login_record(person=analyst, address="")
    assert query_count(client, trail) == queries
