"""Digital signatures: the installation's authority and seal, PAdES, and their validation."""

from mam.core.signing.authority import root_certificate_pem
from mam.core.signing.pades import SEAL_FIELD, add_fields, seal_pdf, sign_detached

__all__ = ["SEAL_FIELD", "add_fields", "root_certificate_pem", "seal_pdf", "sign_detached"]
