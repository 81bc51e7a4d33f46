"""A publication's sealed PDF. Each list is cut short, and digests stand for the rest."""

from collections import Counter
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Count
from django.urls import reverse
from django.utils import timezone, translation

from mam.core import audit, pdf, signing, storage
from mam.core.messages import Message
from mam.core.models import AuditEvent, User
from mam.core.signing import validation
from pricing.checks.groups import Section
from pricing.checks.summaries import summaries_of
from pricing.models import DailyReport, Publication
from pricing.models.published import published_prices
from pricing.publishing import integrity, seals
from pricing.publishing.contents import contents_of
from pricing.publishing.settlement import review_at
from pricing.runs import steps

MOST_FUNDS = 1000
MOST_ROWS = 150


def make_once(publication_id: int) -> None:
    """Make and seal the report. If this runs twice at once, the first to finish is kept."""
    waiting = DailyReport.objects.filter(publication=publication_id, file=None)
    if not (report := waiting.first()):
        return
    # The seal must not vouch for figures that were altered meanwhile.
    integrity.check_results(report.publication.run)
    # Outside the transaction, which on SQLite would hold everyone's write lock for seconds.
    with translation.override("pt-br"):
        data = signing.seal_pdf(pdf.render("publishing/report.html", _context(report)))
    fingerprint = validation.fingerprint(validation.signatures_in(data)[-1])
    with transaction.atomic():
        if not (report := waiting.select_for_update().first()):
            return
        report.file, report.fingerprint = storage.store(data), fingerprint
        report.sealed_at, report.failure = timezone.now(), None
        report.save()
        system = User.objects.system()
        audit.record(seals.REPORTED, actor=system, subject=report, **seals.of_report(report))


def fail(publication_id: int, cause: Message) -> None:
    DailyReport.objects.filter(publication=publication_id, file=None).update(
        failure=cause.to_json()
    )


def _context(report: DailyReport) -> dict[str, Any]:
    publication = report.publication
    groups = published_prices(publication).values_list("source", "level").annotate(Count("pk"))
    levels: Counter[int] = Counter()
    for _source, level, count in groups:
        levels[level] += count
    return contents_of(publication) | {
        "report": report,
        "verify_address": settings.MAM_BASE_URL + reverse("signing:verify"),
        "most_funds": MOST_FUNDS,
        "most": MOST_ROWS,
        "sources": sorted(groups, key=lambda group: (group[1], -group[2], group[0])),
        "levels": sorted(levels.items()),
        **_exceptions(publication),
        "run_seal": steps.seal(publication.run),
        "event": AuditEvent.objects.get(action=seals.PUBLISHED.code, subject_id=publication.pk),
    }


def _exceptions(publication: Publication) -> dict[str, Any]:
    """As they stood when it was published."""
    review = review_at(publication)
    listed = [group for group in review.groups if group.section != Section.UNHELD]
    return {
        "causes": summaries_of(review, listed[:MOST_ROWS]),
        "finding_count": len(listed),
        "unheld_count": review.count(Section.UNHELD),
        "threshold": review.methodology.exception_materiality,
    }
