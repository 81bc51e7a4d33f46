"""Which events concern a record. It is worked out when asked, so that the log stays small."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from django.db import models
from django.db.models import Q, QuerySet
from django.db.models.functions import Cast

from committee.models import Ata, Meeting, Proposal, Revision
from instruments.codes import assets_called
from instruments.models import Asset, AssetTerms, Fund, Issuer, Position
from instruments.parties import payer
from mam.core import digests
from mam.core.models import Batch, LegalHold, StoredFile, User
from marketdata.models import Membership, Quote
from pricing.models import FundValue, Policy, Price, Publication, Run
from pricing.policies.content import all_kinds

# Records that may be an event's subject.
Subjects = Iterator[QuerySet[Any]]


def about(record: models.Model) -> Q:
    """A filter on events: those of the record, of its parts, and of what fed or decided it."""
    own = _only(record)
    found = _events_of([own, *_RELATED.get(type(record), _parts)(own)])
    return found | Q(actor=record) if isinstance(record, User) else found


def about_code(code: str) -> Q:
    """Quotes and published prices may name a code that is not registered."""
    asset = Asset.objects.filter(code__iexact=code).first() or assets_called(code).first()
    return about(asset) if asset else _events_of(list(_batches(code=code.upper())))


def about_day(day: date) -> Q:
    """Inputs, runs and publications of a reference date, whenever they were entered."""
    runs = Run.objects.filter(day=day)
    used = Policy.objects.filter(pk__in=Price.objects.filter(run__in=runs).values("policy"))
    versions = Publication.objects.filter(day=day)
    return _events_of([Batch.objects.filter(day=day), runs, versions, used])


def _events_of(subjects: list[QuerySet[Any]]) -> Q:
    found = Q(pk__in=[])
    for records in subjects:
        ids = records.order_by().values_list(Cast("pk", models.CharField()))
        found |= Q(subject_type=records.model._meta.label_lower, subject_id__in=ids)
    return found


def _only(record: models.Model) -> QuerySet[Any]:
    return type(record)._default_manager.filter(pk=record.pk)


def _batches(records: QuerySet[Any] | None = None, code: str = "") -> Subjects:
    """The files and entries with a row that points to one of `records`, or that names `code`."""
    having = Q(pk__in=[])
    for table in digests.tables():
        for field in table.fields:
            if records is not None and field.related_model is records.model:
                match: dict[str, Any] = {f"{field.name}__in": records}
            elif code and field.name in ("code", "ticker"):
                match = {field.name: code}
            else:
                continue
            having |= Q(pk__in=table.model._default_manager.filter(**match).values(table.via))
    yield Batch.objects.filter(having)


def _parts(records: QuerySet[Any]) -> Subjects:
    """The rows that hang from `records`, such as a proposal's votes or a seat's terms."""
    for relation in records.model._meta.related_objects:
        if not relation.many_to_many:
            manager = relation.related_model._default_manager
            yield manager.filter(**{f"{relation.field.name}__in": records})


def _runs(ids: QuerySet[Any, Any]) -> Subjects:
    """With their publications, which say who sent the figures out or held them back."""
    yield from (Run.objects.filter(pk__in=ids), Publication.objects.filter(run__in=ids))


def _asset(own: QuerySet[Asset]) -> Subjects:
    prices = Price.objects.filter(asset__in=own)
    yield from _batches(own, own.get().code)
    yield from (*_runs(prices.values("run")), Proposal.objects.filter(asset__in=own))
    yield from _decisions(_policies_on(own) | Q(pk__in=prices.values("policy")), "assets", own)


def _fund(own: QuerySet[Fund]) -> Subjects:
    values = FundValue.objects.filter(fund__in=own)
    held = Asset.objects.filter(
        pk__in=Position.objects.filter(portfolio__fund__in=own).values("asset")
    )
    prices = Price.objects.filter(asset__in=held, run__in=values.values("run"))
    yield from _batches(own)
    yield from _runs(values.values("run"))
    yield from _decisions(_policies_on(held) | Q(pk__in=prices.values("policy")), "funds", own)


def _issuer(own: QuerySet[Issuer]) -> Subjects:
    yield from _batches(own)
    yield from _decisions(Q(pk__in=_policies_naming(set(), {own.get().pk})))


def _policies_on(assets: QuerySet[Asset]) -> Q:
    payers = AssetTerms.objects.filter(asset__in=assets).values_list(payer(), flat=True)
    codes = set(assets.values_list("code", flat=True))
    return Q(pk__in=_policies_naming(codes, set(payers) - {None}))


def _policies_naming(codes: set[str], issuers: set[Any]) -> list[int]:
    asset_fields = {
        kind: [name for name, entry in content.entries().items() if entry.asset]
        for kind, content in all_kinds().items()
    }
    return [
        pk
        for pk, kind, data in Policy.objects.values_list("pk", "kind", "data").iterator()
        if data.get("issuer") in issuers
        or any(data.get(name) in codes for name in asset_fields.get(kind, ()))
    ]


def _decisions(chosen: Q, side: str = "", moved: QuerySet[Any] | None = None) -> Subjects:
    """The chosen policies and their proposals, with those shown to move an asset or a fund."""
    ids = set(Policy.objects.filter(chosen).values_list("pk", flat=True))
    if moved is not None:
        pk = moved.get().pk
        impact = f"presented__policy__impact__{side}"
        shown = Proposal.objects.values_list("policy", impact).iterator()
        ids |= {policy for policy, effects in shown if any(e[0] == pk for e in effects or ())}
        revised = Revision.objects.values_list("proposal__policy", f"shown__impact__{side}")
        ids |= {policy for policy, effects in revised if any(e[0] == pk for e in effects or ())}
    ids.update(Policy.objects.filter(parts__in=ids).values_list("pk", flat=True))
    policies = Policy.objects.filter(pk__in=ids)
    proposals = Proposal.objects.filter(policy__in=ids)
    yield from (policies, proposals, *_parts(proposals))
    yield Ata.objects.filter(meeting__items__proposal__in=proposals)


def _policy(own: QuerySet[Policy]) -> Subjects:
    yield from _decisions(Q(pk__in=own) | Q(lifts__in=own) | Q(whole__in=own))


def _proposal(own: QuerySet[Proposal]) -> Subjects:
    yield from _parts(own)
    yield Policy.objects.filter(pk__in=own.values("policy"))
    yield Ata.objects.filter(meeting__items__proposal__in=own)


def _meeting(own: QuerySet[Meeting]) -> Subjects:
    proposals = Proposal.objects.filter(item__meeting__in=own)
    yield from (*_parts(own), proposals, *_parts(proposals))
    yield from _parts(Ata.objects.filter(meeting__in=own))


def _contributor(own: QuerySet[Membership]) -> Subjects:
    for model in (Membership, Quote):
        rows: Any = model.objects.filter(contributor__in=own.values("contributor"))
        yield Batch.objects.filter(pk__in=rows.values("batch"))


def _person(own: QuerySet[User]) -> Subjects:
    for field in User._meta.get_fields(include_hidden=True):
        relation: Any = field
        if field.one_to_many and relation.field.name == "person":
            yield relation.related_model._default_manager.filter(person__in=own)


def _batch(own: QuerySet[Batch]) -> Subjects:
    yield StoredFile.objects.filter(pk__in=own.values("file"))


def _stored_file(own: QuerySet[StoredFile]) -> Subjects:
    holds = LegalHold.objects.filter(files__in=own, subject_type=Meeting._meta.label_lower)
    yield from (Batch.objects.filter(file__in=own), *_batches(own))
    yield Meeting.objects.filter(pk__in=holds.values("subject_id"))


_RELATED: dict[type, Callable[[QuerySet[Any]], Subjects]] = {
    Asset: _asset,
    Batch: _batch,
    Fund: _fund,
    Issuer: _issuer,
    Meeting: _meeting,
    Membership: _contributor,
    Policy: _policy,
    Proposal: _proposal,
    StoredFile: _stored_file,
    User: _person,
}
