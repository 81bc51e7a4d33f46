"""The manual's registrations against the log. Their PDFs are checked with every stored file."""

from committee.integrity.entries import altered, entry, logged
from committee.manual import services as manual
from committee.models import ManualRegistration
from mam.core import integrity
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent
from mam.core.rotation import due, subjects


@integrity.check
def manual_registrations() -> Message:
    stored = set(ManualRegistration.objects.values_list("pk", flat=True))
    log = AuditEvent.objects.filter(action=manual.REGISTERED.code)
    for event in (events := due(log)):
        row = ManualRegistration.objects.filter(pk=int(event.subject_id)).first()
        facts = manual.registration_facts(row) if row else {}
        if not row or entry(manual.REGISTERED, row.officer_id, "", facts) != logged(event):
            raise altered(event.subject_label)
    if stray := ManualRegistration.objects.filter(pk__in=stored - subjects(log)).first():
        raise altered(stray)
    return msg("Registrations of the manual: %(count)s match the log.", count=len(events))
