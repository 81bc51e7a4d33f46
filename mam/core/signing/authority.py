"""The installation's own certificate authority and seal, kept in the data folder.

Each is a series of numbered files, never overwritten: a renewal adds one, and the older
certificates still vouch for what was signed in their time.
"""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import serialization
from django.conf import settings
from django.utils import timezone

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import Installation
from mam.core.signing import certificates
from mam.core.signing.certificates import Identity

ROOT_LIFE = timedelta(days=20 * 365)
SIGNER_LIFE = timedelta(days=3 * 365)
RENEWAL = timedelta(days=30)


def issue(name: str) -> Identity:
    """A signer's key and certificate, under a root that outlives them."""
    root = _root()
    return certificates.issue(name, str(Installation.get()), SIGNER_LIFE, root)


def seal() -> Identity:
    """Renewed near its expiry, and when the institution changes its name."""
    institution = str(Installation.get())

    def serves(certificate: x509.Certificate) -> bool:
        return lasts(certificate) and is_named(certificate, institution)

    return _current("seal", serves, lambda: issue(institution))


def roots() -> list[x509.Certificate]:
    return [_load(path).certificate for path in _files("root")]


def seals() -> list[x509.Certificate]:
    return [_load(path).certificate for path in _files("seal")]


def root_certificate_pem() -> bytes:
    """Every root this installation has had, the newest first."""
    _root()
    return "".join(map(certificates.pem, reversed(roots()))).encode()


def lasts(certificate: x509.Certificate, time: timedelta = RENEWAL) -> bool:
    now = timezone.now()
    return all(certificates.valid_at(certificate, moment) for moment in (now, now + time))


def is_named(certificate: x509.Certificate, name: str) -> bool:
    common = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)[0].value
    return common == certificates.shortened(name)


def _root() -> Identity:
    def make() -> Identity:
        name = f"Autoridade certificadora interna {len(_files('root')) + 1}"
        return certificates.issue(name, str(Installation.get()), ROOT_LIFE, None)

    return _current("root", lambda certificate: lasts(certificate, SIGNER_LIFE), make)


def _current(
    series: str, serves: Callable[[x509.Certificate], bool], make: Callable[[], Identity]
) -> Identity:
    paths = _files(series)
    for identity in map(_load, reversed(paths)):
        if serves(identity.certificate):
            return identity
    number = int(paths[-1].stem[-4:]) + 1 if paths else 1
    path = folder() / f"{series}-{number:04}.pem"
    _write_once(path, make())
    return _load(path)


def folder() -> Path:
    return Path(settings.DATA_DIR) / "keys"


def key_files() -> list[Path]:
    return [*_files("root"), *_files("seal")]


def _files(series: str) -> list[Path]:
    return sorted(folder().glob(f"{series}-{'[0-9]' * 4}.pem"))


def _load(path: Path) -> Identity:
    try:
        data = path.read_bytes()
        certificate, *chain = x509.load_pem_x509_certificates(data)
        return Identity(serialization.load_pem_private_key(data, None), certificate, tuple(chain))
    except (OSError, ValueError):
        raise Refused(
            msg("The key file %(name)s cannot be read. Restore it from a backup.", name=path.name)
        ) from None


def _write_once(path: Path, identity: Identity) -> None:
    public = "".join(map(certificates.pem, (identity.certificate, *identity.chain)))
    try:
        path.parent.mkdir(mode=0o700, exist_ok=True)
        # Only its owner can read a temporary file. Linking fails if another process wrote `path`
        # first, and that one's file then stays.
        with tempfile.NamedTemporaryFile(dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(certificates.key_pem(identity.key) + public.encode())
            draft.flush()
            os.fsync(draft.fileno())
            os.link(draft.name, path)
    except OSError as error:
        raise Refused(msg("The file could not be stored: %(cause)s", cause=str(error))) from error
