"""What each stored file belongs to, and which files belong to a meeting."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from django.db.models import Count, Min, Q, QuerySet
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils.text import capfirst
from django.utils.translation import gettext

from committee.atas.earlier import by_number
from committee.atas.selectors import file_name
from committee.models import (
    AgendaItem,
    Ata,
    Attachment,
    EarlierAta,
    ManualRegistration,
    Meeting,
    Proposal,
    Signature,
)
from mam.core import retention, storage
from mam.core.bulk import among
from mam.core.models import Batch, HeldFile, LegalHold, StoredFile
from marketdata.models import Quote
from pricing.models import Policy
from pricing.policies.origins import atas_cited

OWNERS_SHOWN = 20


class Owner(NamedTuple):
    kind: str
    label: str
    url: str
    file_name: str


@dataclasses.dataclass
class Summary:
    """A file's first owner of each kind, and how many it has in all."""

    firsts: list[Owner] = dataclasses.field(default_factory=list)
    count: int = 0


def references() -> list[Any]:
    """Every foreign key by which a record keeps a file."""
    relations: Iterable[Any] = StoredFile._meta.get_fields(include_hidden=True)
    return [
        relation.field
        for relation in relations
        if relation.auto_created
        and (relation.one_to_many or relation.one_to_one)
        and relation.related_model is not HeldFile
    ]


def kept_by(*kinds: type, **match: Any) -> Q:
    """A filter on files: those that a record of one of these kinds keeps."""
    found = Q(pk__in=[])
    for field in references():
        if field.model in kinds:
            found |= Q(pk__in=field.model._default_manager.filter(**match).values(field.name))
    return found


def owners_of(file: StoredFile) -> list[Owner]:
    """Up to `OWNERS_SHOWN` of each kind."""
    return [
        _owner(record)
        for field in references()
        for record in _records(field, **{field.name: file})[:OWNERS_SHOWN]
    ]


def summaries(file_ids: Any) -> dict[int, Summary]:
    """By file id. Every quote of an imported file has it as its evidence, so there may be many."""
    found: dict[int, Summary] = defaultdict(Summary)
    for field in references():
        groups = _records(field, **{f"{field.name}__in": file_ids}).order_by().values(field.name)
        counts = dict(groups.annotate(first=Min("pk"), n=Count("pk")).values_list("first", "n"))
        for record in _records(field, pk__in=among(counts)):
            summary = found[getattr(record, field.attname)]
            summary.firsts.append(_owner(record))
            summary.count += counts[record.pk]
    return found


def _records(field: Any, **match: Any) -> QuerySet[Any]:
    records = field.model._default_manager.filter(**match).order_by("pk")
    return records.defer("report") if field.model is Batch else records


def _owner(record: Any) -> Owner:
    if isinstance(record, Signature):
        kind = gettext("Signed revision") if record.signer_id else gettext("Sealed ata")
        return Owner(kind, str(record), record.ata.get_absolute_url(), file_name(record.ata))
    if isinstance(record, Attachment):
        parent = record.proposal or record.meeting
        assert parent
        label = f"{record.name} · {parent}"
        return Owner(gettext("Attachment"), label, parent.get_absolute_url(), record.name)
    label = str(record)
    url = record.get_absolute_url() if hasattr(record, "get_absolute_url") else ""
    if isinstance(record, Ata):
        return Owner(gettext("Ata before signatures"), label, url, file_name(record))
    if isinstance(record, EarlierAta):
        return Owner(gettext("Earlier ata"), label, url, record.file_name)
    if isinstance(record, ManualRegistration):
        return Owner(gettext("Registered manual"), label, url, record.file_name)
    if isinstance(record, Quote):
        return Owner(gettext("Quote evidence"), label, url, record.evidence_name)
    if isinstance(record, Batch):
        return Owner(gettext("Source file"), label, url, record.name)
    return Owner(str(capfirst(record._meta.verbose_name)), label, url, "")


def meeting_files(meeting: Any) -> QuerySet[StoredFile]:
    """Its atas in every revision, its and its proposals' attachments, and the atas they cite."""
    proposed = Proposal.objects.filter(item__meeting=meeting).values("policy")
    cited = atas_cited(Policy.objects.filter(Q(pk__in=proposed) | Q(whole__in=proposed)))
    return StoredFile.objects.filter(
        kept_by(Ata, Attachment, meeting=meeting)
        | kept_by(Signature, ata__meeting=meeting)
        | kept_by(Attachment, proposal__item__meeting=meeting)
        | Q(pk__in=[ata.file_id for ata in by_number(cited).values()])
    )


@receiver(post_save, sender=AgendaItem)
@receiver(post_save, sender=Attachment)
@receiver(post_save, sender=Ata)
@receiver(post_save, sender=EarlierAta)
@receiver(post_save, sender=Signature)
def cover_later_files(**_: Any) -> None:
    """A hold on a meeting also takes the files that the meeting gains afterwards."""
    for hold in LegalHold.objects.filter(subject_type=Meeting._meta.label_lower, lifted_at=None):
        retention.cover(hold, meeting_files(hold.subject_id))


@receiver(post_save, sender=Signature)
def _keep_with_the_ata(instance: Signature, **_: Any) -> None:
    """Supporting material lasts as long as the sealed ata that cites it."""
    if instance.signer_id is None:
        storage.keep(meeting_files(instance.ata.meeting_id).values_list("pk", flat=True))
