"""No page leaves a newcomer without a way on."""

import pytest
from django.urls import get_resolver, resolve
from lxml import html

from mam.core.roles import STAFF
from mam.core.web.access import may_open
from mam.core.web.lists import ListPage
from tests.mam.test_routes import walk

# With no record in their address.
PAGES = [
    u for n, u in walk(get_resolver().url_patterns) if not resolve(u).kwargs and "api" not in n
]


def is_list(url):
    return issubclass(getattr(resolve(url).func, "view_class", object), ListPage)


@pytest.mark.parametrize("roles", [sorted(STAFF), ["compliance"], ["reader"]], ids="+".join)
def test_every_empty_page_says_what_to_do_and_links_to_it(client, person, roles, short_pdfs):
    user = person(*roles)
    client.force_login(user)
    seen, dead_ends = 0, []
    for url in (url for url in PAGES if may_open(user, url)):
        response = client.get(url)
        if response.status_code != 200 or "text/html" not in response["Content-Type"]:
            continue
        assert " object at 0x" not in response.text, url
        page = html.fromstring(response.text)
        notes = page.find_class("empty")
        assert notes or not is_list(url) or page.xpath("//main//tbody/tr"), url
        if notes:
            seen += 1
            links = [link for note in notes for link in note.xpath(".//a/@href")]
            worded = all((note.text or "").strip() for note in notes)
            if not (worded and links and all(may_open(user, link) for link in links)):
                dead_ends.append(url)
    assert not dead_ends
    assert seen >= 5
