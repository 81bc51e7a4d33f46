"""The main pages on a small copy of the big book: what they ask does not grow with it."""

from collections import Counter

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from benchmarks import history, pages
from benchmarks.book import DAYS, Book
from benchmarks.loading import fill
from instruments.models import Position
from mam import home
from mam.core.models import User
from mam.core.tokens import token_create
from pricing.analysis.quotes.counts import quote_counts
from pricing.checks.selectors import open_findings
from pricing.checks.services import findings_justify
from tests.made_up import load, price_day

SCALE = 0.002
# Each list here has 50 rows or more, so a query for each row would pass these.
MOST_QUERIES = {
    "First page": 140,
    "First page, for you": 58,
    "First page, publication": 35,
    "Why this price": 60,
    "An asset": 48,
    "Spread matrix": 40,
    "API": 12,
    "": 20,
}


@pytest.fixture
def run(db, tasks_run, client):
    fill(Book(SCALE))
    client.force_login(User.objects.get(username="analista"))
    price_day(DAYS[0])
    return price_day(DAYS[1])


def test_every_source_prices_its_share_and_pages_need_few_queries(run, client):
    sources = Counter(run.prices.values_list("source", flat=True))
    assert (run.unpriced_count, run.incomplete_count, run.fund_count) == (0, 0, 4)
    wanted = {"spread_curve": 112, "purchase_spread": 30, "consensus": 16, "proxy": 2}
    assert {source: sources[source] for source in wanted} == wanted
    assert Position.objects.filter(portfolio__day=run.day).count() == 2_000

    history.publish_first_day()
    _, secret = token_create(actor=User.objects.get(username="leitor"), name="t", role="reader")
    counts, over = {}, {}
    for name, (url, *_) in pages.addresses().items():
        for _ in range(2):
            with CaptureQueriesContext(connection) as queries:
                answer = client.get(url, headers={"authorization": f"Bearer {secret}"})
        assert answer.status_code == 200, name
        counts[name] = len(queries)
        if counts[name] > MOST_QUERIES[max(filter(name.startswith, MOST_QUERIES), key=len)]:
            over[name] = counts[name]
    assert not over, counts


def test_a_large_books_first_page_loads_its_slow_parts_afterwards(run, client, monkeypatch):
    assert "Funds ready to go out" in client.get("/").text
    monkeypatch.setattr(home, "LARGE_REGISTER", 100)
    page = client.get("/").text
    assert "Funds ready to go out" not in page and "too few quotes" not in page
    assert "part=inbox" in page and "part=publication" in page

    lacking = run.prices.filter(source__in=["spread_curve", "purchase_spread", "proxy"]).count()
    assert f"too few quotes: {lacking}<" in client.get("/?part=inbox").text
    # What is remembered gives way to new quotes, and to a resolved exception.
    brokers = ("Corretora Alfa Fictícia", "Beta Imaginária DTVM", "Gama Exemplo CTVM")
    rows = "".join(f"\n{run.day};{broker};ZDEBPU00000;2,5" for broker in brokers)
    load(f"data;contribuidor;codigo;taxa{rows}")
    assert quote_counts(run.day).lacking == lacking - 1

    assert "Still held: 0." not in client.get("/?part=publication").text
    analyst = User.objects.get(username="analista")
    findings_justify(actor=analyst, findings=list(open_findings(run)), reason="Conferido.")
    assert "ready to go out: 4. Still held: 0." in client.get("/?part=publication").text


def test_the_same_scale_gives_the_same_files():
    first, second = (
        [*book.register_files(), *book.market_files(DAYS[1]), book.positions_file(DAYS[1])]
        for book in (Book(SCALE), Book(SCALE))
    )
    assert first == second
