"""Celery tasks. They take ids, may run twice, and write any failure to the row."""

from collections.abc import Callable
from functools import partial
from typing import Any

from celery import shared_task

from mam.core.errors import cause_of
from mam.core.messages import Message
from mam.core.models import User
from pricing.models import CorrectionScan, DailyReport, Replay
from pricing.publishing import corrections, replay, report

# They price whole days. The limits stay below Redis's one-hour visibility timeout.
_LONG: dict[str, Any] = {"soft_time_limit": 3300, "time_limit": 3400}


@shared_task(name="pricing.publishing.tasks.report_make", on_death=report.fail)
def report_make(publication_id: int) -> None:
    if cause := _failure(report.make_once, publication_id):
        report.fail(publication_id, cause)


@shared_task(name="pricing.publishing.tasks.reports_catch_up", **_LONG)
def reports_catch_up() -> None:
    """For the schedule: the reports that failed, or that no worker received."""
    for pk in DailyReport.objects.filter(file=None).values_list("publication", flat=True):
        report_make(pk)


@shared_task(name="pricing.publishing.tasks.publication_replay", job=Replay, **_LONG)
def publication_replay(replay_id: int) -> None:
    if job := Replay.objects.filter(pk=replay_id, finished_at=None).first():
        if cause := _failure(replay.replay_work, job):
            job.failure = cause.to_json()
        replay.replay_close(job)


@shared_task(name="pricing.publishing.tasks.corrections_scan", job=CorrectionScan, **_LONG)
def corrections_scan(scan_id: int | None = None) -> None:
    """The schedule passes no id, and so opens a scan of its own, of what is new."""
    if scan_id:
        job = CorrectionScan.objects.filter(pk=scan_id, finished_at=None).first()
    else:
        job = corrections.scan_open(actor=User.objects.system())
    if job:
        if cause := _failure(partial(corrections.scan_work, only_new=not scan_id), job):
            job.failure = cause.to_json()
        corrections.scan_close(job)


def _failure(work: Callable[[Any], None], subject: Any) -> Message | None:
    try:
        work(subject)
    except Exception as error:
        return cause_of(error)
    return None
