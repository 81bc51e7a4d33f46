"""Encrypting the secrets that the database holds, with keys that it does not hold.

A key is a file in the data folder or an entry of `MAM_ENCRYPTION_KEYS`. The database names the
current one, and each secret names its own, so every host agrees on which to use.
"""

import base64
import hmac
import re
import secrets
from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.views.decorators.debug import sensitive_variables

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import EncryptionKey
from mam.core.private_files import written_whole

FOLDER = "encryption-keys"
_STORED = re.compile(r"([0-9a-f]{16}):(.+)")


@sensitive_variables()
def encrypt(secret: str) -> str:
    name = current() or EncryptionKey.objects.create(name=_first_key()).name
    return encrypt_under(name, secret)


@sensitive_variables()
def encrypt_briefly(secret: str) -> str:
    """For what may be lost, such as a session's. It writes no row, and no rotation moves it."""
    return encrypt_under(current() or _first_key(), secret)


@sensitive_variables()
def encrypt_under(name: str, secret: str) -> str:
    return f"{name}:{_cipher(name).encrypt(secret.encode()).decode()}"


@sensitive_variables()
def decrypt(stored: str) -> str:
    try:
        if found := _STORED.fullmatch(stored):
            return _cipher(found[1]).decrypt(found[2].encode()).decode()
    except InvalidToken:
        pass
    raise Refused(msg("The stored secret is damaged, and an administrator must replace it."))


def is_readable(stored: str) -> bool:
    try:
        decrypt(stored)
    except Refused:
        return False
    return True


def key_of(stored: str) -> str | None:
    found = _STORED.fullmatch(stored)
    return found[1] if found else None


def current() -> str | None:
    """The name of the key that new secrets get. There is none before the first secret."""
    return EncryptionKey.objects.order_by("pk").values_list("name", flat=True).last()


@sensitive_variables()
def next_key() -> str:
    """The name of the variable's first key or, without the variable, of a new one in the folder."""
    if names := in_variable():
        return names[0]
    key = secrets.token_urlsafe(50)
    name = _name(key)
    path_of(name).parent.mkdir(mode=0o700, exist_ok=True)
    with written_whole(path_of(name)) as stream:
        stream.write(key.encode())
    return name


def in_variable() -> list[str]:
    return list(map(_name, settings.ENCRYPTION_KEYS))


def path_of(name: str) -> Path:
    return settings.DATA_DIR / FOLDER / f"{name}.key"


@sensitive_variables()
def key_named(name: str) -> str:
    """The folder is read each time, because another host may have made the key just now."""
    if name in (names := in_variable()):
        return settings.ENCRYPTION_KEYS[names.index(name)]
    try:
        if _name(key := path_of(name).read_text().strip()) == name:
            return key
    except (OSError, UnicodeError):
        pass
    raise Refused(
        msg(
            "The encryption key %(name)s is missing or wrong. An administrator must put it back "
            "in MAM_ENCRYPTION_KEYS, or in the data folder as encryption-keys/%(name)s.key.",
            name=name,
        )
    )


def _first_key() -> str:
    made = () if settings.ENCRYPTION_KEYS else (settings.DATA_DIR / FOLDER).glob("*.key")
    return min((path.stem for path in made), default=None) or next_key()


@sensitive_variables()
def _name(key: str) -> str:
    return hmac.digest(key.encode(), b"name", "sha256")[:8].hex()


@sensitive_variables()
def _cipher(name: str) -> Fernet:
    derived = hmac.digest(key_named(name).encode(), b"cipher", "sha256")
    return Fernet(base64.urlsafe_b64encode(derived))
