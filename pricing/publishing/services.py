"""Publishing a day."""

import secrets

from django.db import transaction
from django.db.models import Max

from mam.core import audit, background, bulk, locks
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.roles import STAFF, require
from pricing.checks.services import DECISIONS
from pricing.models import (
    DailyReport,
    Publication,
    PublishedFund,
    Run,
    WithdrawnFund,
    WithheldPrice,
)
from pricing.publishing import guards, seals, tasks
from pricing.publishing.preview import Preview, preview_of
from pricing.publishing.signals import standing_changed


@transaction.atomic
def day_publish(*, actor: User, run: Run, reason: str = "", seen: str | None = None) -> Publication:
    """Send out all of `run` that nothing holds. Changing what is already out needs a reason.

    `seen` is the digest of the preview that the person read, which must still be true.
    """
    require(actor, guards.PUBLISHERS)
    # No decision on an exception may come or go between the preview and the record.
    locks.hold(DECISIONS)
    # The lock under which policies come into force, so that none slips under a published day.
    locks.hold("policies")
    run = Run.objects.get(pk=run.pk)
    if cause := guards.against_run(run) or guards.against_person(actor, run):
        raise Refused(cause)
    preview, reason = preview_of(run), reason.strip()
    if preview.obstacle:
        raise Refused(preview.obstacle)
    if seen is not None and seen != digest_of(preview):
        raise Refused(msg("What would go out has changed since you opened this page. Check again."))
    if preview.corrects and not reason:
        raise Refused(msg("This changes figures that are already published. Give a reason."))
    publication = _store(preview, actor, reason)
    facts = seals.of_publication(publication)
    standing_changed.send(Publication, publication=publication, actor=actor)
    audit.record(seals.PUBLISHED, actor=actor, subject=publication, reason=reason, **facts)
    background.offer(tasks.report_make, publication.pk)
    return publication


def digest_of(preview: Preview) -> str:
    held = [value.fund_id for value, _ in preview.held]
    exceptions = preview.open_findings, preview.settled
    basis = preview.run.pk, preview.version, preview.previous and preview.previous.pk
    return audit.digest([*basis, *exceptions, held])


def report_retry(*, actor: User, publication: Publication) -> None:
    require(actor, STAFF)
    background.send(tasks.report_make, publication.pk)


def _store(preview: Preview, actor: User, reason: str) -> Publication:
    publication = Publication.objects.create(
        day=preview.run.day,
        version=preview.version,
        run=preview.run,
        publisher=actor,
        reason=reason,
        corrects=preview.corrects,
        held=[[value.fund_id, [why.to_json() for why in whys]] for value, whys in preview.held],
        open_findings=preview.open_findings,
        settled=preview.settled,
    )
    withheld = ((publication.pk, pk) for pk in sorted(preview.withheld))
    bulk.insert(WithheldPrice, ["publication", "asset"], withheld)
    # Of every row, since one that was withdrawn keeps its number.
    same_day = PublishedFund.objects.filter(day=publication.day)
    versions = dict(same_day.values_list("fund").annotate(Max("version")))
    PublishedFund.objects.bulk_create(
        PublishedFund(
            publication=publication,
            fund_id=value.fund_id,
            day=publication.day,
            version=versions.get(value.fund_id, 0) + 1,
            fund_value=value,
            replaces=before,
        )
        for before, value in [*((None, new) for new in preview.new_funds), *preview.changed_funds]
    )
    WithdrawnFund.objects.bulk_create(
        WithdrawnFund(publication=publication, published=row) for row in preview.withdrawn_funds
    )
    DailyReport.objects.create(publication=publication, code=secrets.token_hex(8).upper())
    return publication
