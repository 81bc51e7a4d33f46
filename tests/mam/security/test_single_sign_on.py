"""Single sign-on and proofs of identity, against `oidc-provider-mock` on loopback."""

import base64
import hashlib
import json
import socket
import time
from datetime import date, timedelta
from urllib.parse import parse_qsl, urlsplit

import pytest
import time_machine
from django.core.exceptions import ImproperlyConfigured
from django.test import Client
from django.utils import timezone
from joserfc import jws, jwt
from joserfc.jwk import RSAKey

from committee.models import SigningMethod
from committee.signing import services
from mam.core import accounts, encryption, tokens
from mam.core.models import AuditEvent, IdentityProof, PersonalKey, ProviderLink, User
from mam.core.scopes import Scope
from mam.people import invitations
from mam.security import groups, resets, second_factor
from tests.conftest import PASSWORD
from tests.mam.core.signing import outside
from tests.mam.core.signing.conftest import *  # noqa: F403
from tests.mam.security.conftest import is_in, log_in
from tests.mam.security.mock_provider import serving
from tests.pages import url

pytestmark = [pytest.mark.django_db, pytest.mark.filterwarnings("ignore::DeprecationWarning")]

ROLES = "risco=analista; CN=Comitê,OU=MaM=membro,compliance; ti=admin; gestao=leitor; fora=auditor"
COMMITTEE = "CN=Comitê,OU=MaM"


@pytest.fixture(scope="module")
def running():
    with serving() as provider:
        yield provider


@pytest.fixture(autouse=True)
def provider(running, settings):
    settings.OIDC_ISSUER, settings.OIDC_ROLES = running.issuer, ROLES
    settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = "mam", "a-secret"
    running.changes.clear()
    return running


@pytest.fixture
def enter(provider):
    """Log in through the provider, in a new browser. Its `refusal` is what the page then says."""

    def go(name, /, *names, subject=None, start=None, client=None, **claims):
        client = client or Client()
        known = {"email": f"{name}@example.test", "email_verified": True, "groups": names}
        claims = {key: value for key, value in (known | claims).items() if value is not None}
        client.sent_to = client.get(start or url("security:single_sign_on")).url
        client.returned_to = provider.answer(client.sent_to, subject or f"id-{name}", claims)
        client.response = client.get(client.returned_to)
        client.refusal = refusal_in(client, client.response)
        return client

    return go


def refusal_in(client, response):
    shown = " ".join(map(str, response.wsgi_request._messages))
    client.cookies.pop("messages", None)
    return shown


def named(username):
    return User.objects.get(username=username)


def query_of(address):
    return dict(parse_qsl(urlsplit(address).query))


def test_a_newcomer_gets_the_roles_of_their_groups(enter, provider):
    start = f"{url('security:single_sign_on')}?next=/files/"
    client = enter("rui", "risco", COMMITTEE, "outro", start=start, name="Rui de Souza")

    assert client.response.url == "/files/" and is_in(client)
    rui = named("rui")
    assert (str(rui), rui.roles) == ("Rui de Souza", ["analyst", "member", "compliance"])
    assert not rui.has_usable_password()
    verifier = provider.forms["/oauth2/token"]["code_verifier"].encode()
    challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier).digest()).decode().rstrip("=")
    assert query_of(client.sent_to)["code_challenge"] == challenge
    assert AuditEvent.objects.latest("pk").details["provider"] == provider.issuer

    for browser in (Client(), client):
        assert "expired" in refusal_in(browser, browser.get(client.returned_to))
    elsewhere = f"{url('security:single_sign_on')}?next=https://example.test/"
    again = enter("new-address", "risco", subject="id-rui", start=elsewhere)
    assert again.response.url == "/" and named("rui").roles == ["analyst"]
    change = AuditEvent.objects.get(action=accounts.USER_CHANGED.code)
    assert change.details["changes"]["roles"][1] == ["analyst"] and "risco" in change.reason


def test_an_account_is_linked_only_by_one_verified_address(enter, analyst, person, settings, admin):
    for verified in (False, "false", None):
        assert "does not say" in enter("ana", "risco", email_verified=verified).refusal
    settings.OIDC_TRUST_EMAIL = True
    assert "does not say" in enter("ana", "risco", email_verified=False).refusal
    twin = person("reader")
    User.objects.filter(pk=twin.pk).update(email="ANA@example.test")
    assert "Several people" in enter("ana", "risco").refusal
    assert not ProviderLink.objects.exists()

    User.objects.filter(pk=twin.pk).update(email="")
    assert is_in(enter("ana", "risco", email_verified=None))
    assert ProviderLink.objects.get().person == analyst
    assert "another identity" in enter("ana", "risco", subject="successor").refusal
    log_in(local := Client())
    assert is_in(local)

    local.force_login(admin)
    local.post(url("security:unlink", analyst), {"reason": "Conta recriada"})
    assert is_in(enter("ana", "risco", subject="successor"))


def test_a_name_takes_over_no_account(enter, analyst):
    User.objects.filter(pk=User.objects.system().pk).update(email="sistema@example.test")
    enter("sistema", "ti")
    enter("x", "ti", preferred_username="Ana", email_verified=False)
    linked = ProviderLink.objects.order_by("pk").values_list("person__username", "person__email")
    assert list(linked) == [("sistema2", "sistema@example.test"), ("Ana2", "")]


def test_no_group_closes_every_way_in(enter, analyst):
    assert "no group" in enter("stranger", "outro").refusal
    assert not User.objects.filter(username="stranger").exists()
    earlier = enter("ana", "risco")
    _token, secret = tokens.token_create(actor=analyst, name="t", role="analyst")
    too_many = {"groups": None, "_claim_names": {"groups": "src1"}}
    assert "too many" in enter("ana", **too_many).refusal and is_in(earlier)

    assert "no group" in enter("ana", groups=None).refusal
    log_in(local := Client())
    assert "_auth_user_id" not in local.session
    assert not is_in(earlier) and tokens.bearer_of(secret) is None
    assert is_in(enter("ana", "risco"))


def test_administrators_are_shown_who_may_have_left(enter, admin, analyst, client, time_machine):
    def shown():
        client.force_login(admin)
        is_listed = "Not seen at the provider" in client.get(url("people:list")).text
        assert is_listed == ("for 14 days" in client.get(url("home")).text)
        return is_listed

    enter("ana", "risco")
    time_machine.move_to(timezone.now() + timedelta(days=13))
    assert not shown()
    time_machine.shift(timedelta(days=2))
    assert shown()
    client.post(url("security:no_password", analyst), {"reason": "Só pelo provedor"})
    log_in(local := Client())
    assert not is_in(local) and not shown()
    tokens.token_create(actor=analyst, name="Retaguarda", role="analyst")
    assert shown() and "Retaguarda" in client.get(analyst.get_absolute_url()).text
    assert is_in(enter("ana", "risco")) and not shown()
    assert "not linked" in client.post(url("security:no_password", admin), {"reason": "x"}).text


def test_leavers_stay_out_and_the_last_administrator_stays(enter, admin, analyst):
    enter("rui", "risco")
    for leaver in (analyst, named("rui")):
        accounts.person_set_active(actor=admin, person=leaver, active=False, reason="Saiu")
        client = enter(leaver.username, "ti")
        assert "has ended" in client.refusal and named(leaver.username).roles == ["analyst"]
    assert "last active administrator" in enter("adriana", "risco").refusal
    assert named("adriana").roles == ["admin"]


def test_a_group_shows_no_more_than_an_administrator_set(enter, admin):
    enter("lia", "gestao")
    assert not named("lia").all_funds and not named("lia").fund_ids
    lia, some = named("lia"), Scope.of_funds([7])
    accounts.person_change(actor=admin, person=lia, roles=["reader"], scope=some, reason="Seus")
    seen = []
    for names in ((), ("gestao",), ("risco",), ("gestao",)):
        enter("lia", *names)
        seen.append((named("lia").all_funds, named("lia").fund_ids))
    assert seen == [(False, [7]), (False, [7]), (True, []), (False, [])]

    assert "first add you as an auditor" in enter("otto", "fora").refusal
    today = timezone.localdate()
    period = Scope(period_start=date(2025, 1, 1), period_end=date(2025, 6, 30), access_until=today)
    invitations.person_add_invited(
        actor=admin, username="otto", email="otto@example.test", roles=["auditor"], scope=period
    )
    assert not enter("otto", "fora", "risco").refusal and named("otto").roles == ["auditor"]
    User.objects.filter(username="otto").update(access_until=today - timedelta(days=1))
    assert "has ended" in enter("otto", "fora").refusal


def test_an_invitation_points_to_the_provider_and_no_password_follows(
    enter, admin, tasks_run, mailoutbox
):
    invitations.person_add_invited(
        actor=admin, username="rsouza", email="rui@example.test", roles=["analyst"]
    )
    [letter] = mailoutbox
    assert url("security:single_sign_on") in letter.body and "/invitation/" not in letter.body
    enter("rui", "risco")
    assert ProviderLink.objects.get().person.username == "rsouza"
    resets.links_send("rui@example.test", "")
    assert len(mailoutbox) == 1


def test_a_wrong_answer_lets_nobody_in(enter, provider, settings):
    key = RSAKey.generate_key(2048, {"kid": "ours"})

    def signed_anew(**changes):
        def change(token):
            claims = json.loads(jws.extract_compact(token["id_token"].encode()).payload) | changes
            return token | {"id_token": jwt.encode({"alg": "RS256", "kid": "ours"}, claims, key)}

        return change

    def try_with(token, **more):
        provider.changes = {"/oauth2/token": token, **more}
        return enter("rui", "risco", email_verified=None).refusal

    published = {"/jwks": lambda keys: {"keys": [key.as_dict(private=False)]}}
    for claim, value in (("nonce", "x"), ("aud", "x"), ("iss", "x"), ("exp", 1)):
        assert claim in try_with(signed_anew(**{claim: value}), **published)
    someone_else = {"/userinfo": lambda claims: claims | {"sub": "x"}}
    assert "sub" in try_with(signed_anew(), **published, **someone_else)
    assert "key" in try_with(signed_anew())
    assert "no ID token" in try_with(lambda token: {"access_token": "a", "token_type": "Bearer"})
    assert "invalid_client" in try_with(lambda token: {"error": "invalid_client"})
    assert not ProviderLink.objects.exists()
    assert not try_with(signed_anew(), **published)

    client = Client()
    address = client.get(url("security:single_sign_on")).url
    denied = provider.answer(address, "r", {}, action="deny")
    state = query_of(address)["state"]
    answer = client.get(url("security:callback"), query_of(denied) | {"state": state})
    assert "provider refused" in refusal_in(client, answer)
    settings.OIDC_ISSUER += "/"
    assert "does not match" in refusal_in(client, client.get(url("security:single_sign_on")))


def test_groups_may_come_only_from_the_user_info(enter, provider, settings):
    settings.OIDC_GROUPS_CLAIM = "realm.roles"
    provider.changes["/userinfo"] = lambda claims: claims | {"realm": {"roles": ["risco"]}}
    enter("rui", "ti")
    assert named("rui").roles == ["analyst"]


def test_a_silent_provider_leaves_the_local_login(client, settings, analyst):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        settings.OIDC_ISSUER = f"http://127.0.0.1:{silent.getsockname()[1]}"
        settings.OIDC_SECONDS = 0.05
        page = client.get(url("security:single_sign_on"), follow=True)
    assert "is not answering" in page.text and 'name="password"' in page.text
    log_in(client)
    assert is_in(client)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("OIDC_ROLES", "risco=gerente"),
        ("OIDC_ROLES", "analista"),
        ("OIDC_ROLES", ""),
        ("OIDC_ISSUER", "http://login.example.test"),
        ("OIDC_SCOPES", "email"),
    ],
)
def test_wrong_settings_stop_the_start(settings, name, value):
    groups.check_settings()
    setattr(settings, name, value)
    with pytest.raises(ImproperlyConfigured, match=f"MAM_{name}"):
        groups.check_settings()


def prove(enter, client, page, name, *names, **claims):
    start = client.get(page).context["proof_url"]
    return enter(name, *names, client=client, start=start, **claims).refusal


def test_a_required_second_factor_is_the_providers_or_one_set_up_here(enter, admin):
    second_factor.requirement_set(actor=admin, required=True, reason="Política")
    assert is_in(enter("rui", "risco", amr=["pwd", "mfa"]))
    client, page = enter("rui", "risco", amr=["pwd"]), url("security:second_factor")
    assert client.get(url("home")).url == page

    client.get(page)
    totp = second_factor.totp(encryption.decrypt(client.session["offered_totp_key"]))
    code = {"code": totp.generate(time.time()).decode()}
    assert "Confirm your identity again" in client.post(page, code).text
    assert not prove(enter, client, page, "rui", "risco", auth_time=int(time.time()))
    recovery = client.post(page, code).context["codes"]

    client = enter("rui", "risco")
    assert client.response.url == url("security:code") and not is_in(client)
    client.post(url("security:code"), {"code": recovery[0]})
    assert is_in(client)


def test_signing_takes_a_new_authentication_of_the_same_person(
    enter, ata, new_ata, members, tmp_path
):
    now, page, other = int(time.time()), url("signing:provider", ata), new_ata("OTHER", edition=2)
    User.objects.filter(username="beatriz").update(password="!")
    client = enter("beatriz", COMMITTEE, auth_time=now - 10)
    assert client.get(url("signing:sign", ata)).url == page
    for claims, cause in (
        ({}, "does not say when"),
        ({"auth_time": now - 10}, "anew"),
        ({"auth_time": now + 3600}, "anew"),
        ({"auth_time": now, "subject": "id-caio"}, "someone else"),
    ):
        assert cause in prove(enter, client, page, "beatriz", COMMITTEE, **claims)
        assert "Confirm your identity again" in client.post(page).text
    asked = query_of(client.sent_to)
    assert (asked["prompt"], asked["max_age"]) == ("login", "0")

    assert not prove(enter, client, page, "beatriz", COMMITTEE, auth_time=now, amr=["otp"])
    second_browser = Client()
    second_browser.force_login(named("beatriz"))
    second_browser.post(page)
    client.post(url("signing:provider", other))
    with time_machine.travel(timezone.now() + timedelta(minutes=5)):
        client.post(page)
    assert not ata.signatures.exists() and not other.signatures.exists()

    client.post(page)
    signature = ata.signatures.get()
    proof = signature.report["proof"]
    assert signature.method == SigningMethod.PROVIDER and not PersonalKey.objects.exists()
    assert (proof["subject"], proof["methods"]) == ("id-beatriz", ["otp"])
    assert AuditEvent.objects.get(action=services.SIGNED.code).details["proof"] == proof
    assert not IdentityProof.objects.exists()
    for member in members[1:]:
        services.ata_sign(actor=member, ata=ata, password=PASSWORD)
    assert outside.pdfsig(ata.file.read(), tmp_path) == ["Signature is Valid."] * 4


def test_an_old_session_at_the_provider_proves_nothing(enter, ata):
    client, page = enter("beatriz", COMMITTEE), url("signing:provider", ata)
    assert "anew" in prove(enter, client, page, "beatriz", COMMITTEE, auth_time=time.time() - 300)
