"""The two records of history: row versions, and the hash-chained log of business events."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone, translation

from mam.core import locks
from mam.core.fields import search_text
from mam.core.messages import Message
from mam.core.models import AuditEvent, AuditHead, User

ACTIONS: dict[str, "Action"] = {}
# By the name of an event's detail that holds a code, the function that puts the code in words.
CODED_DETAILS: dict[str, Callable[[Any], str]] = {}


@dataclass(frozen=True)
class Action:
    """A kind of event: a stable dotted code, and a label that is translated when shown."""

    code: str
    label: str

    def __post_init__(self) -> None:
        ACTIONS[self.code] = self


def record(
    action: Action,
    /,
    *,
    actor: User,
    subject: models.Model | None = None,
    reason: str = "",
    **data: Any,
) -> AuditEvent:
    """Append an event in the caller's transaction.

    Call it last: the chain stays locked until the transaction ends.
    """
    locks.hold("audit")
    head, _created = AuditHead.objects.get_or_create(pk=1)
    event = AuditEvent(
        id=head.number + 1,
        at=timezone.now(),
        actor=actor,
        actor_name=str(actor),
        action=action.code,
        reason=reason,
        data=canonical(data),
        previous_hash=head.hash,
    )
    if subject is not None:
        event.subject_type = subject._meta.label_lower
        event.subject_id = str(subject.pk)
        # Everyone reads it, so it does not follow the language of whoever acted.
        with translation.override(settings.LANGUAGE_CODE):
            event.subject_label = str(subject)
    words = json.dumps(data, default=_plain, ensure_ascii=False)
    event.search = search_text(actor, actor.username, event.subject_label, reason, words)
    event.hash = event_hash(event)
    event.save(force_insert=True)
    head.number, head.hash = event.pk, event.hash
    head.save()
    return event


def save_version(instance: models.Model, *, actor: User, reason: str = "") -> dict[str, list[Any]]:
    """Save a model that has history, in the actor's name. Returns `{field: [before, after]}`."""
    tracked: Any = instance
    before = tracked.history.first() if instance.pk else None
    tracked._history_user, tracked._change_reason = actor, reason
    instance.save()
    if before is None:
        return {}
    changes = tracked.history.first().diff_against(before).changes
    return {change.field: [change.old, change.new] for change in changes}


def event_hash(event: AuditEvent) -> str:
    return hashlib.sha256(event_text(event).encode()).hexdigest()


def event_text(event: AuditEvent) -> str:
    """The one line that an event's hash covers. It ends with the previous event's hash."""
    return canonical(
        [
            event.pk,
            event.at,
            event.actor_id,
            event.actor_name,
            event.action,
            event.subject_type,
            event.subject_id,
            event.subject_label,
            event.reason,
            event.data,
            event.search,
            event.previous_hash,
        ]
    )


def digest(value: Any) -> str:
    return hashlib.sha256(canonical(value).encode()).hexdigest()


def digest_of_rows(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """The `digest` of the rows as dictionaries without their empty fields, made by columns."""
    columns = dict(zip(names, zip(*rows, strict=True), strict=True)) if rows else {}
    members = zip(*(_members(name, columns[name]) for name in sorted(columns)), strict=True)
    text = ",".join([f"{{{','.join(filter(None, row))}}}" for row in members])
    return hashlib.sha256(f"[{text}]".encode()).hexdigest()


def canonical(value: Any) -> str:
    """JSON with one spelling for each value, so that it can be hashed."""
    return _ENCODER.encode(value)


def _members(name: str, values: Sequence[Any]) -> Iterator[str]:
    """Each value as canonical JSON has it in an object, or "" if it is empty."""
    key, written = canonical(name), dict[Any, str]()
    for value in values:
        if value is None:
            yield ""
        elif (kind := type(value)) is Decimal:
            yield f'{key}:"{value:f}"'
        elif kind is int:
            yield f"{key}:{value}"
        else:
            # Many rows have the same text or date, or share one list.
            same = value if kind is str or kind is date else id(value)
            if same not in written:
                written[same] = "" if value == "" else f"{key}:{canonical(value)}"
            yield written[same]


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Message):
        return value.to_json()
    raise TypeError(f"{type(value).__name__} has no canonical form")


_ENCODER = json.JSONEncoder(default=_plain, sort_keys=True, separators=(",", ":"))
