"""Invitations. They skip the committee's outbox, where other people could read their links."""

import logging
from datetime import timedelta
from typing import Any

from celery import shared_task
from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_variables

from committee import mail
from mam.core import accounts, audit, background, lockout, locks, proofs
from mam.core.errors import BadFields, Refused
from mam.core.messages import Message, msg, noop
from mam.core.models import Installation, Invitation, User
from mam.core.roles import ADMINS, require

logger = logging.getLogger(__name__)

INVITED = audit.Action("core.user.invited", noop("Invited by e-mail"))
LINK_SHOWN = audit.Action("core.user.invitation_shown", noop("Invitation link shown"))
ACCEPTED = audit.Action("core.user.invitation_accepted", noop("Invitation accepted"))

GOOD_FOR = timedelta(days=7)
RETRY_AFTER = timedelta(minutes=15)
NO_MAIL = msg(
    "No mail server is set up, so no invitation was sent. They leave once EMAIL_URL is set. Or "
    "open each person under People, choose Invite again, and pass the link on yourself."
)


def against_inviting(person: User) -> Message | None:
    if person.is_system or not person.is_active:
        return msg("%(name)s is deactivated.", name=str(person))
    if person.has_usable_password():
        return msg("%(name)s already has a password.", name=str(person))
    if proofs.link_of(person):
        return msg("%(name)s already logs in by single sign-on.", name=str(person))
    return None


@transaction.atomic
def person_invite(
    *, actor: User, person: User, by_mail: bool = True, own_password: bool = False
) -> Invitation:
    """Replace any earlier invitation. The e-mail leaves once the transaction commits.

    Under single sign-on it points there, unless the person is to have their `own_password`.
    """
    require(actor, ADMINS)
    locks.hold("people")
    person, now = User.objects.get(pk=person.pk), timezone.now()
    if cause := against_inviting(person):
        raise Refused(cause)
    by_provider = bool(settings.OIDC_ISSUER) and not own_password
    if (by_mail or by_provider) and not person.email:
        raise BadFields([(None, "email", msg("An invitation needs the person's e-mail."))])
    invitation = Invitation(
        person=person,
        address=person.email,
        by_provider=by_provider,
        created_at=now,
        expires_at=now + GOOD_FOR,
        next_attempt_at=now if by_mail else None,
    )
    invitation.save()
    if by_mail and mail.is_configured():
        background.offer(invitations_send)
    facts: dict[str, Any] = {"email": person.email, "single_sign_on": by_provider}
    audit.record(INVITED if by_mail else LINK_SHOWN, actor=actor, subject=person, **facts)
    return invitation


@transaction.atomic
def person_add_invited(*, actor: User, **details: Any) -> User:
    person = accounts.person_add(actor=actor, password=None, **details)
    person_invite(actor=actor, person=person)
    return person


@sensitive_variables()
@transaction.atomic
def invitation_accept(*, token: str, password: str, address: str) -> User:
    locks.hold("people")
    if (invitation := opened_by(token)) is None:
        raise Refused(msg("This link has expired or was already used."))
    person = invitation.person
    invitation.delete()
    lockout.forgive(person)
    accounts.password_set(actor=person, person=person, password=password)
    audit.record(ACCEPTED, actor=person, subject=person, address=address)
    return person


def note_of_sending() -> Any:
    if mail.is_configured():
        return _("The invitation is on its way.")
    return _(
        "Saved. No mail server is set up, so choose Invite again and pass the link on yourself."
    )


def link_to(invitation: Invitation) -> str:
    if invitation.by_provider:
        return mail.absolute(reverse("security:single_sign_on"))
    return mail.absolute(reverse("security:invitation", args=[_token(invitation)]))


def opened_by(token: str) -> Invitation | None:
    number = token.partition("-")[0]
    if not (number.isascii() and number.isdecimal() and len(number) < 10):
        return None
    invitation = Invitation.objects.filter(pk=int(number), by_provider=False).first()
    is_right = invitation and constant_time_compare(token, _token(invitation))
    return invitation if invitation and is_right and stands(invitation) else None


def stands(invitation: Invitation) -> bool:
    return timezone.now() < invitation.expires_at and not is_void(invitation)


def is_void(invitation: Invitation) -> bool:
    """A new address or a deactivation ends it for good: it may have gone to the wrong person."""
    since = invitation.person.history.filter(history_date__gte=invitation.created_at)
    was_ended = since.exclude(is_active=True, email=invitation.address).exists()
    return was_ended or against_inviting(invitation.person) is not None


def status_of(person: User) -> tuple[Any, str] | None:
    """For someone who was invited and has not come in."""
    invitation = getattr(person, "invitation", None)
    if invitation is None or against_inviting(person):
        return None
    # One that points to single sign-on has nothing that could expire.
    if not (stands(invitation) or (invitation.by_provider and not invitation.next_attempt_at)):
        return _("Invitation expired"), "warn"
    if invitation.next_attempt_at and (invitation.error or not mail.is_configured()):
        return _("Invitation not sent"), "warn"
    return _("Invited"), "info"


@shared_task(name="mam.people.invitations.invitations_send")
def invitations_send() -> None:
    """Send those that are due. Several may run at once."""
    if not mail.is_configured():
        return
    now = timezone.now()
    due = Invitation.objects.filter(next_attempt_at__lte=now, expires_at__gt=now)
    for invitation in list(due.select_related("person").order_by("pk")):
        row = Invitation.objects.filter(pk=invitation.pk, created_at=invitation.created_at)
        # Setting the next attempt first keeps other workers off it, and a crash only delays it.
        untaken = row.filter(next_attempt_at=invitation.next_attempt_at)
        if not (
            stands(invitation) and untaken.update(next_attempt_at=timezone.now() + RETRY_AFTER)
        ):
            continue
        try:
            _send(invitation)
        except Exception as error:  # Each backend has errors of its own.
            logger.warning("The invitation of %s was not sent: %s", invitation.person, error)
            row.update(error=str(error) or type(error).__name__)
        else:
            row.update(sent_at=timezone.now(), next_attempt_at=None, error="")


def _send(invitation: Invitation) -> None:
    context = {
        "invitation": invitation,
        "person": invitation.person,
        "institution": Installation.get(),
        "link": link_to(invitation),
    }
    with translation.override(settings.LANGUAGE_CODE):
        subject = translation.gettext("Your invitation to MaM")
        body = render_to_string("security/invitation.txt", context).strip()
    send_mail(subject, body, None, [invitation.address])


def _token(invitation: Invitation) -> str:
    """Shaped like a reset's token, which the logs leave out."""
    source = audit.canonical([invitation.pk, invitation.created_at, invitation.address])
    secret = salted_hmac("invitation", source, algorithm="sha256").hexdigest()[:32]
    return f"{invitation.pk:06}-{secret}"
