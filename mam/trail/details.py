"""An audit event in words."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from django.apps import apps
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from committee.models import SigningMethod
from mam.core import audit, wording
from mam.core.importing.layout import layout_label
from mam.core.models import AuditEvent, Batch
from mam.core.web import history
from pricing.models import Policy
from pricing.policies.content import all_kinds

# Details that are not named after a field of the event's subject.
LABELS = {
    "full": _("Full check"),
    "oldest_reading": _("Oldest reading"),
    "affected": _("Days that would change"),
    "differences": _("Differences"),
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
    "run": _("Run"),
    "engine": _("Engine version"),
    "inputs": _("SHA-256 of the inputs"),
    "results": _("SHA-256 of the results"),
    "certificate": _("SHA-256 of the certificate"),
    "signature_level": _("Signature level"),
    "proof": _("Proof of identity"),
    "provider": _("Identity provider"),
    "provider_subject": _("Identity at the provider"),
    "single_sign_on": _("Single sign-on"),
    "email": _("E-mail"),
    "vote": _("Vote"),
    "casting": _("Casting vote"),
    "wrong_attempts": _("Wrong attempts before it"),
    "attempts": _("Attempts"),
    "imported": _("Files imported"),
    "subjects": _("Assets or funds"),
    "fingerprints": _("SHA-256 of each exception"),
    "findings": _("Number of each exception"),
    "justifications": _("Justifications withdrawn"),
    "referrals": _("Acceptances withdrawn"),
    "proposal": _("Proposal"),
    "verdict": _("Verdict"),
    "cause": _("Cause"),
    "step": _("Step"),
    "today": _("Date"),
    "days": _("Business days"),
    "first_day": _("First date"),
    "last_day": _("Last date"),
    "days_priced": _("Days priced"),
    "members": _("Members"),
    "present": _("Present"),
    "agenda": _("Agenda"),
    "digest": _("SHA-256 of the record"),
    "signers": _("Signers"),
    "head_number": _("Last event cited"),
    "head_hash": _("Hash of that event"),
    "attested_at": _("Attested at"),
    "position": _("Order of signing"),
    "method": _("Method"),
    "signed_at": _("Signed at"),
    "name": _("Name"),
    "made_at": _("Made at"),
    "title": _("Title"),
    "decision": _("Decision"),
    "policy": _("Policy"),
    "key": _("Key"),
    "secrets": _("Secrets"),
    "encrypted": _("Encrypted"),
    "manifest": _("SHA-256 of the manifest"),
    "receipt": _("Receipt"),
    "default_style": _("Default style, not ratified"),
}
KINDS = {"core.user": _("Person"), "core.installation": _("Institution")}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?P<time>T[\d:.]+\+00:00)?")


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
    if field and field._verbose_name:
        label = history.label_of(field)
    else:
        label = str(LABELS.get(key) or capfirst(key.replace("_", " ")))
    return label, _decoded(field, key, value) or _words(value)


def _decoded(field: Any, key: str, value: Any) -> str:
    """The words for a value that is a code or an id, and nothing for any other."""
    if value is None:
        return ""
    if key == "method":
        return str(dict(SigningMethod.choices).get(value, ""))
    if key in audit.CODED_DETAILS:
        return audit.CODED_DETAILS[key](value)
    if field is None:
        return ""
    if (field.model, key) == (Batch, "kind"):
        return layout_label(value)
    if (field.model, key) == (Policy, "kind") and value in all_kinds():
        return gettext(all_kinds()[value].label)
    if field.is_relation and isinstance(value, int):
        return str(field.related_model._default_manager.filter(pk=value).first() or "")
    return history.in_words(field, value) if field.choices or key in ("cnpj", "roles") else ""


def _words(value: Any) -> str:
    if isinstance(value, list):
        return wording.say(", ".join(map(_words, value)))
    if isinstance(value, dict) and "text" not in value:
        return wording.say("; ".join(f"{key}: {_words(part)}" for key, part in value.items()))
    if isinstance(value, str) and (match := _ISO_DATE.fullmatch(value)):
        with suppress(ValueError):
            value = (datetime if match["time"] else date).fromisoformat(value)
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
