"""Codes from an authenticator app (TOTP, RFC 6238), and recovery codes for when it is lost."""

import hashlib
import secrets
from base64 import b32encode
from datetime import timedelta

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from django.views.decorators.debug import sensitive_variables

from mam.core import accounts, audit, encryption, lockout, locks
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.messages import msg, noop
from mam.core.models import AuditEvent, Installation, Safeguard, User
from mam.core.roles import ADMINS, EVERYONE, require

ENABLED = audit.Action("core.user.second_factor_set", noop("Second factor set up"))
REMOVED = audit.Action("core.user.second_factor_removed", noop("Second factor removed"))
CODE_FAILED = audit.Action("core.user.code_failed", noop("Wrong second-factor code"))
RECOVERY_USED = audit.Action("core.user.recovery_used", noop("Recovery code used"))
RECOVERY_RENEWED = audit.Action("core.user.recovery_renewed", noop("Recovery codes replaced"))

# In the session: whether the identity provider said that this login took more than one factor.
GIVEN_AT_PROVIDER = "second_factor_at_provider"

DIGITS, STEP_SECONDS = 6, 30
RECOVERY_CODES = 10
REPEAT_WITHIN = timedelta(seconds=30)


def new_key() -> str:
    return secrets.token_hex(20)


def totp(key: str) -> TOTP:
    return TOTP(bytes.fromhex(key), DIGITS, SHA1(), STEP_SECONDS)


def typed_form(key: str) -> str:
    """For an app that cannot scan."""
    return _in_fours(bytes.fromhex(key), " ")


def is_enabled(person: User) -> bool:
    return bool(lockout.safeguard_of(person).totp_key)


def is_required() -> bool:
    return Installation.get().requires_second_factor


@sensitive_variables()
@transaction.atomic
def enable(
    *, actor: User, key: str, code: str, session: str | None = None, seed: str = ""
) -> list[str]:
    """Returns the recovery codes, which are stored only as hashes. Other sessions end."""
    require(actor, EVERYONE)
    guard = lockout.held(actor)
    if guard.totp_key:
        raise Refused(msg("You already have a second factor."))
    step = _step_of(key, _bare(code), after=0)
    if step is None:
        raise Refused(msg("The code is wrong. Check that the phone's clock is right."))
    guard.totp_key, guard.totp_step = encryption.encrypt(key), step
    codes = _new_recovery_codes(guard, seed)
    accounts.sessions_end(actor, but=session)
    audit.record(ENABLED, actor=actor, subject=actor)
    return codes


@sensitive_variables()
def code_check(*, person: User, code: str, address: str) -> None:
    """Spend an app's code or a recovery code.

    Call it outside a transaction, or the count of a wrong one is rolled back.
    """
    with transaction.atomic():
        guard = lockout.held(person)
        right = bool(guard.totp_key) and not guard.is_locked and _spend(guard, _bare(code))
        admitted = lockout.admits(
            person, right=right, failure=CODE_FAILED, actor=person, address=address
        )
    if not admitted:
        lockout.require_unlocked(person)
        raise Refused(msg("The code is wrong or was already used."))


@transaction.atomic
def recovery_renew(*, actor: User, seed: str = "") -> list[str]:
    require(actor, EVERYONE)
    codes = _new_recovery_codes(_enabled(actor), seed)
    audit.record(RECOVERY_RENEWED, actor=actor, subject=actor)
    return codes


@sensitive_variables()
def codes_just_made(person: User, seed: str) -> list[str] | None:
    """For a form that was sent twice: its browser shows only the second answer."""
    guard = lockout.safeguard_of(person)
    codes = _recovery_codes(guard, seed)
    events = AuditEvent.objects.filter(actor=person, at__gte=timezone.now() - REPEAT_WITHIN)
    is_recent = events.filter(action__in=(ENABLED.code, RECOVERY_RENEWED.code)).exists()
    is_same = [_digest(_bare(code)) for code in codes] == guard.recovery_hashes
    return codes if is_recent and is_same else None


@transaction.atomic
def remove(*, actor: User, person: User, reason: str = "") -> User:
    """Where it is required, the person must set up another before doing anything else."""
    require(actor, EVERYONE if actor == person else ADMINS)
    guard = _enabled(person)
    if actor != person:
        require_reason(reason)
        accounts.sessions_end(person)
    guard.totp_key, guard.recovery_hashes = "", []
    guard.save()
    audit.record(REMOVED, actor=actor, subject=person, reason=reason)
    return person


@transaction.atomic
def requirement_set(*, actor: User, required: bool, reason: str) -> None:
    require(actor, ADMINS)
    locks.hold("people")
    installation = Installation.get()
    if installation.requires_second_factor == required:
        raise Unchanged
    require_reason(reason)
    installation.requires_second_factor = required
    audit.save_version(installation, actor=actor, reason=reason)
    audit.record(
        accounts.INSTITUTION_CHANGED,
        actor=actor,
        subject=installation,
        reason=reason,
        changes={"requires_second_factor": [not required, required]},
    )


def _enabled(person: User) -> Safeguard:
    guard = lockout.held(person)
    if not guard.totp_key:
        raise Refused(msg("%(name)s has no second factor.", name=str(person)))
    return guard


@sensitive_variables()
def _spend(guard: Safeguard, code: str) -> bool:
    """Only an app's code needs the encryption key, so recovery codes work while it is missing."""
    key = encryption.decrypt(guard.totp_key) if len(code) == DIGITS else None
    if key and (step := _step_of(key, code, after=guard.totp_step)):
        guard.totp_step = step
    elif _digest(code) in guard.recovery_hashes:
        guard.recovery_hashes.remove(_digest(code))
        audit.record(RECOVERY_USED, actor=guard.person, subject=guard.person)
    else:
        return False
    guard.save()
    return True


@sensitive_variables()
def _step_of(key: str, code: str, after: int) -> int | None:
    """The steps on either side count too, for a clock that is a little off."""
    now = int(timezone.now().timestamp()) // STEP_SECONDS
    for step in range(max(now - 1, after + 1), now + 2):
        if constant_time_compare(totp(key).generate(step * STEP_SECONDS), code):
            return step
    return None


def _recovery_codes(guard: Safeguard, seed: str) -> list[str]:
    """`seed` is a form's random value, stored nowhere. The same one gives the same codes."""
    source = f"{guard.totp_key}:{seed or new_key()}"
    return [
        _in_fours(salted_hmac(f"recovery-{n}", source, algorithm="sha256").digest()[:10], "-")
        for n in range(RECOVERY_CODES)
    ]


def _new_recovery_codes(guard: Safeguard, seed: str) -> list[str]:
    # With 80 random bits each, a slow hash would add nothing.
    codes = _recovery_codes(guard, seed)
    guard.recovery_hashes = [_digest(_bare(code)) for code in codes]
    guard.save()
    return codes


def _in_fours(data: bytes, separator: str) -> str:
    letters = b32encode(data).decode()
    return separator.join(letters[start : start + 4] for start in range(0, len(letters), 4))


def _bare(code: str) -> str:
    return "".join(filter(str.isalnum, code)).upper()


def _digest(code: str) -> str:
    return hashlib.sha256(code.encode()).hexdigest()
