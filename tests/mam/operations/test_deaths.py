"""Tasks as a worker receives them. `tests/system/test_faults.py` kills real processes."""

import os
from contextlib import suppress
from datetime import date, timedelta
from unittest.mock import Mock
from uuid import uuid4

import pytest
from django.urls import reverse
from django.utils import timezone

from mam import tasks
from mam.core.models import AuditEvent, EvidencePack, IntegrityCheck
from mam.operations import deaths, presence
from pricing.models import CatchUp
from pricing.publishing import tasks as publishing
from pricing.runs import tasks as runs

pytestmark = [pytest.mark.django_db, pytest.mark.services]
DAY = date(2025, 2, 11)


@pytest.fixture(autouse=True)
def _own_queue(settings):
    settings.REDIS_URL, settings.CELERY_TASK_DEFAULT_QUEUE = os.environ["REDIS_URL"], uuid4().hex
    yield
    with presence.client() as broker:
        for key in broker.keys(f"{settings.CELERY_TASK_DEFAULT_QUEUE}:*"):
            broker.delete(key)


def deliver(task, *args):
    """One message, again after each death. A death is `SystemExit`."""
    task.push_request(id=uuid4().hex, called_directly=False)
    try:
        for _ in range(10):
            with suppress(SystemExit):
                return task(*args)
        pytest.fail("It was delivered for ever.")
    finally:
        task.pop_request()


def deadly(monkeypatch, name):
    monkeypatch.setattr(name, work := Mock(side_effect=SystemExit))
    return work


def test_a_job_fails_in_its_tasks_name(analyst, monkeypatch):
    work = deadly(monkeypatch, "mam.evidence.services._write")
    pack = EvidencePack.objects.create(actor=analyst, first_day=DAY, last_day=DAY)

    deliver(tasks.evidence_pack, pack.pk)

    pack.refresh_from_db()
    assert work.call_count == 3 and f"evidence_pack({pack.pk})" in str(pack.failure)
    assert AuditEvent.objects.filter(action=deaths.GIVEN_UP.code).count() == 1


def test_the_schedule_leaves_a_dead_task_until_an_administrator_lets_it_run(
    client, person, monkeypatch, django_capture_on_commit_callbacks
):
    work = deadly(monkeypatch, "mam.delivery.alerts.send_new")
    task = tasks.background.task_named("mam.delivery.tasks.alerts_send")
    deliver(task)
    deliver(task)
    assert work.call_count == 3

    client.force_login(person("admin"))
    assert "alerts_send()" in client.get(reverse("operations:health")).text
    with django_capture_on_commit_callbacks(execute=True):
        client.post(reverse("operations:release"))
    deliver(task)
    assert work.call_count == 6


def test_a_sweep_gives_up_only_the_piece_that_killed_it(monkeypatch):
    made = []

    def make(pk):
        made.append(pk)
        if pk == 1:
            raise SystemExit

    monkeypatch.setattr(publishing.report, "make_once", make)
    monkeypatch.setattr(publishing, "DailyReport", waiting := Mock())
    waiting.objects.filter().values_list.return_value = [1, 2]

    deliver(publishing.reports_catch_up)
    deliver(publishing.reports_catch_up)

    assert made == [1, 1, 1, 2]


def test_what_was_shown_as_interrupted_does_not_start_when_a_worker_returns(analyst, monkeypatch):
    work = deadly(monkeypatch, "mam.evidence.services._write")
    then = {"actor": analyst, "started_at": timezone.now() - timedelta(minutes=61)}
    pack = EvidencePack.objects.create(first_day=DAY, last_day=DAY, **then)
    period = CatchUp.objects.create(days=[str(DAY)], stepped_at=then["started_at"], **then)

    deliver(tasks.evidence_pack, pack.pk)
    deliver(runs.catch_up, period.pk)

    pack.refresh_from_db()
    period.refresh_from_db()
    assert pack.failure and period.failure and not (work.called or period.run or period.outcomes)


def test_a_nightly_check_that_kills_its_worker_is_reported(monkeypatch):
    deadly(monkeypatch, "mam.core.integrity.verify")
    monkeypatch.setattr("mam.core.background.send", send := Mock())
    deliver(tasks.integrity_check)
    deliver(*send.call_args.args)
    assert "given up" in str(IntegrityCheck.objects.get().failure)


def test_an_interrupted_check_is_left_for_the_next_to_resume(analyst):
    long_ago = timezone.now() - timedelta(hours=1)
    check = IntegrityCheck.objects.create(actor=analyst, progress_at=long_ago)
    deliver(tasks.integrity_check, check.pk)
    assert IntegrityCheck.objects.get().finished_at is None
