"""E-mail. A message is first a row in the outbox, so that a failure to send loses nothing."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any, NamedTuple

from django.conf import settings
from django.core.mail import EmailMultiAlternatives
from django.db import transaction
from django.template import Context, Engine
from django.utils import timezone, translation

from committee.models import Attendance, Mail, Meeting
from mam.core import audit, background
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.models import Installation, User
from mam.core.plain_text import plain
from mam.core.roles import ADMINS, ANALYSTS, MEMBERS, require
from mam.core.wording import say

RETRIED = audit.Action("committee.mail.retried", noop("E-mail sent again"))

SENDERS = ADMINS | ANALYSTS | MEMBERS
# After this long, an unsent message is tried again only if someone asks.
TRIED_FOR = timedelta(days=7)
FIRST_WAIT, LONGEST_WAIT = timedelta(minutes=5), timedelta(hours=6)


class Addressee(NamedTuple):
    name: str
    email: str

    def __str__(self) -> str:
        return self.name


def is_configured() -> bool:
    return bool(settings.EMAIL_HOST) or ".smtp." not in settings.EMAIL_BACKEND


def absolute(path: str) -> str:
    return f"{settings.MAM_BASE_URL}{path}"


def written(template: str, context: Mapping[str, Any]) -> str:
    """A message's body, from a plain text template."""
    page = Engine.get_default().get_template(template)
    return plain(page.render(Context(dict(context), autoescape=False))).strip()


def notify(
    people: Iterable[User | Attendance | Addressee],
    subject: Message | str,
    template: str,
    context: Mapping[str, Any],
    *,
    meeting: Meeting | None = None,
    invitation: str = "",
) -> list[Mail]:
    """Write to each person in the caller's transaction, in the installation's language.

    The template is plain text, and also gets `recipient`, `institution` and `base_url`.
    """
    now = timezone.now()
    shared = {"institution": Installation.get(), "base_url": settings.MAM_BASE_URL, **context}
    with translation.override(settings.LANGUAGE_CODE):
        mails = Mail.objects.bulk_create(
            Mail(
                meeting=meeting,
                name=str(person),
                address=person.email,
                subject=" ".join(plain(say(subject)).split()),
                body=written(template, shared | {"recipient": person}),
                invitation=invitation,
                created_at=now,
                next_attempt_at=now if person.email else None,
                give_up_at=now + TRIED_FOR,
            )
            for person in people
        )
    if mails and is_configured():
        _start_sending()
    return mails


def send_pending() -> int:
    """Try each message that is due, and return how many went. Several may run at once."""
    now = timezone.now()
    Mail.objects.filter(next_attempt_at__isnull=False, give_up_at__lt=now).update(
        next_attempt_at=None
    )
    if not is_configured():
        return 0
    due = list(Mail.objects.filter(next_attempt_at__lte=now).order_by("pk"))
    return sum(_claim(mail) and _send(mail) for mail in due)


@transaction.atomic
def mail_retry(*, actor: User, mail: Mail) -> None:
    require(actor, SENDERS)
    if not is_configured():
        raise Refused(msg("No mail server is set up. An administrator must set EMAIL_URL."))
    now = timezone.now()
    unsent = Mail.objects.filter(pk=mail.pk, sent_at=None).exclude(address="")
    if not unsent.update(next_attempt_at=now, give_up_at=now + TRIED_FOR):
        raise Refused(msg("This message was already sent, or has no address."))
    _start_sending()
    audit.record(RETRIED, actor=actor, subject=mail)


def _start_sending() -> None:
    background.offer(background.task_named("committee.tasks.mail.mail_send"))


def _claim(mail: Mail) -> bool:
    """Take the message by setting its next attempt before sending it.

    No other worker then takes it, and a crash only delays it.
    """
    wait = min(FIRST_WAIT * 2 ** min(mail.attempts, 10), LONGEST_WAIT)
    untouched = Mail.objects.filter(pk=mail.pk, attempts=mail.attempts, sent_at=None)
    return bool(untouched.update(attempts=mail.attempts + 1, next_attempt_at=timezone.now() + wait))


def _send(mail: Mail) -> bool:
    row = Mail.objects.filter(pk=mail.pk)
    try:
        _compose(mail).send()
    except Exception as error:  # Each backend has errors of its own.
        row.update(error=str(error) or type(error).__name__)
        return False
    row.update(sent_at=timezone.now(), next_attempt_at=None, error="")
    return True


def _compose(mail: Mail) -> EmailMultiAlternatives:
    message = EmailMultiAlternatives(mail.subject, mail.body, to=[mail.address])
    if mail.invitation:
        # Imported on use: every command that starts a task loads this module.
        from icalendar import Calendar

        method = Calendar.from_ical(mail.invitation)["method"]
        # Mail programs offer their buttons for the alternative; the file serves the others.
        message.attach_alternative(mail.invitation, f"text/calendar; method={method}")
        message.attach("convite.ics", mail.invitation.encode(), "application/ics")
    return message
