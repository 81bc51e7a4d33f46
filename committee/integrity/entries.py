"""An audit event as a check expects it, and as the log has it."""

from typing import Any

from mam.core import audit
from mam.core.integrity import record_altered
from mam.core.models import AuditEvent

# An event's action, actor, reason and data.
Entry = tuple[str, int | None, str, str]
altered = record_altered


def entry(action: audit.Action, actor: int | None, reason: str, data: dict[str, Any]) -> Entry:
    return action.code, actor, reason, audit.canonical(data)


def logged(event: AuditEvent) -> Entry:
    return event.action, event.actor_id, event.reason, event.data
