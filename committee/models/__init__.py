from committee.models.atas import Ata, AtaStatus, Attestation, Signature, SigningMethod
from committee.models.earlier_atas import EarlierAta
from committee.models.mail import Mail
from committee.models.manual import ManualAccess, ManualRegistration
from committee.models.meetings import (
    AgendaItem,
    Attachment,
    Attendance,
    Meeting,
    MeetingKind,
    MeetingStatus,
    Office,
    Seat,
    Term,
)
from committee.models.proposals import (
    Choice,
    Proposal,
    ProposalStatus,
    Recusal,
    Retraction,
    Revision,
    Vote,
)
from committee.models.reports import PeriodReport, Preparation

__all__ = [
    "AgendaItem",
    "Ata",
    "AtaStatus",
    "Attachment",
    "Attendance",
    "Attestation",
    "Choice",
    "EarlierAta",
    "Mail",
    "ManualAccess",
    "ManualRegistration",
    "Meeting",
    "MeetingKind",
    "MeetingStatus",
    "Office",
    "PeriodReport",
    "Preparation",
    "Proposal",
    "ProposalStatus",
    "Recusal",
    "Retraction",
    "Revision",
    "Seat",
    "Signature",
    "SigningMethod",
    "Term",
    "Vote",
]
