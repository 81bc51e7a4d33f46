"""Ten people reading the main pages and API lists of the big book, served by `manage.py serve`."""

import socket
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from random import Random
from statistics import quantiles
from typing import NamedTuple

import httpx
from django.conf import settings
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from benchmarks.book import DAYS
from mam.assets import ROOT
from mam.core.models import User
from mam.core.tokens import token_create
from pricing.models.selectors import run_of

USERS = 10
# Each user waits this many seconds, give or take half, between an answer and the next request.
THINK_SECONDS = 2
SAMPLE, _WARMING = 40, 6
_EXPLAINED = ("anbima", "consensus", "spread_curve", "proxy", "purchase_spread")


class Visit(NamedTuple):
    name: str
    seconds: list[float]
    # Opened alone: its very first answer, and the queries of each of a few addresses.
    first: float
    queries: list[int]


def addresses() -> dict[str, list[str]]:
    """A sample of each one's addresses. Pages show the last day, and the API the published one."""
    random, run = Random(1), run_of(DAYS[-1])
    assert run

    def sample(rows: list[tuple[int, int]]) -> list[tuple[int, int]]:
        return random.sample(rows, min(SAMPLE, len(rows)))

    def of(route: str, ids: list[tuple[int, int]], place: int = 0) -> list[str]:
        return [reverse(route, args=[pair[place]]) for pair in ids]

    priced = {
        source: sample(list(run.prices.filter(source=source).values_list("pk", "asset")))
        for source in _EXPLAINED
    }
    funds = sample(list(run.fund_values.values_list("pk", "fund")))
    prices, api = reverse("pricing:prices"), "/api/v1"
    return {
        "First page": [reverse("home")],
        "First page, for you": [f"{reverse('home')}?part=inbox"],
        "First page, publication": [f"{reverse('home')}?part=publication"],
        "Prices": [f"{prices}?page={page}" for page in (1, 2, 3)[: run.asset_count // 50 + 1]],
        "Prices, search": [f"{prices}?q=banco+ensaio+{n}" for n in range(1, 9)],
        "Prices, sorted": [f"{prices}?sort={key}" for key in ("-pu", "rate", "-duration")],
        **{f"Why this price, {key}": of("pricing:price", ids) for key, ids in priced.items()},
        "Why this price, second opinion": of("pricing:estimate", priced["consensus"]),
        "Why this price, its evidence": of("pricing:estimate_evidence", priced["consensus"]),
        "Fund values": [reverse("pricing:fund_values")],
        "Valued portfolio": of("pricing:fund_value", funds),
        "Assets": [reverse("instruments:assets")],
        "An asset": of("instruments:asset", priced["spread_curve"], 1),
        "Exceptions": [reverse("checks:findings")],
        "Spread matrix": [reverse("credit:matrix")],
        "Files": [reverse("files:list")],
        "API prices": [f"{api}/prices?apos={asset}" for _, asset in priced["spread_curve"]],
        "API funds": [f"{api}/funds"],
        "API positions": [f"{api}/positions?fundo_id={fund}" for _, fund in funds],
    }


def visit(think: float) -> list[Visit]:
    """Each user opens every page once, in an order of their own."""
    analyst, pages = User.objects.get(username="analista"), addresses()
    _, secret = token_create(actor=analyst, name="Ensaio", role="reader")
    headers = {"authorization": f"Bearer {secret}", "host": "localhost"}
    clients = [Client(headers=headers) for _ in range(USERS)]
    for client in clients:
        client.force_login(analyst)
    alone = {name: _open_alone(clients[0], urls[:5]) for name, urls in pages.items()}
    name = settings.SESSION_COOKIE_NAME
    sessions = [headers | {"cookie": f"{name}={c.cookies[name].value}"} for c in clients]
    times = defaultdict(list)
    with _server() as base, ThreadPoolExecutor(USERS) as pool:
        # A round with no pause goes uncounted, in which the server's processes warm up.
        list(pool.map(partial(_browse, base, pages, 0), enumerate(sessions[:_WARMING], USERS)))
        for answers in pool.map(partial(_browse, base, pages, think), enumerate(sessions)):
            for page, taken in answers.items():
                times[page].append(taken)
    return [Visit(page, times[page], *alone[page]) for page in pages]


def percentile_95(seconds: list[float]) -> float:
    return quantiles(seconds, n=20, method="inclusive")[-1]


def _open_alone(client: Client, urls: list[str]) -> tuple[float, list[int]]:
    start = time.perf_counter()
    client.get(urls[0])
    first, counts = time.perf_counter() - start, []
    for url in urls:
        with CaptureQueriesContext(connection) as queries:
            client.get(url)
        counts.append(len(queries))
    return first, counts


def _browse(
    base: str, pages: dict[str, list[str]], think: float, user: tuple[int, dict[str, str]]
) -> dict[str, float]:
    random, seconds = Random(user[0]), {}
    with httpx.Client(base_url=base, headers=user[1], timeout=120, trust_env=False) as client:
        for name in random.sample(list(pages), len(pages)):
            time.sleep(think * random.uniform(0.5, 1.5))
            start = time.perf_counter()
            client.get(random.choice(pages[name])).raise_for_status()
            seconds[name] = time.perf_counter() - start
    return seconds


@contextmanager
def _server() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, str(ROOT / "manage.py"), "serve", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            # It prints its address once it listens.
            if not (server.stdout and server.stdout.readline()):
                raise RuntimeError("The server did not start.")
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()
