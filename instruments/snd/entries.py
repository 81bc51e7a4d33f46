"""Storing what a file of SND says, and the terms and events that follow from it."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils import translation

from instruments import book, registry, resolver
from instruments.models import Asset, AssetTerms, EventKind, EventRow, Schedule, SndEntry
from instruments.snd import events
from instruments.snd.differences import disagreements
from mam.core import batches, bulk, locks
from mam.core.batches import CURRENT, open_batch
from mam.core.errors import Refused
from mam.core.importing import Report
from mam.core.importing.report import listed
from mam.core.messages import Message, msg
from mam.core.models import Batch, User


def snd_batches() -> QuerySet[Batch]:
    return Batch.objects.filter(kind__in=resolver.PUBLISHED, voided_at=None).order_by("pk")


def set_events(
    entry: SndEntry, terms: AssetTerms, rows: list[EventRow], since: date | None
) -> None:
    """Give the entry these events, made to agree with its balance. `since` is the one before's."""
    if entry.balance is not None and entry.balance_day:
        agreeing = events.with_balance(terms, rows, entry.balance, entry.balance_day, since)
        if agreeing is None:
            entry.assumed["balance"] = events.unexplained(entry.balance).to_json()
        elif agreeing != rows:
            rows = agreeing
            entry.assumed["past"] = msg(
                "SND does not list past amortisations. Their dates and sizes are an estimate, "
                "which agrees with the balance that it shows."
            ).to_json()
    entry.events = packed(terms, rows)


def packed(terms: AssetTerms, rows: list[EventRow]) -> list[list[str | None]]:
    return Schedule.pack(events.beyond_the_terms(terms, rows))


def inherit(entry: SndEntry, earlier: SndEntry) -> None:
    """For an entry that keeps the events of the one before, with what was assumed about them."""
    entry.agenda_day = earlier.agenda_day
    for subject in ("past", "interest", "amortisation") if earlier.agenda_day else ("past",):
        entry.assumed.pop(subject, None)
        if subject in earlier.assumed:
            entry.assumed[subject] = earlier.assumed[subject]


def entries_store(
    batch: Batch, entries: Mapping[int, SndEntry], earlier: Mapping[int, SndEntry], report: Report
) -> None:
    """Both are by asset id. Only what changed is stored, so the same news twice changes nothing."""
    changed = {
        pk: entry
        for pk, entry in entries.items()
        if pk not in earlier or _news(entry) != _news(earlier[pk])
    }
    for pk, entry in changed.items():
        entry.pk, entry.batch_id, entry.asset_id = None, batch.pk, pk
    bulk.insert_objects(SndEntry, changed.values())
    resolved = resolver.resolve(changed)
    _versions_store(batch, resolved)
    _report(changed, earlier, resolved, report)


def _news(entry: SndEntry) -> tuple[Any, ...]:
    """All but the dates of the files, which change every day."""
    return entry.terms, entry.events, entry.balance, entry.assumed, entry.agenda_day is None


def _versions_store(batch: Batch, resolved: resolver.Resolved) -> None:
    registry.versions_insert(batch, resolved.terms)
    rows = ((batch.pk, pk, Schedule.pack(rows), True) for pk, rows in resolved.events.items())
    bulk.insert(Schedule, ["batch", "asset", "events", "from_snd"], rows)


def _report(
    changed: Mapping[int, SndEntry],
    earlier: Mapping[int, SndEntry],
    resolved: resolver.Resolved,
    report: Report,
) -> None:
    assets = Asset.objects.filter(pk__in=bulk.among(changed)).select_related("terms")
    schedules = resolver.latest(Schedule.objects.all(), changed)
    outside, kept = book.outside(CURRENT, date.max), []
    # The book's papers come first, since a long report is cut.
    for asset in sorted(assets, key=lambda one: (one.pk in outside, one.code)):
        entry, before = changed[asset.pk], earlier.get(asset.pk)
        if before:
            report.compare(asset.code, _facts(before), _facts(entry))
        if problem := resolved.conflicts.get(asset.pk):
            report.warnings.add(
                msg(
                    "%(code)s keeps its terms, because SND's new ones do not fit the corrections "
                    "made to it. %(cause)s",
                    code=asset.code,
                    cause=problem,
                )
            )
        terms, schedule = asset.terms, schedules.get(asset.pk)
        if terms and (terms.corrected != [] or (schedule and not schedule.from_snd)):
            kept += [asset.code] * any(disagreements(entry, terms, schedule))
    if kept:
        report.warnings.add(
            msg(
                "What a person entered was kept where SND says otherwise (%(count)s): %(names)s. "
                "Compare them on the page Differences from SND.",
                count=len(kept),
                names=listed(kept),
            )
        )


def _facts(entry: SndEntry) -> dict[Any, Any]:
    """By label. The labels are stored in English, and translated when shown."""
    terms = entry.as_terms()
    field: Any = AssetTerms._meta.get_field
    with translation.override(None):
        facts = {
            Message(str(field(name).verbose_name)): getattr(terms, name)
            for name in resolver.ATTRIBUTES
        }
        for day, kind, percent in entry.rows:
            event = msg("%(name)s on %(day)s", name=Message(str(EventKind(kind).label)), day=day)
            facts[event] = msg("listed") if percent is None else percent
    return facts


@receiver(batches.voided)
def _resolve_again(batch: Batch, actor: User, **_: Any) -> None:
    """A later version may hold what the voided batch brought, so it is worked out again."""
    if batch.kind == resolver.RESOLVED_AGAIN:
        raise Refused(msg("MaM worked these terms out. To change them, edit the assets."))
    touched = {pk for model in (AssetTerms, Schedule, SndEntry) for pk in _assets_in(model, batch)}
    if not touched:
        return
    locks.hold("register")
    if batch.kind in resolver.AUTOMATIC and (later := snd_batches().filter(pk__gt=batch.pk).last()):
        raise Refused(
            msg("%(name)s came later and builds on it. Void that first.", name=later.name)
        )
    resolved = resolver.resolve(resolver.latest(SndEntry.objects.all(), touched))
    if resolved.terms or resolved.events:
        with open_batch(actor=actor, kind=resolver.RESOLVED_AGAIN, name=batch.name) as again:
            _versions_store(again, resolved)
            again.row_count = len(resolved.terms.keys() | resolved.events.keys())


def _assets_in(model: Any, batch: Batch) -> Iterable[int]:
    return model.objects.filter(batch=batch).values_list("asset", flat=True)
