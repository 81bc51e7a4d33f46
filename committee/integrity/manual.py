"""The manual's registrations against the log. Their PDFs are checked with every stored file."""

from committee.integrity.entries import altered, entry, logged
from committee.manual import services as manual
from committee.models import ManualRegistration
from mam.core import integrity
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent


@integrity.check
def manual_registrations() -> Message:
    rows = ManualRegistration.objects.in_bulk()
    events = list(AuditEvent.objects.filter(action=manual.REGISTERED.code))
    for event in events:
        pk = int(event.subject_id)
        row = rows.pop(pk, None) or ManualRegistration.objects.filter(pk=pk).first()
        facts = manual.registration_facts(row) if row else {}
        if not row or entry(manual.REGISTERED, row.officer_id, "", facts) != logged(event):
            raise altered(event.subject_label)
    if rows:
        raise altered(rows[min(rows)])
    return msg("Registrations of the manual: %(count)s match the log.", count=len(events))
