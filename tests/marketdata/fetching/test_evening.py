from datetime import date
from io import StringIO

import pytest
from django.core.management import call_command

from mam.celery import app
from mam.core.models import AuditEvent, Installation
from marketdata.fetching.feeds import FEEDS
from marketdata.fetching.turns import turn
from marketdata.models import LateFeed
from pricing.market.inputs import Inputs
from pricing.models import Run
from pricing.policies.kinds.methodology import house_style
from pricing.runs import tasks
from pricing.runs.evening import evening_day
from tests import made_up
from tests.marketdata.fetching.stand_ins import DAY

FILE = made_up.debenture_file(DAY, {"FICT11": ("10,5", "1000,5")}).encode() + b"\n"


@pytest.fixture
def fire(db, publishers, settings, clock, tasks_run):
    """Fire the scheduled task at that time, with one feed. Returns how many runs there are."""
    settings.FETCH_SKIP = list(FEEDS.keys() - {"anbima_debentures"})

    def at(hour, day=DAY):
        clock(f"{day} {hour}")
        tasks.evening()
        return Run.objects.count()

    return at


@pytest.mark.parametrize(
    ("now", "day"),
    [
        ("2025-02-11 17:59", "2025-02-10"),
        ("2025-02-11 18:00", "2025-02-11"),
        ("2025-02-11 23:30", "2025-02-11"),
        ("2025-03-04 20:00", "2025-02-28"),
    ],
)
def test_the_evening_follows_sao_paulo_and_the_calendar(db, clock, now, day):
    clock(now)
    assert evening_day() == date.fromisoformat(day)


def test_every_scheduled_task_exists(settings):
    app.loader.import_default_modules()
    assert {entry["task"] for entry in settings.CELERY_BEAT_SCHEDULE.values()} <= app.tasks.keys()


def test_it_waits_for_a_feed_then_prices_once(fire, publishers):
    assert fire("19:00") == 0
    publishers.answers["db250211"] = FILE
    assert fire("19:05") == 1
    events = AuditEvent.objects.count()

    assert fire("19:10") == fire("22:30") == 1

    assert (len(publishers.asked), AuditEvent.objects.count()) == (2, events)
    assert Run.objects.get().status == "done" and not LateFeed.objects.exists()


def test_past_the_cutoff_a_source_is_late_and_reprices_when_it_comes(
    fire, publishers, client, analyst
):
    def home():
        client.force_login(analyst)
        return client.get("/", {"day": DAY}).text

    assert (fire("21:59"), fire("22:00"), fire("22:05")) == (0, 1, 1)
    assert len(publishers.asked) == 2
    assert AuditEvent.objects.filter(action="marketdata.fetch.late").count() == 1
    assert "Late since 22:00" in home() and "HTTP 404" in home()

    publishers.answers["db250211"] = FILE
    assert fire("07:00", date(2025, 2, 12)) == 2
    assert "Came late" in home()


def test_ptax_has_its_own_cutoff_in_the_comite_style(fire, settings):
    settings.FETCH_SKIP.remove("ptax")
    made_up.approve(house_style("comite"))

    assert fire("19:30") == 0
    assert [late.feed for late in LateFeed.objects.all()] == ["ptax"]
    assert fire("21:00") == 1


def test_a_published_day_is_not_priced_again(fire, publishers, monkeypatch):
    fire("22:00")
    monkeypatch.setattr("pricing.runs.evening.publication_of", lambda day: day == DAY)
    publishers.answers["db250211"] = FILE
    assert fire("23:00") == 1
    assert FEEDS["anbima_debentures"].received(DAY)


def test_a_firing_during_another_does_nothing(fire, publishers, clock):
    clock("2025-02-11 22:00")
    with turn("evening"):
        assert fire("22:01") == 0
    assert not publishers.asked


def test_the_demonstration_has_no_evening(fire, publishers):
    Installation(pk=1, is_demo=True).save()
    assert fire("22:00") == 0 and not publishers.asked


def test_the_command_does_it_all_from_the_inbox(fire, inbox, clock):
    clock("2025-02-11 19:00")
    call_command("evening", stdout=(early := StringIO()))
    (inbox / "db250211.txt").write_bytes(FILE)
    call_command("evening", stdout=(later := StringIO()))

    assert "waits until 22:00 for: ANBIMA debentures" in early.getvalue()
    assert "assets priced" in later.getvalue() and Run.objects.get().day == DAY


def test_the_sweep_resumes_a_run_whose_tasks_were_lost(analyst, clock, tasks_run):
    clock("2025-02-11 22:00")
    run = Run.objects.create(day=DAY, actor=analyst, inputs=Inputs.freeze(DAY).to_json())
    for hour, status in (("22:05", "running"), ("22:20", "done")):
        clock(f"2025-02-11 {hour}")
        tasks.runs_sweep()
        run.refresh_from_db()
        assert run.status == status
