import hmac
import re
import time
from base64 import b32decode

import pytest
from django.core.management import call_command
from django.test import Client
from django.urls import get_resolver

from mam.core import accounts, lockout
from mam.core.errors import NotAllowed
from mam.security import second_factor
from tests.conftest import PASSWORD
from tests.mam.security.conftest import actions, is_in, log_in
from tests.mam.test_routes import BY_TOKEN, PUBLIC, walk
from tests.pages import shown, submit, url

OWN = "/second-factor/"


def app_code(key, at=None):
    """RFC 6238, as a phone works it out."""
    mac = hmac.digest(key, (int(at or time.time()) // 30).to_bytes(8), "sha1")
    return f"{(int.from_bytes(mac[mac[-1] & 15 :][:4]) & 0x7FFFFFFF) % 10**6:06}"


def shown_key(client):
    return b32decode(re.search(r'"secret">([A-Z2-7 ]+)<', client.get(OWN).text)[1].replace(" ", ""))


def set_up(client):
    key = shown_key(client)
    page = client.post(OWN, {"code": app_code(key), "password": PASSWORD})
    return key, re.findall(r"<code>([A-Z2-7-]{19})</code>", page.text)


def enter(code, **more):
    client = Client()
    log_in(client, **more)
    client.answer = client.post(url("security:code"), {"code": code})
    return client


def private_routes():
    routes = walk(get_resolver().url_patterns)
    return [(n, u) for n, u in routes if n not in PUBLIC and not n.startswith(BY_TOKEN)]


@pytest.fixture
def phone(wait, analyst_client):
    made = set_up(analyst_client)
    wait(seconds=60)
    return made


def test_the_tests_own_app_gives_the_rfcs_code():
    assert app_code(b"12345678901234567890", 1111111109) == "081804"


def test_setting_up_takes_the_password_and_a_right_code(wait, analyst, analyst_client):
    elsewhere = Client()
    elsewhere.force_login(analyst)
    key = shown_key(analyst_client)
    assert 'src="data:image/svg+xml' in analyst_client.get(OWN).text
    analyst_client.post(OWN, {"code": app_code(key), "password": "wrong"})
    analyst_client.post(OWN, {"code": app_code(key, time.time() - 90), "password": PASSWORD})
    assert not second_factor.is_enabled(analyst)
    _key, codes = set_up(analyst_client)
    assert len(set(codes)) == 10
    assert codes[0].replace("-", "") not in str(lockout.safeguard_of(analyst).recovery_hashes)
    assert (is_in(analyst_client), is_in(elsewhere)) == (True, False)


def test_nothing_opens_between_the_password_and_the_code(phone):
    client = Client()
    assert log_in(client).url == url("security:code")
    for name, address in private_routes():
        assert client.get(address)["Location"].startswith("/login/?next="), name
    assert "logged_in" not in actions()


def test_a_code_works_once_and_leads_where_the_person_was_going(phone):
    key, codes = phone
    assert enter(app_code(key), next="/files/").answer.url == "/files/"
    assert not is_in(enter(app_code(key)))
    assert is_in(enter(codes[0].lower()))
    assert not is_in(enter(codes[0]))
    assert actions().count("recovery_used") == 1


@pytest.mark.parametrize("meanwhile", ["time", "password", "deactivation"])
def test_the_wait_for_a_code_lapses(phone, wait, analyst, person, meanwhile):
    client, admin = Client(), person("admin")
    log_in(client)
    if meanwhile == "time":
        wait(minutes=6)
    elif meanwhile == "password":
        accounts.password_set(actor=admin, person=analyst, password="another-long-one")
    else:
        accounts.person_set_active(actor=admin, person=analyst, active=False, reason="Left")
    assert client.post(url("security:code"), {"code": app_code(phone[0])}).url == url("login")


def test_the_right_password_buys_no_more_guesses_at_the_code(phone, wait):
    key, codes = phone
    waiting = Client()
    log_in(waiting)
    for _ in range(5):
        enter("wrong")
    assert "locked until 12:16" in waiting.post(url("security:code"), {"code": codes[0]}).text
    assert not is_in(enter(app_code(key)))
    wait(minutes=16)
    assert is_in(enter(codes[0]))


def test_the_owner_renews_or_removes_it_with_a_code(phone, analyst, analyst_client):
    key, codes = phone
    analyst_client.post(OWN, {"code": "000", "remove": ""})
    assert "Recovery codes" in analyst_client.post(OWN, {"code": codes[0]}).text
    assert not is_in(enter(codes[1]))
    analyst_client.post(OWN, {"code": app_code(key), "remove": ""})
    assert not second_factor.is_enabled(analyst)


def test_once_required_it_comes_before_every_page(wait, client, person, analyst):
    with pytest.raises(NotAllowed):
        second_factor.requirement_set(actor=analyst, required=True, reason="Policy")
    client.force_login(person("admin", "analyst", "compliance", "member"))
    submit(client, url("security:requirement"), required="on", reason="Policy")
    for name, address in private_routes():
        if name not in ("logout", "security:second_factor", "security:prove"):
            assert client.get(address)["Location"] == OWN, name
    set_up(client)
    assert "Policy" in client.get(url("people:institution")).text


def test_an_administrator_resets_someone_elses(phone, analyst, analyst_client, person):
    admin, desk = person("admin"), Client()
    desk.force_login(admin)
    set_up(desk)
    for whose in (analyst, admin):
        submit(desk, url("security:remove", whose), reason="Lost phone")
    assert (second_factor.is_enabled(analyst), second_factor.is_enabled(admin)) == (False, True)
    assert not is_in(analyst_client)
    call_command("unlock", admin.username, "--second-factor", reason="Lost phone")
    assert actions().count("second_factor_removed") == 2


def test_a_double_click_shows_the_same_recovery_codes(wait, analyst_client):
    def codes(typed):
        return re.findall(r"<code>([A-Z2-7-]{19})</code>", analyst_client.post(OWN, typed).text)

    key = shown_key(analyst_client)
    typed = shown(analyst_client, OWN) | {"code": app_code(key), "password": PASSWORD}
    first = codes(typed)
    assert len(set(first)) == 10 and codes(typed) == first
    wait(seconds=60)
    assert not codes(typed)
    typed = shown(analyst_client, OWN) | {"code": app_code(key)}
    renewed = codes(typed)
    assert codes(typed) == renewed and not set(renewed) & set(first)
    assert is_in(enter(renewed[0]))
