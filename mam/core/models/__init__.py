"""People, stored files, batches of input and the audit log."""

from mam.core.models.access import EncryptionKey, Safeguard, Token
from mam.core.models.audit import AuditEvent, AuditHead
from mam.core.models.base import Frozen
from mam.core.models.batches import Batch, Holiday, Observation, OddRow
from mam.core.models.files import RETENTION_YEARS, HeldFile, LegalHold, StoredFile, least_retention
from mam.core.models.jobs import EvidencePack, IntegrityCheck, Job
from mam.core.models.logins import IdentityProof, Invitation, PersonEntry, ProviderLink
from mam.core.models.people import SYSTEM_USERNAME, Installation, User, UserManager
from mam.core.models.signing import PersonalKey, TrustEntry, TrustKind
from mam.core.models.submissions import Submission
from mam.core.models.uploads import UPLOADS_FOLDER, ColumnMapping, Upload, UploadPart

__all__ = [
    "RETENTION_YEARS",
    "SYSTEM_USERNAME",
    "UPLOADS_FOLDER",
    "AuditEvent",
    "AuditHead",
    "Batch",
    "ColumnMapping",
    "EncryptionKey",
    "EvidencePack",
    "Frozen",
    "HeldFile",
    "Holiday",
    "IdentityProof",
    "Installation",
    "IntegrityCheck",
    "Invitation",
    "Job",
    "LegalHold",
    "Observation",
    "OddRow",
    "PersonEntry",
    "PersonalKey",
    "ProviderLink",
    "Safeguard",
    "StoredFile",
    "Submission",
    "Token",
    "TrustEntry",
    "TrustKind",
    "Upload",
    "UploadPart",
    "User",
    "UserManager",
    "least_retention",
]
