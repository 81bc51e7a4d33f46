"""A message's bytes as parts made of lines: a text, each sheet, an e-mail and its attachments."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from email import message_from_bytes, policy
from email.message import EmailMessage
from email.utils import parseaddr, parsedate_to_datetime
from itertools import islice

from django.utils import timezone

from mam.core import limits
from mam.core.messages import Message, msg
from mam.core.parsing import excerpt, fold
from mam.core.reading import BadFile, Document
from mam.core.reading.sheet import Cell, Percent, text_of
from mam.core.reading.text import decode
from marketdata.broker_messages.html_lines import html_lines
from marketdata.broker_messages.threads import own_lines, unquoted

MOST_LINES = 5000
LONGEST_LINE = 5000
# An e-mail's header. One that a person copied with the text has none of the fields looked for.
MAIL = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:From .*\n)?(?:[\w-]+:.*\n(?:[ \t].*\n)*)*"
    rb"(?:MIME-Version|Content-Type|Message-ID|Received|Return-Path|Delivered-To):"
    rb"|(?:[\w-]+:.*\n(?:[ \t].*\n)*)*Date: .*[-+]\d{4}",
    re.IGNORECASE,
)
_REPLY = re.compile(r"res? ?:")
_FORWARD = re.compile(r"(?:enc|fwd?) ?:")


@dataclass(frozen=True)
class Part:
    name: str = ""
    # By number. Tabs stand between a sheet's cells.
    lines: dict[int, str] = field(default_factory=dict)
    # The numbers of the lines that belong to other messages of the thread.
    older: frozenset[int] = frozenset()
    # A subject or a sheet's name, which may name the broker or the product.
    title: str = ""
    sender: str = ""
    day: date | None = None
    sent_at: datetime | None = None
    # Why it has no lines.
    unread: Message | None = None


def parts_of(document: Document) -> list[Part]:
    if len(document.data) > limits.ATTACHMENT_MB * limits.MB:
        raise BadFile(msg("The file is larger than %(size)s MB.", size=limits.ATTACHMENT_MB))
    parts = list(_parts(document, 0))
    if sum(len(part.lines) for part in parts) > MOST_LINES:
        raise _too_long()
    return parts


def _too_long() -> BadFile:
    return BadFile(
        msg(
            "A broker's message may have up to %(count)s lines. Use the cotacoes template.",
            count=MOST_LINES,
        )
    )


def _parts(document: Document, depth: int) -> Iterator[Part]:
    if document.is_workbook and not document.is_web_page:
        yield from _sheets(document)
    elif MAIL.match(document.head):
        content = document.content.removeprefix(b"\xef\xbb\xbf")
        yield from _mail(message_from_bytes(content, policy=policy.default), depth)
    elif re.search(rb"<(?:html|table)\b", document.head, re.IGNORECASE):
        yield _text(html_lines(document.text), Part(), may_be_forwarded=True)
    else:
        yield _text(re.split(r"\r\n?|\n", document.text), Part(), may_be_forwarded=True)


def _sheets(document: Document) -> Iterator[Part]:
    for sheet in document.sheets:
        name = sheet.name if len(document.sheets) > 1 else ""
        if sheet.hidden:
            yield Part(sheet.name, unread=msg("This sheet is hidden, and was not read."))
            continue
        if sheet.hidden_rows:
            # They are often old quotes, which the broker did not mean to send.
            cause = msg("Hidden rows were not read: %(count)s.", count=len(sheet.hidden_rows))
            yield Part(sheet.name, unread=cause)
        shown = (pair for pair in sheet.rows_as_shown() if pair[0] not in sheet.hidden_rows)
        rows = ((number, "\t".join(map(_cell_text, row))) for number, row in shown)
        filled = ((number, text.rstrip("\t")) for number, text in rows if text.strip())
        yield Part(name, dict(islice(filled, MOST_LINES + 1)), title=sheet.name)


def _cell_text(cell: Cell) -> str:
    # With a comma, 987.654 cannot be taken for thousands.
    text = text_of(cell)
    return text.replace(".", ",") if isinstance(cell, float | Percent) else text


def _text(lines: Sequence[str], part: Part, may_be_forwarded: bool) -> Part:
    if sum(1 for line in lines if line.strip()) > MOST_LINES:
        raise _too_long()
    lines = [line[:LONGEST_LINE] for line in lines]
    start, end, sender, day = own_lines(lines, may_be_forwarded)
    if start:
        part = replace(part, sender=sender, day=day, sent_at=None, title="")
        # Some programs mark what they forward as they mark what they quote.
        if all(line.lstrip().startswith(">") for line in lines[start:end] if line.strip()):
            lines[start:end] = map(unquoted, lines[start:end])
    filled = {number: line for number, line in enumerate(lines, start=1) if line.strip()}
    older = (n for n, line in filled.items() if not start < n <= end or unquoted(line) != line)
    return replace(part, lines=filled, older=frozenset(older))


def _mail(mail: EmailMessage, depth: int) -> list[Part]:
    try:
        return list(_mail_parts(mail, depth))
    # The standard library raises any of these on a damaged header or an unknown character set.
    except (LookupError, ValueError, AttributeError, TypeError, RecursionError, OverflowError):
        raise BadFile(msg("The e-mail is damaged. Paste its text, or save it again.")) from None


def _mail_parts(mail: EmailMessage, depth: int) -> Iterator[Part]:
    subject, sent_at = excerpt(str(mail["subject"] or ""), 200), _sent_at(mail)
    name, address = parseaddr(str(mail["from"] or ""))
    is_reply = bool(_REPLY.match(fold(subject)))
    head = Part(
        # A reply's subject was written by someone else.
        title=excerpt(name, 200) + ("" if is_reply else f" - {subject}"),
        sender=excerpt(address.lower(), 190),
        day=sent_at and timezone.localdate(sent_at),
        sent_at=sent_at,
    )
    body = _text(_body(mail), head, may_be_forwarded=bool(_FORWARD.match(fold(subject))))
    yield body
    for attached in _attachments(mail):
        label = excerpt(attached.get_filename() or attached.get_content_type(), 100)
        try:
            inner = _attached(attached, label, depth, is_reply)
        except BadFile as refusal:
            inner = [Part(unread=refusal.message)]
        for part in inner:
            known = part if part.sender else body
            yield replace(
                part,
                name=f"{label}, {part.name}" if part.name else label,
                sender=known.sender,
                day=known.day,
                sent_at=known.sent_at,
            )


def _attachments(mail: EmailMessage) -> Iterator[EmailMessage]:
    for part in mail.iter_parts() if mail.get_content_maintype() == "multipart" else ():
        assert isinstance(part, EmailMessage)
        kind = part.get_content_maintype()
        if kind == "multipart":
            yield from _attachments(part)
        elif part.is_attachment() or kind in ("message", "application"):
            yield part


def _attached(part: EmailMessage, name: str, depth: int, is_reply: bool) -> list[Part]:
    if depth >= limits.NESTING:
        raise BadFile(msg("It is attached too many levels deep."))
    if part.get_content_type() == "message/rfc822":
        if is_reply:
            raise BadFile(msg("An e-mail attached to a reply is an older one."))
        return _mail(part.get_content(), depth + 1)
    data = part.get_payload(decode=True)
    if not isinstance(data, bytes) or data.startswith(b"%PDF"):
        raise BadFile(msg("Only text, CSV and Excel are read. Paste what it says."))
    return list(_parts(Document(name, data), depth + 1))


def _sent_at(mail: EmailMessage) -> datetime | None:
    try:
        sent = parsedate_to_datetime(str(mail["date"]))
    except ValueError:
        return None
    return timezone.localtime(sent if sent.tzinfo else timezone.make_aware(sent))


def _body(mail: EmailMessage) -> list[str]:
    """The HTML where there is one, since its plain copy loses a table's blank cells."""
    body = mail.get_body(("html", "plain"))
    if body is None:
        return []
    data = body.get_payload(decode=True)
    assert isinstance(data, bytes)
    charset = body.get_content_charset("us-ascii")
    text = decode(data) if charset == "us-ascii" else data.decode(charset, "replace")
    return html_lines(text) if body.get_content_subtype() == "html" else text.splitlines()
