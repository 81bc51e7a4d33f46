"""Links that reset a password. They skip the committee's outbox, which other people can read."""

import logging
from datetime import timedelta

from celery import shared_task
from django.conf import settings
from django.contrib.auth.tokens import default_token_generator
from django.core.mail import send_mail
from django.db import transaction
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.http import urlsafe_base64_encode

from mam.core import audit, lockout
from mam.core.messages import noop
from mam.core.models import AuditEvent, User

logger = logging.getLogger(__name__)

ASKED = audit.Action("core.user.reset_asked", noop("Password reset asked for"))
LINKS_A_DAY = 3


@shared_task(name="mam.security.resets.links_send")
def links_send(email: str, address: str) -> None:
    for person in User.objects.filter(email__iexact=email, is_active=True):
        if _may_reset(person) and _grant(person, address):
            _send(person)


def _may_reset(person: User) -> bool:
    """A first password by e-mail would get around an invitation's expiry, or the provider."""
    comes_otherwise = hasattr(person, "invitation") or hasattr(person, "link") or person.last_login
    return not person.is_system and (person.has_usable_password() or not comes_otherwise)


@transaction.atomic
def _grant(person: User, address: str) -> bool:
    lockout.held(person)
    asked = AuditEvent.objects.filter(
        action=ASKED.code, subject_id=str(person.pk), at__gt=timezone.now() - timedelta(days=1)
    )
    if asked.count() >= LINKS_A_DAY:
        return False
    audit.record(ASKED, actor=User.objects.system(), subject=person, address=address)
    return True


def _send(person: User) -> None:
    who = urlsafe_base64_encode(str(person.pk).encode())
    path = reverse("security:reset", args=[who, default_token_generator.make_token(person)])
    with translation.override(settings.LANGUAGE_CODE):
        subject = translation.gettext("Your MaM password")
        context = {"person": person, "link": settings.MAM_BASE_URL + path}
        body = render_to_string("security/reset.txt", context).strip()
    try:
        send_mail(subject, body, None, [person.email])
    except Exception:  # Each backend has errors of its own.
        logger.exception("The password link for %s was not sent", person.username)
