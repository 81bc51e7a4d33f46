"""The lockout, password resets, and the end of sessions."""

import re

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction
from django.test import Client

from committee.models import Mail
from mam.core import accounts, limits
from mam.core.errors import Refused
from mam.core.signing.keys import personal_key_unlock
from tests.conftest import PASSWORD
from tests.mam.security.conftest import actions, is_in, log_in
from tests.pages import listed, submit, url

NEW = "another-long-password"


def guess(client, times, username="ana"):
    return [log_in(client, username, "wrong") for _ in range(times)][-1]


def notices(response):
    return re.findall(r'class="notice[^>]*>([^<]+)', response.text)


def test_five_wrong_passwords_lock_for_longer_each_time(client, analyst, wait):
    guess(client, 4)
    assert log_in(Client()).status_code == 302
    guess(client, 5)
    assert notices(log_in(client)) == notices(guess(client, 1, "nobody")) != []
    wait(minutes=16)
    guess(client, 5)
    wait(minutes=16)
    assert log_in(client).status_code == 200
    wait(minutes=15)
    assert log_in(client).status_code == 302


def test_an_administrator_unlocks(client, analyst, person):
    guess(Client(), 5)
    client.force_login(person("admin"))
    assert "Locked" in listed(client, url("people:list"), "status")
    assert url("security:unlock", analyst) in client.get(analyst.get_absolute_url()).text
    submit(client, url("security:unlock", analyst), reason="She phoned")
    assert log_in(Client()).status_code == 302
    assert actions()[-3:] == ["locked", "unlocked", "logged_in"]


def test_a_stranger_gets_only_so_much_of_the_audit_log(client, analyst, wait):
    for _ in range(4):
        guess(client, 6)
        guess(client, 6, "nobody")
        wait(hours=5)
    assert (actions().count("login_failed"), actions().count("locked")) == (10 + 20, 2)


def test_guesses_at_the_signing_or_old_password_count_too(analyst, analyst_client):
    for _ in range(2):
        with pytest.raises(Refused, match="is wrong"):
            personal_key_unlock(actor=analyst, password="wrong")
    for _ in range(3):
        analyst_client.post(url("people:password"), {"old_password": "wrong"})
    with pytest.raises(Refused, match="locked until"):
        personal_key_unlock(actor=analyst, password=PASSWORD)


@pytest.fixture
def ask(client, analyst, tasks_run, settings):
    settings.MAM_BASE_URL = "https://mam.example.test"
    return lambda email="ANA@example.test": client.post(
        url("security:forgot"), {"email": email}, follow=True
    )


def link_in(message):
    return re.search(r"https://mam\.example\.test(/\S+)", message.body)[1]


def test_a_link_resets_the_password_once(ask, client, analyst, mailoutbox):
    elsewhere = Client()
    elsewhere.force_login(analyst)
    guess(client, 5)
    assert notices(ask()) == notices(ask("nobody@example.test")) != []
    [message] = mailoutbox
    assert (message.to, Mail.objects.count()) == (["ana@example.test"], 0)
    form = client.get(link_in(message)).url
    assert client.post(form, {"new_password1": "123", "new_password2": "123"}).status_code == 200
    client.post(form, {"new_password1": NEW, "new_password2": NEW})
    assert actions()[-2:] == ["reset_asked", "password_reset"]
    assert (is_in(client), is_in(elsewhere)) == (False, False)
    assert "already used" in client.get(link_in(message)).text
    assert log_in(client, password=NEW).status_code == 302


def test_links_are_few_and_lapse(ask, client, mailoutbox, wait):
    for _ in range(5):
        ask()
    assert len(mailoutbox) == len(actions()) == 3
    wait(minutes=61)
    assert "has expired" in client.get(link_in(mailoutbox[0])).text


def test_a_deactivated_person_gets_no_link_and_no_way_back(
    ask, client, analyst, person, mailoutbox
):
    ask()
    accounts.person_set_active(actor=person("admin"), person=analyst, active=False, reason="Left")
    ask()
    [message] = mailoutbox
    form = client.get(link_in(message)).url
    assert client.post(form, {"new_password1": NEW, "new_password2": NEW}).status_code == 403


def test_without_a_mail_server_the_page_says_so(ask, client, settings):
    assert 'name="email"' in client.get("/password/forgotten/").text
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    page = client.get("/password/forgotten/").text
    assert "No mail server" in page and 'name="email"' not in page
    assert "No mail server" in ask().text


def test_changepassword_is_checked_and_audited(client, analyst, monkeypatch):
    typed = iter(["123", "123", NEW, NEW])
    monkeypatch.setattr("mam.management.commands.changepassword.getpass", lambda _: next(typed))
    with pytest.raises(CommandError, match="too short"):
        call_command("changepassword", "ana")
    call_command("changepassword", "ana")
    assert actions() == ["password_set"]
    assert log_in(client, password=NEW).status_code == 302


@pytest.fixture
def session(wait, analyst_client, monkeypatch):
    monkeypatch.setattr(limits, "IDLE_MINUTES", 60)
    monkeypatch.setattr(limits, "SESSION_HOURS", 12)
    return analyst_client


def test_a_session_in_use_lasts_twelve_hours(session, wait):
    alive = []
    for _ in range(15):
        wait(minutes=50)
        alive.append(is_in(session))
    assert alive == [True] * 14 + [False]


def test_polling_keeps_no_session_alive(session, wait):
    def poll():
        wait(minutes=25)
        return session.get(url("trail:integrity"), headers={"HX-Request": "true"})

    assert [poll().get("HX-Refresh") for _ in range(3)] == [None, None, "true"]
    assert "Your session has ended" in session.get("/", follow=True).text


def test_a_missing_page_revives_no_session(session, wait):
    wait(minutes=61)
    assert session.get("/no/such/page/").status_code == 404
    assert not is_in(session)


def test_reactivating_revives_no_session(analyst, analyst_client, person):
    for active in (False, True):
        accounts.person_set_active(actor=person("admin"), person=analyst, active=active, reason="x")
    assert not is_in(analyst_client)


def test_the_database_refuses_to_delete_a_person(analyst):
    refused = pytest.raises(IntegrityError, match="kept unchanged")
    with refused, transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("DELETE FROM core_user WHERE id = %s", [analyst.pk])


def test_a_login_follows_an_address_of_one_word(client, analyst):
    typed = {"username": "ana", "password": PASSWORD, "next": "prices"}
    assert client.post(url("login"), typed).url == "prices"
