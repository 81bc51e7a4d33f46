"""One PDF to read before a meeting: its agenda, each proposal, and all that is attached.

It is put together when asked for, from the meeting as it stands. Nothing here writes.
"""

from dataclasses import dataclass
from decimal import Decimal
from io import BytesIO
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from committee.models import AgendaItem, Attachment, Meeting, PeriodReport
from committee.proposals import record
from committee.proposals.briefs import brief_now, brief_shown
from committee.proposals.exhibits import Exhibit
from mam.core import pdf, pdf_text, wording
from mam.core.errors import Refused
from mam.core.messages import Message, msg

ASSETS_PRINTED = 10


@dataclass
class Topic:
    item: AgendaItem
    shown: record.Presented | None = None
    # Why a proposal's figures could not be worked out.
    failure: Message | None = None

    @property
    def chart(self) -> str:
        svg = self.shown.chart if self.shown else None
        return pdf.svg_address(svg) if svg else ""

    @property
    def exhibits(self) -> list[Exhibit]:
        if (proposal := self.item.proposal) and proposal.policy is None:
            return (brief_shown if proposal.opened_at else brief_now)(proposal).exhibits
        return (self.shown and self.shown.exhibits) or []

    @property
    def on_other_assets(self) -> Decimal:
        """The effect on those that are not printed."""
        assets = self.shown.impact.assets if self.shown and self.shown.impact else []
        return sum((one.change for one in assets[ASSETS_PRINTED:] if one.change), Decimal(0))


@dataclass
class Annex:
    attachment: Attachment
    # None if the stored file cannot be read.
    data: bytes | None = None
    # Of a PDF that opens. Any other file is embedded.
    pages: Any = None


def require_ahead(meeting: Meeting) -> None:
    if meeting.is_over:
        raise Refused(msg("Meeting %(number)s is over. Read its ata.", number=meeting.reference))


def pack_of(meeting: Meeting) -> bytes:
    # Imported here, since no command and few pages need it.
    from pypdf import PdfWriter

    attached = Attachment.objects.filter(Q(meeting=meeting) | Q(proposal__item__meeting=meeting))
    attached = attached.exclude(file__in=_replaced_among(attached))
    annexes = [_annex(one) for one in attached.select_related("file", "proposal").order_by("pk")]
    topics = [_topic(item) for item in meeting.items.select_related("proposal__policy")]
    with wording.portuguese():
        context = {"meeting": meeting, "topics": topics, "annexes": annexes, "now": timezone.now()}
        cover = pdf.render("oversight/pack.html", context | {"assets_printed": ASSETS_PRINTED})
    writer = PdfWriter(clone_from=BytesIO(cover))
    if attached.exclude(file__in=PeriodReport.objects.values("file")).exists():
        # Other people's files need not be PDF/A, so the pack must not claim to be.
        writer.xmp_metadata = None
    for annex in annexes:
        if annex.pages:
            writer.append(annex.pages, annex.attachment.name, import_outline=False)
        elif annex.data:
            writer.add_attachment(annex.attachment.name, annex.data)
    writer.write(output := BytesIO())
    return output.getvalue()


def _replaced_among(attached: QuerySet[Attachment]) -> list[int]:
    """The files of the reports whose later edition is attached too."""
    reports = list(PeriodReport.objects.filter(file__in=attached.values("file")))
    return [report.file_id for report in reports if report.correction in reports]


def _topic(item: AgendaItem) -> Topic:
    """With the figures of its voting or, until that opens, today's."""
    if (proposal := item.proposal) is None or proposal.policy is None:
        return Topic(item)
    try:
        shown = record.shown_of(proposal) or record.pack_policy(proposal.policy)
    except Refused as error:
        return Topic(item, failure=error.message)
    return Topic(item, record.unpack_policy(shown))


def _annex(attachment: Attachment) -> Annex:
    try:
        data = attachment.file.read()
    except (OSError, Refused):
        return Annex(attachment)
    return Annex(attachment, data, _pages_of(data))


def _pages_of(data: bytes) -> Any:
    """A copy with no annotations, and so with no signature that the pack would break."""
    from pypdf import PdfReader, PdfWriter

    if b"%PDF-" not in data[:1024]:
        return None
    try:
        writer = PdfWriter()
        for page in PdfReader(BytesIO(data)).pages:
            writer.add_page(page, excluded_keys=["/Annots", "/AA"])
        writer.write(copy := BytesIO())
        return PdfReader(copy) if 0 < len(writer.pages) <= pdf_text.MOST_PAGES else None
    except Exception:  # A damaged or locked file raises errors of many kinds.
        return None
