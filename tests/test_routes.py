"""Every route, present and future, needs a login and names the roles that may open it."""

import pytest
from django.urls import URLResolver, get_resolver, resolve, reverse

from mam.core.roles import EVERYONE, Role
from mam.core.web.access import roles_of

PUBLIC = {"login", "set_language", "signing:root", "signing:verify"}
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


def sample(converter):
    return getattr(converter, "example", None) or SAMPLES.get(type(converter).__name__, "1")


@pytest.fixture(scope="module")
def guarded():
    routes = [(name, url) for name, url in walk(get_resolver().url_patterns) if name not in PUBLIC]
    assert len(routes) > 40
    return routes


def test_strangers_are_sent_to_the_login(client, db, guarded):
    for name, url in guarded:
        for response in (client.get(url), client.post(url)):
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
    closed = [(name, url) for name, url in guarded if role not in roles_of(resolve(url).func)]
    assert closed
    for name, url in closed:
        assert (client.get(url).status_code, client.post(url).status_code) == (403, 403), name


def test_a_reader_gets_no_form_file_or_trail(guarded):
    for name, url in guarded:
        view = resolve(url).func
        writes = hasattr(getattr(view, "view_class", None), "post")
        if Role.READER in roles_of(view):
            assert not name.startswith(("files:", "trail:")), name
            assert not writes or name in ("logout", "people:password"), name
