"""The period reports against the log."""

from committee.integrity.entries import altered, entry, logged
from committee.models import PeriodReport
from committee.oversight.services import SEALED, facts_of
from mam.core import integrity
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent


@integrity.check
def period_reports() -> Message:
    # Rows are listed before events, so that one sealed meanwhile is no surprise.
    unlogged = PeriodReport.objects.in_bulk()
    events = list(AuditEvent.objects.filter(action=SEALED.code))
    for event in events:
        report = PeriodReport.objects.filter(pk=int(event.subject_id)).first()
        if not report or entry(SEALED, report.actor_id, "", facts_of(report)) != logged(event):
            raise altered(event.subject_label)
        unlogged.pop(report.pk, None)
    if unlogged:
        raise altered(unlogged[min(unlogged)])
    return msg("Period reports: %(count)s match the log.", count=len(events))
