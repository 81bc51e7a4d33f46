"""Makes the period reports known to the verification page."""

from django.db.models import Q, Value
from django.db.models.functions import Replace

from committee.models import PeriodReport
from mam.core.models import Installation
from mam.core.signing.verification import Clues, Document, Signed, finder


@finder
def period_report_by(clues: Clues) -> Document | None:
    match = Q(file__sha256__in=clues.hashes) | Q(fingerprint__in=clues.fingerprints)
    reports = PeriodReport.objects.alias(bare=Replace("code", Value("-")))
    report = reports.filter(match | Q(bare=clues.code)).first()
    return _document(report) if report else None


def _document(report: PeriodReport) -> Document:
    correction = report.correction
    return Document(
        title=report.title,
        code=report.code,
        revisions=[report.file],
        signatures=[Signed(report.fingerprint, str(Installation.get()), "", report.sealed_at)],
        sealed_at=report.sealed_at,
        correction=_document(correction) if correction else None,
    )
