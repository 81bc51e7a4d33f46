"""Rendering an ata. The task may run twice: the first to finish keeps its bytes."""

import logging

from celery import shared_task

from mam.core.errors import Refused
from mam.core.messages import msg

logger = logging.getLogger(__name__)


@shared_task
def ata_render(ata_id: int) -> None:
    # Imported on use: it sends mail, whose module imports this package.
    from committee.atas import rendering

    try:
        rendering.render_once(ata_id)
    except Refused as error:
        rendering.fail(ata_id, error.message)
    except Exception as error:
        logger.exception("Ata %s failed", ata_id)
        rendering.fail(ata_id, msg("Unexpected failure: %(cause)s", cause=repr(error)))
