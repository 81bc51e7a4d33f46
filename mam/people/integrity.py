"""People against the events that added and changed them. Their history alone could be rewritten."""

import json
from collections import defaultdict
from typing import Any

from django.db import transaction

from mam.core import accounts, audit, integrity, locks
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent, User

_ACTIONS = (
    accounts.USER_CREATED,
    accounts.USER_CHANGED,
    accounts.USER_DEACTIVATED,
    accounts.USER_REACTIVATED,
)


@integrity.check
def people() -> Message:
    events = AuditEvent.objects.filter(action__in=[one.code for one in _ACTIONS]).order_by("pk")
    with transaction.atomic():
        locks.hold("people")
        found, logged = User.objects.in_bulk(), list(events)
    names, values = {}, defaultdict[int, dict[str, Any]](dict)
    for event in logged:
        pk, details = int(event.subject_id), dict(event.details)
        changes = {field: after for field, (_before, after) in details.pop("changes", {}).items()}
        names[pk] = event.subject_label
        values[pk] |= details | changes
    for pk, name in names.items():
        person = found.get(pk)
        now = {field: getattr(person, field, None) for field in values[pk]}
        if str(person) != name or json.loads(audit.canonical(now)) != values[pk]:
            raise integrity.record_altered(name)
    return msg("People: %(count)s match the log.", count=len(names))
