"""A webhook's secret, and the signature that it makes, as in the Standard Webhooks scheme."""

import base64
import hmac
import secrets
from datetime import timedelta

from cryptography.fernet import Fernet, InvalidToken
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.views.decorators.debug import sensitive_variables

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.delivery.models import Destination

PREFIX = "whsec_"
# For this long after a rotation the old secret signs too, so that the receiver can change over.
OVERLAP = timedelta(hours=24)


@sensitive_variables()
def renew(destination: Destination) -> str:
    """Give it a new secret, and return that. The caller saves it."""
    secret = PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    destination.old_secret, destination.secret_made_at = destination.secret, timezone.now()
    destination.secret = _cipher().encrypt(secret.encode()).decode()
    return secret


@sensitive_variables()
def in_use(destination: Destination) -> list[str]:
    """The newest first."""
    if not (newest := _opened(destination.secret)) or not destination.secret_made_at:
        raise Refused(
            msg("The secret cannot be read, because MAM_SECRET_KEY changed. Make a new secret.")
        )
    overlaps = timezone.now() < destination.secret_made_at + OVERLAP
    return [newest, old] if overlaps and (old := _opened(destination.old_secret)) else [newest]


@sensitive_variables()
def signature(secret: str, key: str, timestamp: str, body: bytes) -> str:
    signed = f"{key}.{timestamp}.".encode() + body
    digest = hmac.digest(base64.b64decode(secret.removeprefix(PREFIX)), signed, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def _opened(stored: str) -> str | None:
    try:
        return _cipher().decrypt(stored).decode()
    except InvalidToken:
        return None


def _cipher() -> Fernet:
    key = salted_hmac("mam.delivery", "secret", algorithm="sha256").digest()
    return Fernet(base64.urlsafe_b64encode(key))
