"""The terms and events in force for a paper that both SND and people have described.

SND's latest word applies, except in the terms that a person corrected. The result is stored as an
ordinary version, so whatever reads terms takes the latest and knows nothing of origins.
`instruments.periods` says which version is the latest where terms were amended.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from copy import copy
from typing import Any, NamedTuple, TypeVar

from django.db.models import QuerySet

from instruments import periods
from instruments.models import AssetTerms, EventKind, EventRow, Schedule, SndEntry
from instruments.terms import TERMS_FIELDS, terms_problems
from mam.core import bulk
from mam.core.batches import CURRENT, form_kind
from mam.core.messages import Message, noop

Version = TypeVar("Version", AssetTerms, Schedule, SndEntry)

SND_REGISTER, SND_AGENDA = "snd_caracteristicas", "snd_agenda"
ANBIMA_TERMS, ANBIMA_AGENDA = "anbima_data_caracteristicas", "anbima_data_agenda"
ANBIMA_DATA = (ANBIMA_TERMS, ANBIMA_AGENDA)
# The files that make entries. ANBIMA Data, to which SND is moving, counts as SND here.
PUBLISHED = (SND_REGISTER, SND_AGENDA, *ANBIMA_DATA)
RESOLVED_AGAIN = form_kind("termos_refeitos", noop("Terms worked out again"))
# The kinds of batch whose versions no person wrote.
AUTOMATIC = (*PUBLISHED, RESOLVED_AGAIN)
# Each term's attribute, by its name.
ATTRIBUTES = {f.name: f.attname for f in AssetTerms._meta.concrete_fields if f.name in TERMS_FIELDS}
# SND never gives these, so a person who does contradicts nothing.
NOT_IN_SND = (
    *("rating", "sector", "debtor", "collateral"),
    *("call_date", "internal_code", "public_offer"),
)
# Where a person leaves one of these blank, SND's word applies even to terms typed in full.
FILLED_BY_SND = ("guarantee", "tax_exempt")
_WHEN_BLANK = {"rate": 0, "index_percent": 100}


class Resolved(NamedTuple):
    """By asset id, only what differs from the versions in force."""

    terms: dict[int, AssetTerms]
    events: dict[int, list[EventRow]]
    # Where SND's word and a person's corrections do not make valid terms together, and why.
    conflicts: dict[int, Message]


def latest(rows: QuerySet[Version], asset_ids: Iterable[int]) -> dict[int, Version]:
    """By asset id, the version in force among `rows`."""
    own = CURRENT.filter(rows.filter(asset__in=bulk.among(asset_ids)))
    return {row.asset_id: row for row in bulk.instances(own.order_by("batch_id", "pk"))}


def differing(one: AssetTerms, other: AssetTerms) -> list[str]:
    def meant(terms: AssetTerms, attribute: str) -> Any:
        value = getattr(terms, attribute)
        return _WHEN_BLANK.get(attribute) if value is None else value

    return [name for name, at in ATTRIBUTES.items() if meant(one, at) != meant(other, at)]


def as_corrections(
    versions: Mapping[int, AssetTerms],
    stated: Collection[str] | None = None,
    replaced: Mapping[int, AssetTerms] | None = None,
) -> None:
    """Mark, in a person's new versions by asset id, the terms that differ from SND's.

    `stated` are the terms that the person's file has columns for. The others stay as they were,
    in the latest version or in the one that is `replaced`.
    """
    entries = latest(SndEntry.objects.all(), versions)
    in_force = latest(AssetTerms.objects.all(), entries) if entries else {}
    in_force |= replaced or {}
    for pk, entry in entries.items():
        terms, before = versions[pk], in_force.get(pk)
        if before is None or (before.corrected is None and terms.corrected is None):
            _fill(terms, entry)
            continue
        if stated is not None:
            unstated = _overlaid(terms, before, ATTRIBUTES.keys() - set(stated))
            if not any(terms_problems("", unstated)):
                vars(terms).update(vars(unstated))
        _fill(terms, entry)
        terms.corrected = differing(terms, entry.as_terms())


def resolve(entries: Mapping[int, SndEntry]) -> Resolved:
    """What SND's entries, by asset id, change in the terms and events in force."""
    resolved = Resolved({}, {}, {})
    # SND gives no date for a change, so its word would undo an amendment or reach back past it.
    amended = periods.histories(CURRENT, periods.amended_ids(CURRENT) & entries.keys())
    entries = {pk: entry for pk, entry in entries.items() if not amended.get(pk, [])[1:]}
    in_force, entered = _both(AssetTerms, entries)
    for pk, entry in entries.items():
        terms = _terms(entry, entered.get(pk))
        now = in_force.get(pk)
        if now and now.corrected == terms.corrected and not differing(terms, now):
            continue
        if problem := next(terms_problems("", terms), None) if pk in entered else None:
            resolved.conflicts[pk] = problem[1]
        else:
            resolved.terms[pk] = terms
    schedules, listed = _both(Schedule, entries)
    for pk, entry in entries.items():
        # Events only make sense beside the terms that they were worked out from.
        is_typed = pk in entered and entered[pk].corrected is None
        if is_typed or (pk in listed and not listed[pk].from_snd):
            continue
        if entry.rows != (schedules[pk].rows if pk in schedules else []):
            resolved.events[pk] = entry.rows
    return resolved


def assumptions(entry: SndEntry, terms: AssetTerms, schedule: Schedule | None) -> Iterator[Message]:
    """What SND left unsaid and was assumed, unless a person has since said it."""
    if terms.corrected is None:
        return
    entered = set(terms.corrected)
    if schedule and not schedule.from_snd:
        entered |= {"amortisation", "past", "balance"}
        entered |= {"interest" for _, kind, _ in schedule.rows if kind == EventKind.INTEREST}
    if entered & {"first_coupon", "coupon_months"}:
        entered.add("interest")
    for subject in sorted(entry.assumed.keys() - entered):
        yield Message.from_json(entry.assumed[subject])


def _both(
    model: type[Version], asset_ids: Collection[int]
) -> tuple[dict[int, Version], dict[int, Version]]:
    """By asset id, the version in force, and the last that a person entered."""
    rows = model.objects.all()
    return latest(rows, asset_ids), latest(rows.exclude(batch__kind__in=AUTOMATIC), asset_ids)


def _terms(entry: SndEntry, entered: AssetTerms | None) -> AssetTerms:
    if entered and entered.corrected is None:
        return _fill(copy(entered), entry)
    corrected = entered.corrected if entered else []
    terms = _overlaid(entry.as_terms(), entered, corrected)
    terms.corrected = corrected
    return terms


def _fill(terms: AssetTerms, entry: SndEntry) -> AssetTerms:
    for name in FILLED_BY_SND:
        if getattr(terms, name) in (None, "") and name in entry.terms:
            setattr(terms, name, entry.terms[name])
    return terms


def _overlaid(base: AssetTerms, other: AssetTerms | None, names: Iterable[str]) -> AssetTerms:
    terms = copy(base)
    for name in names:
        setattr(terms, ATTRIBUTES[name], getattr(other, ATTRIBUTES[name]))
    return terms
