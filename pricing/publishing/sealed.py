"""Makes the daily reports known to the verification page."""

from django.db.models import Q

from mam.core.models import Installation
from mam.core.signing.verification import Clues, Document, Signed, finder
from pricing.models import DailyReport


@finder
def report_by(clues: Clues) -> Document | None:
    match = Q(file__sha256__in=clues.hashes) | Q(fingerprint__in=clues.fingerprints)
    report = DailyReport.objects.exclude(file=None).filter(match | Q(code=clues.code)).first()
    return _document(report) if report else None


def _document(report: DailyReport) -> Document:
    assert report.file
    assert report.sealed_at
    corrections = DailyReport.objects.exclude(file=None).filter(
        publication__day=report.publication.day,
        publication__version__gt=report.publication.version,
        publication__corrects=True,
        publication__withdrawal=None,
    )
    correction, publication = corrections.order_by("pk").first(), report.publication
    return Document(
        title=report.title,
        code=report.printed_code,
        revisions=[report.file],
        signatures=[Signed(report.fingerprint, str(Installation.get()), "", report.sealed_at)],
        sealed_at=report.sealed_at,
        correction=_document(correction) if correction else None,
        withdrawn_at=publication.withdrawal.at if publication.is_withdrawn else None,
    )
