"""Who an identity at the provider is here, and what it proves."""

import re
from datetime import UTC, datetime, timedelta
from itertools import count

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation

from mam.core import accounts, audit, locks, proofs
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.messages import Message, msg, noop
from mam.core.models import (
    SYSTEM_USERNAME,
    AuditEvent,
    IdentityProof,
    Invitation,
    ProviderLink,
    User,
)
from mam.core.roles import ADMINS, EVERYONE, Role, require
from mam.core.wording import say
from mam.security import groups
from mam.security.provider import LEEWAY_SECONDS, Identity

LINKED = audit.Action("core.user.linked", noop("Linked to single sign-on"))
UNLINKED = audit.Action("core.user.unlinked", noop("Unlinked from single sign-on"))
PASSWORD_REMOVED = audit.Action("core.user.password_removed", noop("Password removed"))
TURNED_AWAY = audit.Action("core.user.single_sign_on_refused", noop("Single sign-on refused"))


def person_admit(*, identity: Identity, address: str) -> User:
    """Find, link or add the person, and give them the roles of their groups.

    Call it outside a transaction, or a refusal takes back the loss of their roles.
    """
    try:
        with transaction.atomic():
            locks.hold("people")
            link = _links().filter(subject=identity.subject).first() or _link(identity)
            person = _follow(link, identity)
        _require_access(person, identity)
    except Refused as refusal:
        _refusal_record(identity, refusal.message, address)
        raise
    return person


def proof_record(*, actor: User, act: str, identity: Identity, asked_at: float) -> IdentityProof:
    """Accept an authentication made after it was asked for. Call it outside a transaction."""
    require(actor, EVERYONE)
    with transaction.atomic():
        locks.hold("people")
        link = proofs.link_of(actor)
        if link is None or link.subject != identity.subject:
            raise Refused(msg("You authenticated as someone else, so nothing was confirmed."))
        moment = _fresh(identity.authenticated_at, datetime.fromtimestamp(asked_at, UTC), link)
        person = _follow(link, identity)
    _require_access(person, identity)
    IdentityProof.objects.filter(expires_at__lt=timezone.now()).delete()
    facts = {
        "issuer": link.issuer,
        "subject": link.subject,
        "authenticated_at": moment.isoformat(),
        "methods": list(identity.methods),
    }
    until = timezone.now() + proofs.GOOD_FOR
    return IdentityProof.objects.create(person=person, act=act, facts=facts, expires_at=until)


@transaction.atomic
def person_unlink(*, actor: User, person: User, reason: str) -> User:
    """Their next single sign-on links them again by e-mail, to whoever has it then."""
    require(actor, ADMINS)
    require_reason(reason)
    locks.hold("people")
    if (link := proofs.link_of(person)) is None:
        raise Refused(msg("%(name)s is not linked to single sign-on.", name=str(person)))
    facts = {"provider": link.issuer, "provider_subject": link.subject}
    link.delete()
    accounts.sessions_end(person)
    audit.record(UNLINKED, actor=actor, subject=person, reason=reason, **facts)
    return person


@transaction.atomic
def password_remove(*, actor: User, person: User, reason: str) -> User:
    """Leave the provider as their only way to log in."""
    require(actor, ADMINS)
    require_reason(reason)
    locks.hold("people")
    person = User.objects.get(pk=person.pk)
    if proofs.link_of(person) is None:
        raise Refused(msg("%(name)s is not linked to single sign-on.", name=str(person)))
    if not person.has_usable_password():
        raise Unchanged
    User.objects.filter(pk=person.pk).update(password=make_password(None))
    audit.record(PASSWORD_REMOVED, actor=actor, subject=person, reason=reason)
    return person


def _links() -> QuerySet[ProviderLink]:
    return ProviderLink.objects.filter(issuer=settings.OIDC_ISSUER).select_related("person")


def _link(identity: Identity) -> ProviderLink:
    person = _owner_of(identity) or User()
    roles, scope = groups.access_of(person, identity.groups)
    if not person.is_active:
        raise Refused(_why_out(person, identity))
    if not roles:
        raise Refused(_why_no_role(identity))
    system = User.objects.system()
    if not person.pk:
        username = _free_username(identity)
        first, _space, last = (identity.name or username).partition(" ")
        person = accounts.person_add(
            actor=system,
            username=username,
            password=None,
            roles=roles,
            scope=scope,
            first_name=first[:150],
            last_name=last[:150],
            email=identity.email[:254] if identity.email_is_verified else "",
        )
    Invitation.objects.filter(person=person).delete()
    # It replaces any link to an earlier provider.
    link = ProviderLink(person=person, issuer=settings.OIDC_ISSUER, subject=identity.subject)
    link.save()
    facts = {"provider": link.issuer, "provider_subject": link.subject}
    audit.record(LINKED, actor=system, subject=person, reason=_reason(identity), **facts)
    return link


def _owner_of(identity: Identity) -> User | None:
    # Outside ASCII, two different addresses may be alike once their case is ignored.
    lookup = "email__iexact" if identity.email.isascii() else "email"
    people = User.objects.exclude(username=SYSTEM_USERNAME).exclude(email="")
    owners = list(people.filter(**{lookup: identity.email}))
    if not owners:
        return None
    if not identity.email_is_verified:
        cause = msg(
            "The identity provider does not say that %(email)s is verified, so it cannot be "
            "linked to an account here. Ask an administrator.",
            email=identity.email,
        )
    elif len(owners) > 1:
        cause = msg(
            "Several people here have the e-mail %(email)s. An administrator must leave it with "
            "only one.",
            email=identity.email,
        )
    elif proofs.link_of(owners[0]):
        cause = msg(
            "The account with the e-mail %(email)s is linked to another identity at the provider. "
            "If it is yours, an administrator must unlink it.",
            email=identity.email,
        )
    else:
        return owners[0]
    raise Refused(cause)


def _free_username(identity: Identity) -> str:
    wanted = User.normalize_username(identity.username or identity.email).partition("@")[0]
    stem = re.sub(r"[^\w.+-]", "", wanted)[:140] or "usuario"
    taken = {name.casefold() for name in User.objects.values_list("username", flat=True)}
    names = (f"{stem}{number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if name.casefold() not in taken)


def _follow(link: ProviderLink, identity: Identity) -> User:
    person, system = User.objects.get(pk=link.pk), User.objects.system()
    if moments := list(filter(None, (link.authenticated_at, identity.authenticated_at))):
        link.authenticated_at = max(moments)
    link.seen_at = timezone.now()
    link.save()
    roles, scope = groups.access_of(person, identity.groups)
    if not person.is_active or set(roles) == set(person.roles):
        return person
    reason = _reason(identity)
    try:
        if not roles:
            return accounts.roles_withdraw(actor=system, person=person, reason=reason)
        return accounts.person_change(
            actor=system, person=person, roles=roles, scope=scope, reason=reason
        )
    except Refused as error:
        cause = msg("Your roles could not follow your groups. %(cause)s", cause=error.message)
        raise Refused(cause) from error


def _reason(identity: Identity) -> str:
    """Only the mapped groups: the others are none of MaM's business."""
    names = ", ".join(sorted(identity.groups & groups.mapping().keys())) or "—"
    with translation.override(settings.LANGUAGE_CODE):
        return say(msg("Groups at the identity provider: %(names)s", names=names))


def _require_access(person: User, identity: Identity) -> None:
    if not person.has_role(EVERYONE):
        raise Refused(_why_out(person, identity))


def _why_out(person: User, identity: Identity) -> Message:
    if person.is_active and not person.roles:
        return _why_no_role(identity)
    return msg("Your access to MaM has ended. Ask an administrator.")


def _why_no_role(identity: Identity) -> Message:
    if any(Role.AUDITOR in groups.mapping().get(group, ()) for group in identity.groups):
        return msg("An administrator must first add you as an auditor, with your period.")
    return msg("You are in no group that gives access to MaM. Ask an administrator.")


def _fresh(moment: datetime | None, asked_at: datetime, link: ProviderLink) -> datetime:
    if moment is None:
        raise Refused(
            msg(
                "The identity provider does not say when you authenticated, so nothing was "
                "confirmed. An administrator must have it send auth_time."
            )
        )
    leeway = timedelta(seconds=LEEWAY_SECONDS)
    # The leeway alone would let the login of a moment ago, or the last proof, serve again.
    is_new = link.authenticated_at is None or moment > link.authenticated_at
    if not (is_new and asked_at - leeway <= moment <= timezone.now() + leeway):
        raise Refused(
            msg("The identity provider did not authenticate you anew, so nothing was confirmed.")
        )
    return moment


@transaction.atomic
def _refusal_record(identity: Identity, cause: Message, address: str) -> None:
    """Only so many a day, since the provider may know many strangers and the log is kept."""
    locks.hold("audit")
    since = timezone.now() - timedelta(days=1)
    recent = AuditEvent.objects.filter(action=TURNED_AWAY.code, at__gt=since)
    if recent.count() < accounts.UNKNOWN_NAMES_A_DAY:
        link = _links().filter(subject=identity.subject).first()
        audit.record(
            TURNED_AWAY,
            actor=User.objects.system(),
            subject=link.person if link else None,
            email=identity.email[:254],
            provider_subject=identity.subject,
            cause=cause,
            address=address,
        )
