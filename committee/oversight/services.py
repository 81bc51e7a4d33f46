"""Sealing a period's report, and taking it to the committee."""

import hashlib
import secrets
from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from committee import mail
from committee.meetings import agenda
from committee.meetings.guards import hold_seats, live_meeting
from committee.meetings.selectors import ORGANISERS, next_ordinary_meeting
from committee.models import PeriodReport
from committee.oversight import documents, packing
from committee.oversight.contents import contents_of
from committee.oversight.period import Period
from mam.core import audit, locks, signing, storage
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.roles import COMPLIANCE, require
from mam.core.signing import validation
from pricing.publishing.integrity import check_results

SEALED = audit.Action("committee.report.sealed", noop("Period report sealed"))
SEALERS = ORGANISERS | COMPLIANCE


def report_seal(*, actor: User, first: date, last: date) -> PeriodReport:
    """The period's next edition, or its last one if nothing in it has changed.

    Call it outside a transaction, which on SQLite would hold everyone's write lock for seconds.
    """
    require(actor, SEALERS)
    period = Period(first, last)
    if period.closing:
        # The seal must not vouch for figures that were altered.
        check_results(period.closing)
    contents = packing.pack(contents_of(period))
    sha256 = hashlib.sha256(contents).hexdigest()
    code = secrets.token_hex(8).upper()
    report = PeriodReport(first_day=first, last_day=last, actor=actor, sealed_at=timezone.now())
    report.code = "-".join(code[start : start + 4] for start in range(0, len(code), 4))
    if (before := report.editions.last()) and _says(before, sha256):
        return before
    report.edition = before.edition + 1 if before else 1
    data = signing.seal_pdf(documents.pdf_of(report, packing.summary_in(contents), sha256))
    report.fingerprint = validation.fingerprint(validation.signatures_in(data)[-1])
    with transaction.atomic():
        locks.hold("period reports")
        if (latest := report.editions.last()) and latest != before:
            if _says(latest, sha256):
                return latest
            raise Refused(msg("Someone else has just sealed this period. Look at that report."))
        report.file, report.contents = storage.store(data), storage.store(contents)
        report.save()
        audit.record(SEALED, actor=actor, subject=report, **facts_of(report))
    reports_take_to_meeting()
    return report


def _says(report: PeriodReport, sha256: str) -> bool:
    is_kept = not (report.file.disposed_at or report.contents.disposed_at)
    return is_kept and report.contents.sha256 == sha256


def facts_of(report: PeriodReport) -> dict[str, Any]:
    """What the audit log keeps of it."""
    covered = [report.code, report.fingerprint, report.sealed_at]
    return {
        "first_day": report.first_day,
        "last_day": report.last_day,
        "edition": report.edition,
        "sha256": report.file.sha256,
        "contents": report.contents.sha256,
        "digest": audit.digest(covered),
    }


@transaction.atomic
def reports_take_to_meeting() -> None:
    """For an ordinary meeting that is already called. One called later takes them in itself."""
    hold_seats()
    if (meeting := next_ordinary_meeting()) is None:
        return
    if reports := agenda.take_in_reports(live_meeting(meeting), User.objects.system()):
        subject = msg("New on the agenda of meeting %(number)s", number=meeting.reference)
        members = meeting.attendances.exclude(seat=None).order_by("pk")
        context = {"meeting": meeting, "reports": reports}
        mail.notify(members, subject, "oversight/on_the_agenda.txt", context, meeting=meeting)


def month_due() -> Period | None:
    """Last month, if it has a day priced and no report from after its end.

    It waits for the second business day, so that the month's last day can still be closed.
    """
    today = timezone.localdate()
    last = today.replace(day=1) - timedelta(days=1)
    month = Period(last.replace(day=1), last)
    made = PeriodReport.objects.filter(
        first_day=month.first, last_day=last, sealed_at__date__gt=last
    )
    if made.exists() or not month.runs:
        return None
    begun = CURRENT.calendar(today).business_days(today.replace(day=1), today)
    return month if len(begun) > 1 else None
