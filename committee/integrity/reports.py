"""The period reports against the log."""

from committee.integrity.entries import altered, entry, logged
from committee.models import PeriodReport
from committee.oversight.services import SEALED, facts_of
from mam.core import integrity
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent
from mam.core.rotation import due, subjects


@integrity.check
def period_reports() -> Message:
    # Rows are listed before events, so that one sealed meanwhile is no surprise.
    stored = set(PeriodReport.objects.values_list("pk", flat=True))
    log = AuditEvent.objects.filter(action=SEALED.code)
    for event in (events := due(log)):
        report = PeriodReport.objects.filter(pk=int(event.subject_id)).first()
        if not report or entry(SEALED, report.actor_id, "", facts_of(report)) != logged(event):
            raise altered(event.subject_label)
    if stray := PeriodReport.objects.filter(pk__in=stored - subjects(log)).first():
        raise altered(stray)
    return msg("Period reports: %(count)s match the log.", count=len(events))
