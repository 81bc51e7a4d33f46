"""Entering a quota, an appraisal or a book value by form."""

from datetime import date, timedelta
from decimal import Decimal

from django.utils import timezone

from instruments.models import Asset
from mam.core.batches import CURRENT, form_kind, open_batch
from mam.core.calendars import FIRST_DAY
from mam.core.errors import Refused, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User
from marketdata.models import StatedValue
from marketdata.quotes.services import MAX_EVIDENCE_BYTES
from pricing.market.corporate_actions import actions_since
from pricing.market.inputs import Inputs
from pricing.market.stated.appraisals import year_after
from pricing.market.stated.quotas import doubt, quotas_of

REPORTS = form_kind("laudos", noop("Appraisals and book values"))


def quota_save(
    *,
    actor: User,
    asset: Asset,
    day: date,
    value: Decimal,
    author: str = "",
    confirmed: bool = False,
    reason: str = "",
) -> StatedValue:
    """Entering a quota as `confirmed` is also how a large move in CVM's file is confirmed."""
    row = StatedValue(code=asset.code, kind=StatedValue.Kind.QUOTA, day=day, value=value)
    with open_batch(
        actor=actor, kind="cotas_administrador", name=asset.code, day=day, reason=reason
    ) as batch:
        _check(row, reason)
        inputs = Inputs.current(day - timedelta(1))
        known = quotas_of(inputs, inputs.papers([asset.pk])[0])
        actions = actions_since(inputs.on(day), asset.code, date.min)
        before = known._replace(actions=actions).before(day)
        if confirmed:
            require_reason(reason)
        elif cause := doubt(inputs.on(day), day, value, before):
            raise Refused(msg("%(cause)s Correct it, or confirm it with a reason.", cause=cause))
        row.batch, row.author, row.confirmed, batch.row_count = batch, author, confirmed, 1
        row.save()
    return row


def report_save(
    *, actor: User, row: StatedValue, file_name: str, report: bytes, reason: str = ""
) -> StatedValue:
    """An appraisal or a book value, with the document behind it. It lasts a year at most."""
    with open_batch(
        actor=actor, kind=REPORTS, name=file_name, data=report, day=row.day, reason=reason
    ) as batch:
        _check(row, reason)
        if not report:
            raise Refused(msg("Attach the report."))
        if len(report) > MAX_EVIDENCE_BYTES:
            size = MAX_EVIDENCE_BYTES // 1024**2
            raise Refused(msg("The file is larger than %(size)s MB.", size=size))
        if row.value < 0 or row.units <= 0:
            raise Refused(msg("The value cannot be negative, and the units must be above zero."))
        latest = year_after(row.day)
        row.valid_until = row.valid_until or latest
        if not row.day <= row.valid_until <= latest:
            raise Refused(msg("It must expire between its own date and %(day)s.", day=latest))
        row.batch, batch.row_count = batch, 1
        row.save()
    return row


def _check(row: StatedValue, reason: str) -> None:
    if row.day > timezone.localdate():
        raise Refused(msg("%(day)s is in the future.", day=row.day))
    if row.day.year <= FIRST_DAY.year:
        raise Refused(msg("%(day)s is outside the calendar.", day=row.day))
    same = StatedValue.objects.filter(code=row.code, kind=row.kind, day=row.day)
    if CURRENT.filter(same).exists() and not reason.strip():
        raise Refused(msg("This replaces a value of the same date. Give a reason."))
