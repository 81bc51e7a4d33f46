"""One message with the files attached, which every recipient gets or none does."""

import re
import smtplib
from contextlib import suppress
from datetime import date
from decimal import Decimal
from email.utils import parseaddr
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.smtp import EmailBackend
from django.core.mail.message import sanitize_address
from django.core.validators import validate_email

from committee import mail
from mam.core import limits
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.wording import say
from mam.delivery import packing
from mam.delivery.channels.parcel import Parcel, Unconfirmed, excerpt
from mam.delivery.figures import ADDED

CHANGES_LISTED = 30
TITLES = {
    packing.FIRST: noop("Prices of %(day)s, version %(version)s"),
    packing.RELEASE: noop("More figures for %(day)s, version %(version)s"),
    packing.CORRECTION: noop("CORRECTION to the prices of %(day)s, version %(version)s"),
    packing.WITHDRAWAL: noop("WITHDRAWAL of the prices of %(day)s"),
    packing.REPEAT: noop("Prices of %(day)s, version %(version)s, sent again"),
    packing.TEST: noop("Test of the delivery of prices"),
}


def checked(address: str) -> str:
    if not mail.is_configured():
        raise Refused(msg("No mail server is set up. An administrator must set EMAIL_URL."))
    recipients = list(dict.fromkeys(re.findall(r"[^\s,;]+", address))) or [address]
    for one in recipients:
        try:
            validate_email(one)
        except ValidationError:
            raise Refused(msg("%(text)s is not an e-mail address.", text=one)) from None
    return ", ".join(recipients)


def send(parcel: Parcel) -> Message:
    recipients = checked(parcel.destination.address)
    message, backend = _compose(parcel, recipients.split(", ")), get_connection()
    try:
        backend.open()
        if isinstance(backend, EmailBackend):
            assert backend.connection
            said = _converse(backend.connection, message, parcel)
        else:
            said = _through(backend, message, parcel)
    except OSError as error:
        cause = excerpt(str(error)) or type(error).__name__
        raise Refused(msg("The mail server failed: %(cause)s", cause=cause)) from None
    finally:
        # A message that was taken has been sent, however the connection ends.
        with suppress(OSError):
            backend.close()
    return msg("The mail server took it for %(address)s. %(said)s", address=recipients, said=said)


def _converse(server: smtplib.SMTP, message: EmailMessage, parcel: Parcel) -> str:
    """Step by step, because `sendmail` hides which step failed, and any recipient refused."""
    mime: Any = message.message()
    data = mime.as_bytes(linesep="\r\n")
    server.ehlo_or_helo_if_needed()
    _require(server.mail(sanitize_address(message.from_email, "utf-8")), message.from_email)
    for address in message.to:
        _require(server.rcpt(sanitize_address(address, "utf-8")), address)
    if server.sock:
        server.sock.settimeout(settings.DELIVERY_SECONDS)
    reply: tuple[int, bytes | str]
    parcel.hand_over()
    try:
        reply = server.data(data)
    except smtplib.SMTPDataError as refusal:
        reply = refusal.smtp_code, refusal.smtp_error
    except OSError as error:
        raise _unconfirmed(error) from None
    if not 200 <= reply[0] < 600:
        raise _unconfirmed(reply[1])
    return _require(reply, ", ".join(message.to))


def _through(backend: Any, message: EmailMessage, parcel: Parcel) -> str:
    """Of any other backend, a failure does not say whether the message left."""
    parcel.hand_over()
    try:
        backend.send_messages([message])
    except Exception as error:  # Each backend has errors of its own.
        raise _unconfirmed(error) from None
    return ""


def _require(reply: tuple[int, bytes | str], address: str) -> str:
    said = f"{reply[0]} {excerpt(reply[1])}"
    if reply[0] // 100 != 2:
        raise Refused(
            msg("The mail server refused it for %(address)s: %(said)s", address=address, said=said)
        )
    return said


def _unconfirmed(cause: object) -> Unconfirmed:
    return Unconfirmed(
        msg("The mail server did not say whether it took it: %(cause)s", cause=excerpt(str(cause)))
    )


def _compose(parcel: Parcel, recipients: list[str]) -> EmailMessage:
    if sum(map(len, parcel.files.values())) > limits.ATTACHMENT_MB * limits.MB:
        raise Refused(
            msg(
                "The files pass %(size)s MB, which is too much for an e-mail. Choose fewer tables.",
                size=limits.ATTACHMENT_MB,
            )
        )
    about = parcel.manifest
    day = date.fromisoformat(about["data"]) if "data" in about else None
    title = say(Message(TITLES[about["tipo"]], {"day": day, "version": about.get("versao")}))
    # What replaces a figure that they may have used comes first.
    changes = sorted(about.get("mudancas", []), key=lambda one: one["mudanca"] == ADDED)
    context = {
        "title": title,
        "about": about,
        "changes": [_with_numbers(one) for one in changes[:CHANGES_LISTED]],
        "more": len(changes[CHANGES_LISTED:]),
    }
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    message = EmailMessage(
        " ".join(f"{title} · {about['instituicao']}".split()),
        mail.written("delivery/mail/delivery.txt", context),
        to=recipients,
        headers={"Message-ID": f"<{parcel.key}@{domain}>"},
    )
    for name, data in parcel.files.items():
        # As text, a file's line breaks could be rewritten, and it would lose its hash.
        message.attach(name, data, "application/octet-stream")
    return message


def _with_numbers(change: dict[str, Any]) -> dict[str, Any]:
    figures = ("antes", "depois", "cota_antes", "cota_depois")
    return change | {key: Decimal(change[key]) for key in figures if change[key]}
