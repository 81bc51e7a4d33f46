"""A webhook's secret, and the signature that it makes, as in the Standard Webhooks scheme."""

import base64
import hmac
import secrets
from datetime import timedelta

from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from mam.core import encryption
from mam.delivery.models import Destination

PREFIX = "whsec_"
# For this long after a rotation the old secret signs too, so that the receiver can change over.
OVERLAP = timedelta(hours=24)


@sensitive_variables()
def renew(destination: Destination) -> str:
    """Give it a new secret, and return that. The caller saves it."""
    secret = PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    destination.old_secret = (
        destination.secret if encryption.is_readable(destination.secret) else ""
    )
    destination.secret, destination.secret_made_at = encryption.encrypt(secret), timezone.now()
    return secret


@sensitive_variables()
def in_use(destination: Destination) -> list[str]:
    """The newest first."""
    newest, made_at = encryption.decrypt(destination.secret), destination.secret_made_at
    overlaps = made_at and timezone.now() < made_at + OVERLAP
    if overlaps and encryption.is_readable(destination.old_secret):
        return [newest, encryption.decrypt(destination.old_secret)]
    return [newest]


@sensitive_variables()
def signature(secret: str, key: str, timestamp: str, body: bytes) -> str:
    signed = f"{key}.{timestamp}.".encode() + body
    digest = hmac.digest(base64.b64decode(secret.removeprefix(PREFIX)), signed, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"
