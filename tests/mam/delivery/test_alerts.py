"""Warnings as the cut-off nears, which is 22:00 under the default methodology."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.utils import timezone

from mam.core.batches import open_batch
from mam.core.models import Holiday
from mam.delivery import alerts
from mam.delivery.models import Status
from pricing.policies.kinds.going_live import DayFigures, GoingLive, Tolerances
from tests.made_up import DAY, approve, load
from tests.mam.delivery.receivers import answer
from tests.mam.delivery.steps import (
    add,
    publish,
    release,
    set_status,
    without_tasks,
)
from tests.pages import url


@pytest.fixture
def at(house, time_machine):
    """The causes at that time in São Paulo, once people have been told of them."""

    def move(text):
        now = timezone.make_aware(datetime.fromisoformat(text)).astimezone(UTC)
        time_machine.move_to(now, tick=False)
        alerts.send_new()
        return [one.cause.partition(":")[0] for one in alerts.current()]

    return move


def told(mailoutbox):
    names = sorted(one.to[0].partition("@")[0] for one in mailoutbox)
    mailoutbox.clear()
    return names


def go_live(since):
    day = DayFigures(DAY, 1, 0, 0, *[Decimal(1)] * 3, 1, 1, 0, Decimal(0), Decimal(0))
    figures = {"days": (day,), "days_left_out": 0, "rows": (), "row_count": 0}
    approve(GoingLive(system="Antigo", tolerances=Tolerances(), **figures), since=since)


def test_a_house_that_is_not_live_hears_nothing_of_the_day(house, at, outbox, mailoutbox):
    def marks(system, use):
        load(f"sistema;data;codigo;pu;uso\n{system};{DAY};NOVA3;1000;{use}", f"{system}{use}.csv")

    add(house, "folder", outbox)
    assert at("2025-02-11 21:00") == told(mailoutbox) == []
    release(house)
    assert at("2025-02-11 21:05") == told(mailoutbox) == []

    # A paper that MaM has published takes no opening mark.
    load("codigo;tipo\nNOVA3;ACAO")
    marks("Antigo", "abertura")
    marks("Custodiante", "comparacao")
    assert "unpriced" in at("2025-02-12 21:00")
    marks("Antigo", "comparacao")
    assert at("2025-02-12 21:05") == []
    go_live(date(2025, 2, 14))
    assert at("2025-02-13 21:00") == []
    assert "unpriced" in at("2025-02-14 21:00")


def test_people_hear_once_a_day_of_what_stands_in_the_way(house, at, outbox, mailoutbox, client):
    go_live(date(2025, 2, 11))
    assert at("2025-02-11 21:00") == []
    add(house, "folder", outbox)
    assert at("2025-02-11 20:59") == []
    assert at("2025-02-11 21:00") == ["unpublished", "held"]
    assert mailoutbox[0].subject == "The cut-off is at 22:00. 2025-02-11 has not been published."
    assert url("publishing:publish", house.run) in mailoutbox[0].body
    assert told(mailoutbox) == ["ana", "bia"]
    for person, page in ((house.member, "home"), (house.admin, "operations:health")):
        client.force_login(person)
        assert "Funds held on 2025-02-11: 1." in client.get(url(page)).text

    publish(house)
    assert (at("2025-02-11 22:30"), told(mailoutbox)) == (["held"], [])
    release(house)
    assert at("2025-02-11 22:35") == []

    assert at("2025-02-12 23:00") == ["files", "unpriced"]
    assert mailoutbox[0].subject.startswith(
        "The cut-off was at 22:00. Files missing for 2025-02-12"
    )
    assert told(mailoutbox) == ["ana"]
    with open_batch(actor=house.analyst, kind="feriados", name="Luto") as batch:
        Holiday.objects.create(batch=batch, day=date(2025, 2, 13), name="Luto", known_from=date.min)
    assert at("2025-02-13 21:30") == at("2025-02-15 21:30") == told(mailoutbox) == []


def test_a_delivery_in_trouble_is_told_at_any_hour(house, at, http, mailoutbox, settings):
    hook = add(house, "webhook", http.url)
    http.script = [answer(500)] * 3
    at("2025-02-14 10:00")
    without_tasks(publish, house)
    assert at("2025-02-14 10:10") == []
    assert (at("2025-02-14 10:11"), told(mailoutbox)) == (["untaken"], ["adao", "ana"])
    release(house)
    assert (at("2025-02-14 10:12"), told(mailoutbox)) == (["failing"], ["adao", "ana"])
    assert (at("2025-02-14 15:00"), told(mailoutbox)) == (["failing"], [])
    assert (at("2025-02-15 10:00"), told(mailoutbox)) == (["failing"], [])
    assert (at("2025-02-17 10:00"), told(mailoutbox)) == (["failing"], ["adao", "ana"])
    set_status(house, hook, Status.PAUSED)
    assert at("2025-02-17 10:05") == ["paused"]


def test_near_the_cutoff_the_first_failure_is_told(house, at, http):
    add(house, "webhook", http.url)
    http.script = [answer(500)]
    at("2025-02-11 20:58")
    publish(house)
    assert (at("2025-02-11 20:59"), at("2025-02-11 21:00")) == ([], ["held", "failing"])
