"""Workers that die, race or outlive their lease, and a restored copy."""

import multiprocessing
import os
import signal
from functools import partial
from pathlib import Path

import pytest
from django.db import connection

from mam.core import integrity
from mam.core.models import AuditEvent
from mam.delivery import packing, sending, services
from mam.delivery.models import Delivery, Destination, Status
from mam.operations import chores
from tests.committee.proposals.test_voting_races import together
from tests.mam.delivery.steps import (
    add,
    arrived,
    last,
    publish,
    release,
    set_status,
    states,
    without_tasks,
)

RECIPIENT = "retaguarda@example.test"


def killed(destination, script=None, prepare=lambda: None):
    """Run a worker in a process of its own, which its server or its own patch kills."""

    def work():
        prepare()
        sending.send_owed(destination.pk)

    def kill(_request):
        worker.kill()
        return "250 taken"

    connection.close()
    worker = multiprocessing.get_context("fork").Process(target=work)
    if script is not None:
        script.append(kill)
    worker.start()
    worker.join(60)
    assert worker.exitcode == -signal.SIGKILL


def die_renaming(after):
    rename = Path.rename

    def die(draft, final):
        if after:
            rename(draft, final)
        os.kill(os.getpid(), signal.SIGKILL)

    return lambda: setattr(Path, "rename", die)


@pytest.mark.django_db(transaction=True)
def test_killed_and_racing_workers_lose_and_double_nothing(house, http, smtp, outbox, later):
    hook, mailed = add(house, "webhook", http.url), add(house, "email", RECIPIENT)
    before, after = (add(house, "folder", outbox / name, name) for name in ("before", "after"))
    without_tasks(publish, house)

    killed(hook, http.script)
    killed(mailed, smtp.script)
    killed(before, prepare=die_renaming(after=False))
    killed(after, prepare=die_renaming(after=True))
    assert (len(arrived(outbox / "before")), len(arrived(outbox / "after"))) == (0, 1)
    [written] = (outbox / "after").iterdir()
    inode = written.stat().st_ino

    later(minutes=5)
    assert (states(), len(http.got)) == (["waiting"] * 4, 1)
    later(minutes=2)
    assert dict(Delivery.objects.values_list("destination__name", "state")) == {
        "webhook": "delivered",
        "email": "unconfirmed",
        "before": "delivered",
        "after": "delivered",
    }
    assert [len(list((outbox / name).iterdir())) for name in ("before", "after")] == [1, 1]
    assert written.stat().st_ino == inode and len(smtp.got) == 1
    first, repeat = ((one.headers["webhook-id"], one.body) for one in http.got)
    assert first == repeat

    services.delivery_confirm(actor=house.analyst, delivery=mailed.deliveries.get())
    without_tasks(release, house)
    together(*(partial(sending.send_owed, one.pk) for one in [hook, mailed, before] * 3))
    assert [one.manifest["versao"] for one in http.got] == [1, 1, 2]
    assert (len(smtp.got), len(arrived(outbox / "before"))) == (2, 2)
    assert AuditEvent.objects.filter(action=sending.DELIVERED.code).count() == 3 + 3
    list(integrity.verify())


@pytest.mark.parametrize("meanwhile", ["taken over", "paused"])
def test_a_slow_worker_sends_nothing_once_it_should_not(house, smtp, later, monkeypatch, meanwhile):
    destination, pack = add(house, "email", RECIPIENT), packing.pack

    def slowly(delivery):
        monkeypatch.setattr(packing, "pack", pack)
        if meanwhile == "paused":
            set_status(house, destination, Status.PAUSED)
        else:
            later(minutes=7)
        return pack(delivery)

    monkeypatch.setattr(packing, "pack", slowly)
    publish(house)
    assert len(smtp.got) == (meanwhile == "taken over")
    if meanwhile == "paused":
        set_status(house, destination, Status.ACTIVE)
    assert (states(), len(smtp.got), last().files.count()) == (["delivered"], 1, 3)


def test_cron_and_the_schedule_pick_up_a_task_that_was_lost(house, outbox, settings, monkeypatch):
    add(house, "folder", outbox)
    without_tasks(publish, house)
    monkeypatch.setattr(chores, "_is_due", lambda job: False)
    chores.catch_up()
    assert len(arrived(outbox)) == 1
    assert chores.deliveries_sweep.name in settings.CELERY_BEAT_SCHEDULE


def test_a_restored_copy_sends_nothing_until_someone_says_so(house, http, smtp, later):
    hook, mailed = add(house, "webhook", http.url), add(house, "email", RECIPIENT)
    publish(house)
    without_tasks(release, house)

    services.destinations_pause_restored(actor=house.admin)
    later(days=1)
    assert set(Destination.objects.values_list("status", flat=True)) == {"paused"}
    assert (len(http.got), len(smtp.got)) == (1, 1)

    for destination in (hook, mailed):
        set_status(house, destination, Status.ACTIVE)
    assert [one.manifest["versao"] for one in http.got] == [1, 2]
    assert (len(smtp.got), mailed.deliveries.latest("pk").state) == (1, "unconfirmed")
