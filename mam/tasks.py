"""Celery tasks for compliance, uploads and history. They take ids, and record their failures."""

import logging
import time
from contextlib import suppress
from datetime import date
from typing import Any

from celery import shared_task

from mam.core import background, leftovers
from mam.core.models import EvidencePack, IntegrityCheck, User
from mam.evidence import services
from mam.files import uploads
from mam.onboarding.history_fetching import history_fetch
from mam.trail import checks
from marketdata.fetching.turns import Busy

# They read every stored file. The limits stay below Redis's one-hour visibility timeout.
_LONG: dict[str, Any] = {"soft_time_limit": 3300, "time_limit": 3400}

logger = logging.getLogger(__name__)


@shared_task(name="mam.tasks.integrity_check", job=IntegrityCheck, **_LONG)
def integrity_check(check_id: int | None = None) -> None:
    """The schedule passes no id, and so opens a nightly check. A new task takes what is left."""
    if not check_id and (check := checks.check_open(actor=User.objects.system(), nightly=True)):
        check_id = check.pk
        if not integrity_check.request.called_directly:
            # Only a message with its id fails the check if it keeps killing its worker.
            background.send(integrity_check, check_id)
            return
    if check_id and checks.check_run(check_id, seconds=_LONG["soft_time_limit"] - 600):
        background.send(integrity_check, check_id)


@shared_task(name="mam.tasks.evidence_pack", job=EvidencePack, **_LONG)
def evidence_pack(pack_id: int) -> None:
    services.pack_build(pack_id)


@shared_task(name="mam.tasks.upload_import", **_LONG)
def upload_import(upload_id: int) -> None:
    uploads.upload_run(upload_id)


@shared_task(name="mam.tasks.storage_sweep")
def storage_sweep() -> None:
    try:
        uploads.drop_old_uploads()
        leftovers.leftovers_remove()
    except Exception:  # A storage that is down must not stop the chores that follow.
        logger.exception("The storage could not be swept")


@shared_task(name="mam.tasks.history", **_LONG)
def history(actor_id: int, day: str, again: bool = False) -> None:
    """It hands what is left to a new task before its time is up."""
    until, actor = time.monotonic() + _LONG["soft_time_limit"] - 600, User.objects.get(pk=actor_id)
    attempts = history_fetch(actor=actor, day=date.fromisoformat(day), again=again)
    with suppress(Busy):
        is_cut = any(time.monotonic() > until for _attempt in attempts)
        attempts.close()
        if is_cut:
            background.send(history, actor_id, day)
