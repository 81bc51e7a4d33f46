"""Every page of the URL map. One whose address names a record is reached by a link to it."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from datetime import date, timedelta
from html import unescape
from typing import Any
from urllib.parse import parse_qs, urljoin, urlsplit

from django.test import Client
from django.urls import Resolver404, URLResolver, get_resolver, resolve, reverse

from benchmarks.years.costs import Costs, timed
from mam.core.tokens import token_create
from mam.core.web.access import roles_of
from mam.demo import people
from pricing.analysis.fair_value.tables import TABLES
from pricing.models import Run

_LINK = re.compile(r'\b(?:href|src|hx-get|action)="([/?][^"#]*)')
# A page that refuses its bare address may open by a link that has a query.
_TRIES = 3


def routes(patterns: list[Any], namespace: str = "") -> Iterator[tuple[str, bool]]:
    """Each route's name, and whether its address needs a record."""
    for entry in patterns:
        needs_record = bool(entry.pattern.regex.groups)
        if isinstance(entry, URLResolver):
            inner = f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            for name, needs in routes(entry.url_patterns, inner):
                yield name, needs or needs_record
        else:
            yield namespace + entry.name, needs_record


def visit(run: Run) -> tuple[Costs, dict[str, str]]:
    """Open each page twice. Returns the costs, and why each other route was not opened."""
    known, clients = dict(routes(get_resolver().url_patterns)), _clients(run.day)
    unopened = dict.fromkeys(known, "no page links to one")
    plain = (reverse(name) for name, needs_record in known.items() if not needs_record)
    waiting = deque([*_oldest(run), *plain])
    tries: Counter[str] = Counter()
    costs: Costs = {}
    while waiting:
        url = waiting.popleft()
        try:
            match = resolve(urlsplit(url).path)
        except Resolver404:
            continue
        # The parts of a page that load afterwards share its route.
        name = " ".join([match.view_name, *parse_qs(urlsplit(url).query).get("part", [])])
        if tries[name] >= _TRIES:
            continue
        tries[name] += 1
        roles = set(roles_of(match.func) or clients)
        client = next(client for role, client in clients.items() if role in roles)
        first: Costs = {}
        with timed(first, f"Page {name}, first visit"):
            status, html = _open(client, url)
        if status == 200 or status >= 500:
            tries[name] = _TRIES
        if status != 200:
            unopened[name] = f"status {status}"
            continue
        unopened.pop(name, None)
        costs |= first
        with timed(costs, f"Page {name}, again"):
            _open(client, url)
        waiting.extend(urljoin(url, unescape(link)) for link in _LINK.findall(html))
    return costs, unopened


def _oldest(run: Run) -> Iterator[str]:
    """The links start from a quoted asset and a fund that have been there since the first day."""
    price = run.prices.filter(source="consensus", asset__code__startswith="ZDEB").earliest("asset")
    value = run.fund_values.earliest("fund")
    yield reverse("pricing:price", args=[price.pk])
    yield reverse("instruments:asset", args=[price.asset_id])
    yield reverse("pricing:fund_value", args=[value.pk])
    # Nothing links to the API, and these ask for an asset, a fund or a period.
    yield f"{reverse('api:v1:explanation')}?codigo={price.asset.code}"
    for name in ("positions", "provisions"):
        yield f"{reverse(f'api:v1:{name}')}?fundo_id={value.fund_id}"
    period = f"desde={run.day - timedelta(21)}&ate={run.day - timedelta(1)}"
    for name in TABLES:
        yield f"{reverse(f'api:v1:{name}')}?fundo_id={value.fund_id}&{period}"


def _clients(day: date) -> dict[str, Client]:
    """A session for each role, the analyst's first. Each carries a token for the API."""
    _, secret = token_create(actor=people.analyst(), name=f"Ensaio {day}", role="analyst")
    headers, clients = {"authorization": f"Bearer {secret}", "host": "localhost"}, {}
    for person in people.logins():
        for role in person.roles:
            if role not in clients:
                clients[role] = Client(headers=headers, raise_request_exception=False)
                clients[role].force_login(person)
    return clients


def _open(client: Client, url: str) -> tuple[int, str]:
    response = client.get(url)
    body = response.getvalue()
    is_html = response.get("content-type", "").startswith("text/html")
    return response.status_code, body.decode() if is_html else ""
