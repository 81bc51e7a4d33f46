"""Which ata stands for a meeting, and what waits for whom."""

from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext

from committee.models import Ata, AtaStatus, EarlierAta, Meeting, MeetingStatus
from mam.core.models import User
from mam.core.roles import MEMBERS, STAFF

_TONES = {AtaStatus.RENDERING: "info", AtaStatus.FAILED: "bad", AtaStatus.SIGNING: "warn"}


def latest_of(meeting: Meeting) -> Ata | None:
    return meeting.atas.order_by("edition").last()


def may_issue(user: User, meeting: Meeting) -> bool:
    """The secretary; or, once the secretary has left, any member of the meeting."""
    if not user.has_role(STAFF):
        return False
    if meeting.secretary.has_role(STAFF):
        return user.pk == meeting.secretary_id
    return meeting.attendances.filter(person=user, seat__isnull=False).exists()


def to_issue(user: User) -> list[Meeting]:
    """Ended meetings whose ata this person has yet to issue, or to try again."""
    waiting = Meeting.objects.filter(status=MeetingStatus.CLOSED).select_related("secretary")
    waiting = waiting.filter(atas=None) | waiting.filter(atas__status=AtaStatus.FAILED)
    return [meeting for meeting in waiting.order_by("starts_at") if may_issue(user, meeting)]


def to_attest() -> QuerySet[Ata]:
    waiting = Ata.objects.filter(status=AtaStatus.SEALED, attestation=None)
    return waiting.select_related("meeting").order_by("sealed_at")


def signers_of(meeting: Meeting) -> list[dict[str, Any]]:
    """The members who were present, the chair first. Someone who has left can no longer sign."""
    present = meeting.attendances.filter(seat__isnull=False, present=True)
    return [
        {"person": one.person_id, "name": one.name, "title": one.title}
        for one in present.select_related("person").order_by("-seat__is_chair", "seat_id")
        if one.person and one.person.has_role(MEMBERS)
    ]


def badge_of(ata: Ata | EarlierAta) -> tuple[str, str]:
    if isinstance(ata, EarlierAta):
        if ata.withdrawn_at:
            return gettext("Filed by mistake"), "neutral"
        return gettext("Filed as it came"), "info"
    if hasattr(ata, "correction"):
        return gettext("Corrected"), "neutral"
    if hasattr(ata, "attestation"):
        return gettext("Attested"), "good"
    return ata.get_status_display(), _TONES.get(AtaStatus(ata.status), "good")


def file_name(ata: Ata) -> str:
    return f"ata-{ata.meeting.year}-{ata.meeting.number:03}{ata.suffix}.pdf"
