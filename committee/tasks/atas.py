"""Rendering and sealing an ata. A task may run twice: the first to finish keeps its bytes."""

import logging
from datetime import timedelta

from celery import shared_task
from django.utils import timezone

from committee.atas import rendering
from committee.models import Ata, AtaStatus
from committee.signing import selectors, services
from mam.core.errors import Refused, cause_of
from mam.core.models import User

logger = logging.getLogger(__name__)
LOST_AFTER = timedelta(minutes=15)


@shared_task(name="committee.tasks.atas.ata_render", on_death=rendering.fail)
def ata_render(ata_id: int) -> None:
    try:
        rendering.render_once(ata_id)
    except Exception as error:
        rendering.fail(ata_id, cause_of(error))


@shared_task(name="committee.tasks.atas.atas_resume")
def atas_resume() -> None:
    """For the schedule: atas whose task was lost, and seals that failed or were interrupted."""
    lost = Ata.objects.filter(status=AtaStatus.RENDERING, issued_at__lt=timezone.now() - LOST_AFTER)
    for pk in lost.values_list("pk", flat=True):
        ata_render(pk)
    for ata in Ata.objects.filter(status=AtaStatus.SIGNING).order_by("pk"):
        if selectors.is_open(ata) and not selectors.missing(ata):
            try:
                services.ata_seal(actor=User.objects.system(), ata=ata)
            except Refused as error:
                logger.warning("%s is signed but not sealed: %s", ata, error.message)
