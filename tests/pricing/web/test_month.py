import re
from html import unescape

import pytest
from django.urls import reverse

from mam.core.messages import msg
from pricing.models import CatchUp, Run
from pricing.publishing.services import day_publish
from pricing.runs.services import run_open
from pricing.runs.steps import fail
from tests.made_up import price_day, publish
from tests.pages import listed, query_count
from tests.pricing.publishing.book import (
    EVE,
    JUMP,
    LATER,
    QUIET,
    hold,
    justify_all,
    open_day,
    quote,
)
from tests.pricing.publishing.conftest import make_report, second  # noqa: F401
from tests.pricing.runs.conftest import week  # noqa: F401
from tests.pricing.runs.week import DAYS, MONDAY, THURSDAY, TUESDAY

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
MONTH = "/month/?month=2025-02"


def statuses(client):
    """From Monday the 10th to Thursday the 13th."""
    cells = client.get(MONTH).context["month"].cells
    return [cell.status.key for cell in cells if MONDAY <= cell.day <= THURSDAY]


def address(page, before, words):
    return unescape(re.search(rf'{before}="([^"]+)">(?:<[ib][^>]*>)*{words}', page)[1])


def test_a_newcomer_is_led_to_the_month_and_one_click_prices_it(week, analyst_client):  # noqa: F811
    home = analyst_client.get("/").text
    assert "Days that have their files and no prices: 3" in home
    page = analyst_client.get(reverse("pricing:month")).text
    assert "February 2025" in page and "first positions are of 2025-02-10" in page
    assert 'id="day-2025-02-07"' not in page
    assert statuses(analyst_client) == ["ready", "ready", "ready", "missing"]
    button = address(page, "action", "Price the 3 days")
    assert button == address(home, "action", "Price the 3 days, 2025-02-10 to 2025-02-12")

    page = analyst_client.post(button, follow=True).text
    assert "Days priced: 3" in page and "Days to price" not in page
    assert statuses(analyst_client) == ["priced", "priced", "priced", "missing"]
    assert "Nothing to price" in analyst_client.post(button).text
    assert [run.day for run in Run.objects.order_by("pk")] == DAYS

    # Later days start from the one that changed.
    publish(TUESDAY, {"ALFA11": ("12", "1000,4")})
    assert "Price the 2 days" in analyst_client.get(MONTH).text


def test_a_day_goes_from_held_to_published(analyst_client, analyst, second):  # noqa: F811
    run = open_day(ALFA11=QUIET, BETA11=JUMP)
    assert statuses(analyst_client)[:2] == ["priced", "held"]
    held = address(analyst_client.get(MONTH).text, "href", "Funds held <span><b>1<")
    query = dict(pair.split("=") for pair in held.partition("?")[2].split("&"))
    assert listed(analyst_client, held.partition("?")[0], "Fund", **query) == ["Beta Fictício"]

    day_publish(actor=second, run=run)
    assert statuses(analyst_client)[1] == "in_part"
    justify_all(analyst, run)
    day_publish(actor=second, run=run)
    quote(EVE, ALFA11="1000,1")
    hold(LATER)
    later = run_open(actor=analyst, day=LATER)
    assert statuses(analyst_client) == ["outdated", "published", "running", "missing"]
    fail(later.pk, msg("Give a reason."))
    assert statuses(analyst_client)[2] == "failed"
    only = analyst_client.get(f"{MONTH}&status=published").text
    assert re.findall(r'id="day-([\d-]+)"', only) == ["2025-02-11"]


def test_the_queries_do_not_grow_with_the_days(week, analyst_client):  # noqa: F811
    counts = []
    for day in DAYS[:2]:
        price_day(day)
        analyst_client.get(MONTH)
        counts.append(query_count(analyst_client, MONTH))
    assert counts[0] == counts[1] < 40


def test_progress_stopping_and_resuming(week, analyst_client, client, person, monkeypatch):  # noqa: F811
    with monkeypatch.context() as patch:
        patch.setattr("mam.core.background.send", lambda *_: None)
        period = {"first": "10/02/2025", "last": "12/02/2025"}
        page = analyst_client.post(reverse("pricing:catch_up"), period, follow=True).text
    assert "Day 1 of 3" in page and "Price the 3 days" not in page
    job = CatchUp.objects.get()
    progress = reverse("pricing:catch_up_progress", args=[job.pk])
    assert "HX-Trigger" not in analyst_client.get(progress, {"done": 0}).headers

    page = analyst_client.post(address(page, "action", "Stop"), follow=True).text
    assert "ana stopped it at 2025-02-10" in page
    assert analyst_client.get(progress).headers["HX-Refresh"] == "true"
    resume = reverse("pricing:catch_up_resume", args=[job.pk])
    assert resume in page and "Days priced: 3" in analyst_client.post(resume, follow=True).text


def test_mistakes_in_the_address_and_the_form_are_explained(analyst_client):
    for month in ("2025-13", "fev", "1900-01"):
        assert analyst_client.get("/month/", {"month": month}).status_code == 400
    assert "Carnival" in analyst_client.get("/month/", {"month": "2025-03"}).text
    assert analyst_client.get("/month/", {"month": "2190-03"}).context["counts"] == {}
    typed = {"first": "31/02/2025", "last": "12/02/2025"}
    assert "31/02/2025" in analyst_client.post(reverse("pricing:catch_up"), typed).text
    assert not CatchUp.objects.exists()
