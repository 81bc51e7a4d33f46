"""Celery tasks that look for wrong terms, draft the spread review and compare. Each may repeat."""

from celery import shared_task

from mam.core.batches import CURRENT
from mam.core.errors import cause_of
from mam.core.models import User
from pricing.analysis.fixes import evidence, services
from pricing.analysis.matrix.evidence import Evidence
from pricing.analysis.matrix.rows import Matrix, open_draft
from pricing.analysis.matrix.services import review_draft_due
from pricing.analysis.reconciliation import periods
from pricing.models import FixSearch


# The limits stay below Redis's one-hour visibility timeout.
@shared_task(
    name="pricing.analysis.tasks.fixes_search", job=FixSearch, soft_time_limit=3300, time_limit=3400
)
def fixes_search(search_id: int | None = None) -> None:
    """The schedule passes no id, and so opens a search of its own if there is anything to read."""
    job = None
    if search_id:
        job = FixSearch.objects.filter(pk=search_id, finished_at=None).first()
    elif evidence.quoted_days(CURRENT, None, 1):
        job = services.search_open(actor=User.objects.system())
    if job:
        try:
            services.search_work(job)
        except Exception as error:
            services.search_fail(job.pk, cause_of(error))


@shared_task(name="pricing.analysis.tasks.spread_review_draft")
def spread_review_draft() -> None:
    review_draft_due(actor=User.objects.system())
    Evidence(Matrix.of(open_draft())).read_ahead()


@shared_task(name="pricing.analysis.tasks.comparisons_read_ahead")
def comparisons_read_ahead() -> None:
    periods.read_ahead()
