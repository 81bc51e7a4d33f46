"""Filing the atas that a house had before MaM, and finding them."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from committee.meetings.guards import hold_seats
from committee.models import Ata, EarlierAta, Meeting, Signature
from mam.core import audit, limits, pdf_text, storage, wording
from mam.core.errors import BadFields, Refused, require_reason
from mam.core.fields import search_text
from mam.core.integrity import Altered
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from mam.core.roles import ANALYSTS, require
from pricing.models import Policy
from pricing.policies.origins import AtaNumber, origin_of, taken_over

FILED = audit.Action("committee.earlier_ata.filed", noop("Earlier ata filed"))
WITHDRAWN = audit.Action("committee.earlier_ata.withdrawn", noop("Earlier ata withdrawn"))


class Paper(NamedTuple):
    """An ata to file. `load` gives its bytes, so that only one is in memory at a time."""

    name: str
    load: Callable[[], bytes]
    number: AtaNumber
    day: date


def filed() -> QuerySet[EarlierAta]:
    """Less the withdrawn."""
    return EarlierAta.objects.filter(withdrawn_at=None).defer("search").select_related("file")


def by_number(numbers: Iterable[AtaNumber]) -> dict[AtaNumber, EarlierAta]:
    """Those of these that are filed."""
    wanted = set(numbers)
    found = filed().filter(year__in={one.year for one in wanted})
    return {ata.ata_number: ata for ata in found if ata.ata_number in wanted}


def numbered(atas: QuerySet[EarlierAta], text: str) -> QuerySet[EarlierAta]:
    """Those whose number the text is. With no suffix named, any."""
    try:
        year, number, suffix = AtaNumber.parse(text)
    except Refused:
        return atas.none()
    same = atas.filter(year=year, number=number)
    return same.filter(suffix=suffix) if suffix else same


def citing(ata: EarlierAta, policies: QuerySet[Policy] | None = None) -> list[Policy]:
    """The decisions that cite its number."""
    named = taken_over(policies).filter(evidence__origin__ata=ata.reference).order_by("pk")
    return [policy for policy in named if origin_of(policy)]


def pdf_of(ata: EarlierAta) -> bytes:
    """It leaves here only as it was filed."""
    with suppress(OSError):
        if hashlib.sha256(data := ata.file.read()).hexdigest() == ata.file.sha256:
            return data
    raise Altered(msg("The file of %(ata)s is missing or was altered.", ata=str(ata)))


def text_of(data: bytes, pages: int = pdf_text.MOST_PAGES) -> str:
    """Raises `Refused` for a file that cannot be filed."""
    if len(data) > limits.PDF_MB * limits.MB:
        raise Refused(msg("The file is larger than %(size)s MB.", size=limits.PDF_MB))
    sha256 = hashlib.sha256(data).hexdigest()
    signed = Signature.objects.filter(file__sha256=sha256).values("ata")
    if own := (
        Ata.objects.filter(original__sha256=sha256) | Ata.objects.filter(pk__in=signed)
    ).first():
        raise Refused(msg("This is %(ata)s, which MaM issued.", ata=str(own)))
    return pdf_text.text_of(data, pages)


def earlier_atas_file(*, actor: User, papers: Sequence[Paper]) -> list[EarlierAta]:
    """All or none. One that is already filed under its number and date is passed over.

    Raises `BadFields`, whose entries are places in `papers`.
    """
    require(actor, ANALYSTS)
    # Read before the transaction, which on SQLite keeps everyone else from writing.
    read, faults = [], list[tuple[Any, str, Message]]()
    for place, paper in enumerate(papers):
        try:
            read.append((hashlib.sha256(data := paper.load()).hexdigest(), text_of(data)))
        except Refused as refusal:
            faults.append((place, "number", refusal.message))
    if faults:
        raise BadFields(faults)
    with transaction.atomic():
        # The lock under which a meeting takes its number.
        hold_seats()
        known = {ata.ata_number: (ata.file.sha256, ata.day) for ata in filed()}
        new = []
        for place, (paper, (sha256, text)) in enumerate(zip(papers, read, strict=True)):
            if known.get(paper.number) == (sha256, paper.day):
                continue
            if fault := _fault(paper, sha256, known):
                faults.append((place, *fault))
            else:
                known[paper.number] = sha256, paper.day
                new.append((paper, text))
        if faults:
            raise BadFields(faults)
        atas = [_store(actor, paper, text) for paper, text in new]
        for ata in atas:
            audit.record(FILED, actor=actor, subject=ata, **filing_facts(ata))
    return atas


def _fault(
    paper: Paper, sha256: str, known: dict[AtaNumber, tuple[str, date]]
) -> tuple[str, Message] | None:
    number = str(paper.number)
    if paper.day > timezone.localdate():
        return "day", msg("An earlier ata cannot be of a future date.")
    if paper.number in known:
        return "number", msg(
            "Another ata has the number %(number)s. Withdraw that one or, if both are right, add a "
            "suffix, as in %(number)s-A.",
            number=number,
        )
    for other in (other for other, (digest, _) in known.items() if digest == sha256):
        return "number", msg("This same file is ata %(number)s.", number=str(other))
    # A meeting that took the number before the house's atas were filed cannot give it back.
    meeting = Meeting.objects.filter(year=paper.number.year, number=paper.number.number).first()
    if meeting and meeting.day <= paper.day:
        cause = msg(
            "%(number)s is the meeting that MaM has for %(day)s.", number=number, day=meeting.day
        )
        return "number", cause
    return None


def _store(actor: User, paper: Paper, text: str) -> EarlierAta:
    name = "".join(filter(str.isprintable, paper.name)).strip()[-255:]
    return EarlierAta.objects.create(
        **paper.number._asdict(),
        day=paper.day,
        file=storage.store(paper.load()),
        name=name,
        has_text=bool(text),
        search=search_text(f"ata {paper.number}", wording.day(paper.day), name, text),
        filed_by=actor,
    )


@transaction.atomic
def earlier_ata_withdraw(*, actor: User, ata: EarlierAta, reason: str) -> EarlierAta:
    """Its number is free again. Its record and its file are kept."""
    require(actor, ANALYSTS)
    require_reason(reason)
    ata = EarlierAta.objects.select_for_update(no_key=True).get(pk=ata.pk)
    if ata.withdrawn_at:
        raise Refused(already_withdrawn(ata))
    ata.withdrawn_by, ata.withdrawn_at, ata.withdrawal_reason = actor, timezone.now(), reason
    ata.save(update_fields=EarlierAta.mutable_fields)
    audit.record(WITHDRAWN, actor=actor, subject=ata, reason=reason, **withdrawal_facts(ata))
    return ata


def already_withdrawn(ata: EarlierAta) -> Message:
    return msg("Earlier ata %(number)s was already withdrawn.", number=ata.reference)


def filing_facts(ata: EarlierAta) -> dict[str, Any]:
    """What the log keeps of a filing, and `verify_audit` compares."""
    return {
        "number": ata.reference,
        "day": ata.day,
        "name": ata.name,
        "sha256": ata.file.sha256,
        "digest": audit.digest([ata.filed_at, ata.has_text, ata.search]),
    }


def withdrawal_facts(ata: EarlierAta) -> dict[str, Any]:
    return {"digest": audit.digest(ata.withdrawn_at)}
