"""What an event changed, where the log leaves that to row versions or to a batch's rows."""

from datetime import date
from typing import Any

from django.db import models
from django.db.models import F, Q

from instruments.models import (
    AssetTerms,
    Balance,
    CreditEvent,
    EventKind,
    FundDetail,
    FundTerms,
    Portfolio,
    Schedule,
)
from mam.core import batches, digests, wording
from mam.core.models import AuditEvent, Batch
from mam.core.web import history
from marketdata.models import Membership, Quote
from pricing.models import Policy
from pricing.policies.content import all_kinds

# What a form's row replaces: the latest earlier one with the same values in these fields.
_KEYS: dict[type, tuple[str, ...]] = {
    AssetTerms: ("asset",),
    CreditEvent: ("asset", "kind", "day"),
    Schedule: ("asset",),
    FundTerms: ("fund",),
    FundDetail: ("fund", "field"),
    Portfolio: ("fund",),
    Balance: ("fund",),
    Membership: ("contributor", "since"),
    Quote: ("day", "contributor", "code"),
}
_UNSHOWN = ("contributor", "row", "search", "reason")


def of_event(event: AuditEvent, subject: Any) -> list[history.Change]:
    if isinstance(subject, Batch) and event.action == batches.ENTERED.code:
        return _of_entry(subject)
    return _of_version(event, subject) if hasattr(subject, "history") else []


def _of_entry(batch: Batch) -> list[history.Change]:
    tables = [table for table in digests.tables_of(batch.pk) if table.model in _KEYS]
    rows = [row for table in tables for row in table.rows(batch.pk)]
    then_live = Q(batch__voided_at=None) | Q(batch__voided_at__gt=batch.created_at)
    found = []
    for row in rows:
        key = {name: getattr(row, name) for name in _KEYS[type(row)]}
        earlier = type(row).objects.filter(then_live, batch__lt=batch.pk, **key)
        order: list[Any] = ["batch", "pk"]
        if isinstance(row, AssetTerms | Schedule):
            since = row.applies_from or date.min
            earlier = earlier.exclude(applies_from__gt=since)
            order.insert(0, F("applies_from").asc(nulls_first=True))
        before = earlier.order_by(*order).last()
        prefix = f"{row} · " if len(rows) > 1 else ""
        found += [
            history.Change(prefix + change.label, change.before, change.after)
            for change in history.differences(_facts(before) if before else {}, _facts(row))
        ]
    return found


def _of_version(event: AuditEvent, subject: Any) -> list[history.Change]:
    """The versions saved since the subject's previous event belong to this one."""
    same = AuditEvent.objects.filter(subject_type=event.subject_type, subject_id=event.subject_id)
    previous = same.filter(pk__lt=event.pk).order_by("pk").last()
    if previous is None:
        return []
    before, after = (
        subject.history.filter(history_date__lte=at).first() for at in (previous.at, event.at)
    )
    if before is None or before == after:
        return []
    names = {field.name for field in after._meta.fields}
    return history.differences(*(_facts(row.instance, names) for row in (before, after)))


def _facts(record: Any, only: set[str] | None = None) -> dict[str, str]:
    if isinstance(record, FundDetail):
        return record.facts()
    names = [
        field.name
        for field in record._meta.concrete_fields
        # A field with no label of its own is not for people to read.
        if field._verbose_name
        and not field.primary_key
        and not isinstance(field, models.JSONField)
        and field.name not in _UNSHOWN
        and (only is None or field.name in only)
    ]
    facts = history.facts(record, names)
    if isinstance(record, Quote) and record.issuer_id:
        # Its other fields say what its code does.
        facts = history.facts(record, [name for name in names if name != "code"])
    elif isinstance(record, Policy):
        content = all_kinds()[record.kind].model_validate(record.data)
        facts |= {wording.say(fact.label): wording.say(fact.value) for fact in content.facts()}
    elif isinstance(record, Schedule):
        for day, kind, percent in record.rows:
            facts[f"{wording.day(day)} · {EventKind(kind).label}"] = wording.say(percent or True)
    elif isinstance(record, Portfolio):
        for lot in record.positions.select_related("asset").order_by("pk"):
            for label, value in _facts(lot).items():
                name = f"{lot.asset} · {label}"
                facts[name] = f"{facts[name]}; {value}" if name in facts else value
    return facts
