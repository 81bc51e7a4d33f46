"""What the audit log keeps about a publication and its report."""

from typing import Any

from mam.core import audit
from mam.core.messages import noop
from pricing.models import DailyReport, Publication, PublicationWithdrawal

PUBLISHED = audit.Action("pricing.day.published", noop("Day published"))
WITHDRAWN = audit.Action("pricing.publication.withdrawn", noop("Publication withdrawn"))
REPORTED = audit.Action("pricing.report.sealed", noop("Pricing report sealed"))


def of_publication(publication: Publication) -> dict[str, Any]:
    """What the log keeps of a publication. The run's own event covers its prices and values."""
    funds = publication.funds.order_by("fund_id")
    covered = [
        publication.published_at,
        publication.corrects,
        publication.held,
        publication.open_findings,
        sorted(publication.withheld.values_list("pk", flat=True)),
        list(funds.values_list("fund", "day", "version", "fund_value", "replaces")),
    ]
    if publication.settled is not None:
        covered.append(publication.settled)
    if withdrawn := sorted(publication.withdrawn_funds.values_list("published", flat=True)):
        covered.append({"withdrawn_funds": withdrawn})
    return {
        "day": publication.day,
        "version": publication.version,
        "run": publication.run_id,
        "funds": funds.count(),
        "digest": audit.digest(covered),
    }


def of_withdrawal(withdrawal: PublicationWithdrawal) -> dict[str, Any]:
    publication, covered = withdrawal.publication, [withdrawal.at, withdrawal.last_version]
    return {"day": publication.day, "version": publication.version, "digest": audit.digest(covered)}


def of_report(report: DailyReport) -> dict[str, Any]:
    covered = [report.publication_id, report.code, report.fingerprint, report.sealed_at]
    return {"sha256": str(report.file), "digest": audit.digest(covered)}
