"""A person's signing key: one that this installation issues, or their own A1 file."""

import base64
import hashlib
import secrets

from cryptography.fernet import Fernet, InvalidToken
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from django.contrib.auth.hashers import make_password
from django.db import transaction
from django.views.decorators.debug import sensitive_variables

from mam.core import audit, lockout, locks
from mam.core.errors import Refused
from mam.core.messages import msg, noop
from mam.core.models import PersonalKey, User
from mam.core.roles import AUDITORS, EVERYONE, require
from mam.core.signing import authority, certificates
from mam.core.signing.certificates import Identity

KEY_ISSUED = audit.Action("core.signing.key_issued", noop("Personal key issued"))
UNLOCK_FAILED = audit.Action("core.signing.unlock_failed", noop("Wrong password when signing"))


@sensitive_variables()
def personal_key_unlock(*, actor: User, password: str) -> Identity:
    """Call it outside a transaction, or the record of a wrong password is rolled back."""
    require(actor, EVERYONE - AUDITORS)
    right = User.objects.get(pk=actor.pk).check_password(password)
    if not lockout.admits(actor, right=right, failure=UNLOCK_FAILED, actor=actor):
        lockout.require_unlocked(actor)
        raise Refused(msg("The password is wrong. Nothing was signed."))
    stored = PersonalKey.objects.filter(person=actor).exclude(locked_key="").last()
    identity = _opened(stored, password) if stored else None
    if (
        identity
        and authority.lasts(identity.certificate)
        and authority.is_named(identity.certificate, str(actor))
        and identity.chain[0] in authority.roots()
    ):
        return identity
    return _issued(actor, password)


@sensitive_variables()
def a1_open(pfx: bytes, password: str) -> Identity:
    try:
        key, certificate, chain = pkcs12.load_key_and_certificates(pfx, password.encode() or None)
    except ValueError:
        raise Refused(
            msg("The certificate did not open: its password is wrong, or it is not a .pfx file.")
        ) from None
    if certificate is None or not isinstance(key, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise Refused(msg("The file does not hold a certificate with its RSA or EC private key."))
    return Identity(key, certificate, tuple(chain))


@sensitive_variables()
def _cipher(password: str, salt: str) -> Fernet:
    # The login's own hasher, so that guessing the password from the key is just as slow.
    stretched = make_password(password, salt).encode()
    return Fernet(base64.urlsafe_b64encode(hashlib.sha256(stretched).digest()))


@sensitive_variables()
def _opened(stored: PersonalKey, password: str) -> Identity | None:
    """Nothing, if the key was locked with an earlier password."""
    try:
        key = _cipher(password, stored.salt).decrypt(stored.locked_key)
    except InvalidToken:
        return None
    certificate, *chain = certificates.read(stored.certificate.encode())
    return Identity(serialization.load_pem_private_key(key, None), certificate, tuple(chain))


@sensitive_variables()
def _issued(person: User, password: str) -> Identity:
    identity, salt = authority.issue(str(person)), secrets.token_hex(16)
    locked = _cipher(password, salt).encrypt(certificates.key_pem(identity.key))
    with transaction.atomic():
        locks.hold(f"key:{person.pk}")
        PersonalKey.objects.filter(person=person).update(locked_key="")
        PersonalKey.objects.create(
            person=person,
            certificate="".join(map(certificates.pem, (identity.certificate, *identity.chain))),
            salt=salt,
            locked_key=locked.decode(),
            expires_at=identity.certificate.not_valid_after_utc,
        )
        fingerprint = certificates.fingerprint(identity.certificate)
        audit.record(KEY_ISSUED, actor=person, subject=person, certificate=fingerprint)
    return identity
