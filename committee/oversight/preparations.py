"""Doing in the background what takes too long for a page: a draft, a seal or a reading pack."""

from datetime import timedelta
from typing import Any

from django.utils import timezone

from committee.models import Meeting, Preparation
from committee.oversight import packing, reading_pack, services
from committee.oversight.contents import contents_of
from committee.oversight.period import Period
from mam.core import audit, background
from mam.core.errors import cause_of
from mam.core.models import AuditHead, User
from mam.core.roles import STAFF, require

Kind = Preparation.Kind
# What was prepared is a copy, which must not outlive the records that it comes from.
KEPT = timedelta(days=1)


def draft_prepare(*, actor: User, period: Period) -> Preparation:
    require(actor, STAFF)
    return _start(actor, kind=Kind.DRAFT, first_day=period.first, last_day=period.last)


def seal_prepare(*, actor: User, period: Period) -> Preparation:
    require(actor, services.SEALERS)
    return _start(actor, kind=Kind.SEAL, first_day=period.first, last_day=period.last)


def pack_prepare(*, actor: User, meeting: Meeting) -> Preparation:
    require(actor, STAFF)
    reading_pack.require_ahead(meeting)
    return _start(actor, kind=Kind.PACK, meeting_id=meeting.pk)


def _start(actor: User, **subject: Any) -> Preparation:
    """The same work on the same records is done once, whoever asks and however often."""
    # Every change is logged, so the log's last hash names them all.
    head = AuditHead.objects.values_list("hash", flat=True).first()
    basis = audit.digest([subject, timezone.localdate(), head])
    job = Preparation.objects.filter(basis=basis).order_by("pk").last()
    if not (job and (job.is_running or job.succeeded)):
        job = Preparation.objects.create(actor=actor, basis=basis, **subject)
        background.start_job(background.task_named("committee.oversight.tasks.prepare"), job)
        job.refresh_from_db()
    return job


def preparation_work(pk: int) -> None:
    """A failure goes to the row."""
    unfinished = Preparation.objects.filter(pk=pk, finished_at=None)
    if job := unfinished.first():
        try:
            made = _made(job)
        except Exception as error:
            made = {"failure": cause_of(error).to_json()}
        unfinished.update(finished_at=timezone.now(), **made)


def _made(job: Preparation) -> dict[str, Any]:
    if job.meeting:
        return {"result": reading_pack.pack_of(job.meeting)}
    assert job.first_day and job.last_day
    if job.kind == Kind.SEAL:
        report = services.report_seal(actor=job.actor, first=job.first_day, last=job.last_day)
        return {"report": report}
    return {"result": packing.pack(contents_of(Period(job.first_day, job.last_day)))}


def preparations_clear() -> None:
    Preparation.objects.filter(started_at__lt=timezone.now() - KEPT).delete()
