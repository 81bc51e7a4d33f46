"""The month's report, and what pages ask for. Each task may repeat."""

import logging

from celery import shared_task

from committee.models import Preparation
from committee.oversight import preparations, services
from mam.core.errors import cause_of
from mam.core.models import User

logger = logging.getLogger(__name__)


@shared_task(name="committee.oversight.tasks.month_report")
def month_report() -> None:
    if month := services.month_due():
        try:
            services.report_seal(actor=User.objects.system(), first=month.first, last=month.last)
        except Exception as error:
            logger.error("The report of %s was not sealed: %s", month.first, cause_of(error))
    # Also those whose meeting was cancelled.
    services.reports_take_to_meeting()
    preparations.preparations_clear()


@shared_task(name="committee.oversight.tasks.prepare", job=Preparation)
def prepare(preparation_id: int) -> None:
    preparations.preparation_work(preparation_id)
