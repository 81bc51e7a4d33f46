"""Every route, present and future, needs a login and names the roles that may open it."""

import pytest
from django.db import connection, transaction
from django.urls import URLResolver, get_resolver, resolve, reverse

from mam.api.docs import schema
from mam.core.roles import ANALYSTS, EVERYONE, STAFF, Role, with_auditors
from mam.core.tokens import token_create
from mam.core.web.access import roles_of
from pricing.analysis.fair_value.tables import TABLES
from tests.mam.trail.decided import *  # noqa: F403

PUBLIC = {"operations:probe", "login", "set_language", "signing:root", "signing:verify"}
PUBLIC |= {"security:code", "security:forgot", "security:reset", "security:invitation"}
PUBLIC |= {"security:single_sign_on", "security:callback"}
# Public only once an administrator says so.
MANUAL = {"manual:manual", "manual:pdf", "manual:version", "manual:version_pdf"}
OWN_ACCOUNT = ("logout", "people:password", "security:second_factor", "api:tokens")
# The API's routes take a token instead of a login.
BY_TOKEN = "api:v1:"
API_ROLES = dict.fromkeys(("provisions", "decisions", "exceptions"), STAFF)
API_ROLES |= dict.fromkeys(("comparison", "comparison_funds", "position_xml"), STAFF)
API_ROLES |= dict.fromkeys(TABLES, STAFF)
API_ROLES |= dict.fromkeys(("files", "credit_events", "defaults", "quotes"), ANALYSTS)
API_ROLES |= dict.fromkeys(("import_start", "import_state"), ANALYSTS)
SAMPLES = {"UUIDConverter": "00000000-0000-0000-0000-000000000001"}


def walk(patterns, namespace="", converters=None):
    for entry in patterns:
        known = {**(converters or {}), **entry.pattern.converters}
        if isinstance(entry, URLResolver):
            inner = f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            yield from walk(entry.url_patterns, inner, known)
        else:
            assert entry.name, f"{entry} needs a name"
            values = {key: sample(converter) for key, converter in known.items()}
            yield namespace + entry.name, reverse(namespace + entry.name, kwargs=values)


def readers_of(url):
    return with_auditors(roles_of(resolve(url).func))


def sample(converter):
    return getattr(converter, "example", None) or SAMPLES.get(type(converter).__name__, "1")


@pytest.fixture(scope="module")
def routes():
    return [one for one in walk(get_resolver().url_patterns) if not one[0].startswith(BY_TOKEN)]


@pytest.fixture(scope="module")
def api_routes():
    found = {u: n for n, u in walk(get_resolver().url_patterns) if n.startswith(BY_TOKEN)}
    paths = schema()["paths"]
    assert [found[url] for url in found.keys() - paths.keys()] == [f"{BY_TOKEN}unknown"]
    return [(found[u].removeprefix(BY_TOKEN), method, u) for u in paths for method in paths[u]]


@pytest.fixture(scope="module")
def guarded(routes):
    closed = [(name, url) for name, url in routes if name not in PUBLIC | MANUAL]
    assert len(closed) > 40
    return closed


def test_only_the_listed_routes_skip_the_login(routes):
    skipping = {n for n, url in routes if not getattr(resolve(url).func, "login_required", True)}
    assert skipping == PUBLIC | MANUAL


def test_strangers_are_sent_to_the_login(client, db, routes):
    for name, url in routes:
        get, post = client.get(url), client.post(url)
        if name in PUBLIC:
            assert max(get.status_code, post.status_code) < 500, name
            continue
        if name in MANUAL:
            assert post.status_code == 405, name
        for response in (get,) if name in MANUAL else (get, post):
            assert response.status_code == 302, name
            assert response.url.startswith(reverse("login") + "?next="), name


def test_every_view_names_its_roles(guarded):
    for name, url in guarded:
        roles = set(roles_of(resolve(url).func))
        assert roles, name
        assert roles <= EVERYONE, name


@pytest.mark.parametrize("role", Role.values)
def test_other_roles_are_refused(client, person, guarded, role):
    client.force_login(person(role))
    closed = [(name, url) for name, url in guarded if role not in readers_of(url)]
    assert closed
    for name, url in closed:
        assert (client.get(url).status_code, client.post(url).status_code) == (403, 403), name


def test_the_api_takes_a_token_and_no_session(analyst_client, api_routes):
    for name, method, url in api_routes:
        for headers in ({}, {"Authorization": "Bearer mam_unknown"}):
            response = getattr(analyst_client, method)(url, headers=headers)
            assert (response.status_code, response.json()["erro"]) == (401, "nao_autenticado"), name


@pytest.mark.parametrize("role", Role.values)
def test_a_token_opens_only_the_routes_of_its_role(client, person, api_routes, role):
    _token, secret = token_create(actor=person(role), name="Test", role=role)
    for name, method, url in api_routes:
        response = getattr(client, method)(url, headers={"Authorization": f"Bearer {secret}"})
        allowed = role in with_auditors(API_ROLES.get(name, EVERYONE if method == "get" else ()))
        assert response.status_code in ((200, 400, 404, 422) if allowed else (403,)), name


def test_a_reader_gets_no_form_file_or_trail(guarded):
    for name, url in guarded:
        view = resolve(url).func
        writes = hasattr(getattr(view, "view_class", None), "post")
        if Role.READER in roles_of(view):
            assert not name.startswith(("files:", "trail:")), name
            assert not writes or name in OWN_ACCOUNT, name


@pytest.mark.long
@pytest.mark.django_db(transaction=True, reset_sequences=True)
def test_every_role_tries_every_route_that_it_may_open(decided, client, person, routes):
    """Ids start at 1, so the addresses name real records. No GET writes, and no reader does.

    People with a scope have `tests/mam/access/test_every_route.py`.
    """
    for role in sorted(EVERYONE - {Role.AUDITOR}):
        user, opened = person(role), 0
        for name, url in routes:
            if name not in PUBLIC | MANUAL and role not in roles_of(resolve(url).func):
                continue
            for method in ("get", "post"):
                if "_auth_user_id" not in client.session or not opened:
                    client.force_login(user)
                status, writes = attempt(getattr(client, method), url)
                assert status < 500, (role, method, name)
                if method == "get" or role == Role.READER:
                    assert not writes, (role, method, name)
                opened += status == 200
        assert opened > 10, role


def attempt(send, url):
    """A request's status and what it wrote outside the session. All of it is undone."""
    statements = []

    def note(execute, sql, *rest):
        statements.append(sql)
        return execute(sql, *rest)

    with transaction.atomic(), connection.execute_wrapper(note):
        status = send(url).status_code
        transaction.set_rollback(True)
    writes = [sql for sql in statements if sql.startswith(("INSERT", "UPDATE", "DELETE"))]
    return status, [sql for sql in writes if "django_session" not in sql]
