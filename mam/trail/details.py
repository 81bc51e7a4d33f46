"""An audit event in words."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

from django.apps import apps
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core import audit, wording
from mam.core.models import AuditEvent, Batch
from mam.core.web import history
from mam.files.batch_pages import layout_label

# Details that are not named after a field of the event's subject.
LABELS = {
    "address": _("Network address"),
    "contents": _("SHA-256 of the rows"),
    "held": _("SHA-256 of the files held"),
    "hold": _("Hold number"),
    "rows": _("Rows"),
    "sha256": _("SHA-256 of the file"),
    "assets": _("Assets"),
    "unpriced": _("Assets without a price"),
    "funds": _("Funds"),
    "incomplete": _("Incomplete funds"),
    "engine": _("Engine version"),
    "inputs": _("SHA-256 of the inputs"),
    "results": _("SHA-256 of the results"),
    "certificate": _("SHA-256 of the certificate"),
    "signature_level": _("Signature level"),
    "vote": _("Vote"),
    "casting": _("Casting vote"),
    "cause": _("Cause"),
    "step": _("Step"),
    "today": _("Date"),
    "first_day": _("First date"),
    "members": _("Members"),
    "present": _("Present"),
    "agenda": _("Agenda"),
}
KINDS = {"core.user": _("Person"), "core.installation": _("Institution")}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def action_label(code: str) -> str:
    """An action that a later version no longer has keeps its code."""
    return gettext(audit.ACTIONS[code].label) if code in audit.ACTIONS else code


def kind_label(model: Any) -> str:
    return str(KINDS.get(model._meta.label_lower) or capfirst(model._meta.verbose_name))


def subject_of(event: AuditEvent) -> Any:
    model = model_named(event.subject_type)
    return model._default_manager.filter(pk=event.subject_id).first() if model else None


def facts(event: AuditEvent) -> dict[str, str]:
    details = event.details.items()
    return dict(_describe(event, key, value) for key, value in details if key != "changes")


def changes(event: AuditEvent) -> list[history.Change]:
    return [
        history.Change(*_describe(event, key, before), _describe(event, key, after)[1])
        for key, (before, after) in event.details.get("changes", {}).items()
    ]


def _describe(event: AuditEvent, key: str, value: Any) -> tuple[str, str]:
    field = _field(event, key)
    label = history.label_of(field) if field else capfirst(key.replace("_", " "))
    if field and field.model is Batch and key == "kind":
        return label, layout_label(value)
    coded = field and (field.choices or key in ("cnpj", "roles"))
    return str(LABELS.get(key, label)), history.in_words(field, value) if coded else _words(value)


def _words(value: Any) -> str:
    if isinstance(value, list):
        return wording.say(", ".join(map(_words, value)))
    if isinstance(value, dict) and "text" not in value:
        return wording.say("; ".join(f"{key}: {_words(part)}" for key, part in value.items()))
    if isinstance(value, str) and _ISO_DATE.fullmatch(value):
        with suppress(ValueError):
            value = date.fromisoformat(value)
    return wording.say(value)


def _field(event: AuditEvent, key: str) -> Any:
    model = model_named(event.subject_type)
    fields = model._meta.concrete_fields if model else ()
    return next((field for field in fields if field.name == key), None)


def model_named(label: str) -> Any:
    try:
        return apps.get_model(label)
    except (LookupError, ValueError):
        return None
