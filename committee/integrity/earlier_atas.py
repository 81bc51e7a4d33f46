"""Earlier atas against the log. Their bytes are checked with every other stored file."""

from collections.abc import Iterator

from django.db import transaction

from committee.atas import earlier
from committee.integrity.entries import Entry, altered, entry, logged
from committee.models import EarlierAta
from mam.core import integrity
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent
from mam.core.rotation import due_ids


@integrity.check
def earlier_atas() -> Message:
    events = AuditEvent.objects.filter(action__in=(earlier.FILED.code, earlier.WITHDRAWN.code))
    names = {int(pk): name for pk, name in events.values_list("subject_id", "subject_label")}
    ids = due_ids({*names, *EarlierAta.objects.values_list("pk", flat=True)}, events)
    for pk in ids:
        # Under its lock, so that a withdrawal made during the check is not taken as tampering.
        with transaction.atomic():
            ata = EarlierAta.objects.select_for_update().filter(pk=pk).first()
            own = events.filter(subject_id=str(pk)).order_by("pk")
            if not ata or list(_entries(ata)) != list(map(logged, own)):
                raise altered(ata or names[pk])
    return msg("Earlier atas: %(count)s match the log.", count=len(ids))


def _entries(ata: EarlierAta) -> Iterator[Entry]:
    yield entry(earlier.FILED, ata.filed_by_id, "", earlier.filing_facts(ata))
    if ata.withdrawn_at:
        facts = earlier.withdrawal_facts(ata)
        yield entry(earlier.WITHDRAWN, ata.withdrawn_by_id, ata.withdrawal_reason, facts)
