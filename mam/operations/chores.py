"""What Celery's schedule does besides the evening, for an installation that has only cron."""

from django.utils import timezone

from committee.oversight.tasks import month_report
from committee.tasks.atas import atas_resume
from committee.tasks.mail import mail_send
from mam.core.messages import Message
from mam.core.models import IntegrityCheck, Job
from mam.delivery.tasks import alerts_send, deliveries_sweep
from mam.people.invitations import invitations_send
from mam.tasks import integrity_check, storage_sweep
from mam.trail.checks import last_check
from pricing.analysis.tasks import fixes_search, spread_review_draft
from pricing.models import CorrectionScan, FixSearch
from pricing.publishing.tasks import corrections_scan, reports_catch_up


def catch_up() -> Message | None:
    """Returns what the integrity check found, if it ran now and failed."""
    deliveries_sweep()
    alerts_send()
    atas_resume()
    reports_catch_up()
    month_report()
    mail_send()
    invitations_send()
    spread_review_draft()
    storage_sweep()
    if _is_due(CorrectionScan):
        corrections_scan()
    if _is_due(FixSearch):
        fixes_search()
    if _is_due(IntegrityCheck):
        integrity_check()
        if (check := last_check()) and check.failure:
            return Message.from_json(check.failure)
    return None


def _is_due(job: type[Job]) -> bool:
    """Once a calendar day, and again if that one was interrupted."""
    midnight = timezone.localtime().replace(hour=0, minute=0, second=0, microsecond=0)
    today = job._default_manager.filter(started_at__gte=midnight)
    return not any(one.finished_at or one.is_running for one in today)
