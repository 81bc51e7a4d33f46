"""Storing a FIDC's series, audits and expected recoveries, from forms and templates alike."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils import timezone

from instruments.models import (
    DiscountRate,
    ExpectedFlow,
    Fund,
    LastroAudit,
    MinimumSubordination,
    Projection,
    QuotaSeries,
    SeriesSet,
    Tier,
)
from mam.core import locks
from mam.core.batches import CURRENT, form_kind, open_batch
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import Refused, require_reason
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch, User
from mam.core.rounding import truncate

SERIES, PROJECTIONS, MINIMUMS = "series_fidc", "recuperacoes", "subordinacao_fidc"
AUDITS = form_kind("lastro", noop("Lastro audit"))
RATES = form_kind("taxa_np", noop("FIDC-NP discount rate"))
SERIES_INDEXES = ("CDI", "SELIC", "PRE")
NO_SUBORDINATED = msg("A fund needs a subordinated series, which takes what the others leave.")
ZERO = Decimal("0.00")

Row = Mapping[str, Any]
# A date, a recovery and a legal cost.
Flow = tuple[date, Decimal, Decimal]


@contextmanager
def fund_entry(actor: User, kind: str, fund: Fund, day: date, reason: str = "") -> Iterator[Batch]:
    with open_batch(actor=actor, kind=kind, name=str(fund), day=day, reason=reason) as batch:
        _require_calendar(day)
        batch.row_count = 1
        yield batch


def _require_calendar(*days: date) -> None:
    if not all(FIRST_DAY <= day <= LAST_DAY for day in days):
        raise Refused(msg("Dates run from %(first)s to %(last)s.", first=FIRST_DAY, last=LAST_DAY))


def series_faults(row: Row) -> Iterator[tuple[str, Message]]:
    """By field of `QuotaSeries`."""
    for name in ("quotas", "known_value", "index_percent"):
        if row[name] is not None and row[name] <= 0:
            yield name, msg("%(value)s must be above zero.", value=row[name])
    if row["rate"] is not None and not -100 < row["rate"] <= 1000:
        yield "rate", msg("The rate must be above -100 and at most 1000.")
    if row["tier"] == Tier.SUBORDINATED:
        if row["index"] or row["rate"] or row["index_percent"]:
            yield "index", msg("A subordinated series takes what is left, and has no target rate.")
        return
    if row["known_value"] is None:
        yield "known_value", msg("Give the quota's value on this date, from which it grows.")
    if not row["index"]:
        yield "index", msg("Give the index of the target rate, or PRE for a fixed one.")
    elif row["index"] == "PRE" and (row["rate"] is None or row["index_percent"]):
        yield "rate", msg("A fixed target has a rate and no percentage of an index.")


def store_series(batch: Batch, fund: Fund, day: date, rows: Sequence[Row]) -> None:
    series_set = SeriesSet.objects.create(batch=batch, fund=fund, day=day)
    QuotaSeries.objects.bulk_create(QuotaSeries(series_set=series_set, **row) for row in rows)


def series_save(*, actor: User, fund: Fund, day: date, rows: Sequence[Row]) -> None:
    with fund_entry(actor, SERIES, fund, day) as batch:
        for row in rows:
            for _, fault in series_faults(row):
                raise Refused(msg("%(code)s: %(why)s", code=row["name"], why=fault))
        if all(row["tier"] != Tier.SUBORDINATED for row in rows):
            raise Refused(NO_SUBORDINATED)
        for field in ("name", "code"):
            given = [row[field] for row in rows if row[field]]
            if len(set(given)) < len(given):
                raise Refused(msg("Each series needs a name, and any code, of its own."))
        store_series(batch, fund, day, rows)
        batch.row_count = len(rows)


def minimum_faults(total: Decimal | None, junior: Decimal | None) -> Iterator[tuple[str, Message]]:
    """By field of `MinimumSubordination`."""
    for name, percent in (("total", total), ("junior", junior)):
        if percent is not None and not 0 <= percent <= 100:
            yield name, msg("A minimum is a percentage of net assets, from 0 to 100.")
    if total and junior and junior > total:
        yield "junior", msg("It cannot exceed the minimum subordination, of which it is a part.")


def minimum_subordination_set(
    *,
    actor: User,
    fund: Fund,
    day: date,
    total: Decimal | None,
    junior: Decimal | None = None,
    reason: str = "",
) -> None:
    """From `day` on. Zero or None ends a minimum."""
    with fund_entry(actor, MINIMUMS, fund, day, reason) as batch:
        for _, fault in minimum_faults(total, junior):
            raise Refused(fault)
        if CURRENT.filter(MinimumSubordination.objects.filter(fund=fund)).exists():
            require_reason(reason)
        MinimumSubordination.objects.create(
            batch=batch, fund=fund, day=day, total=total, junior=junior
        )


def lastro_record(
    *, actor: User, fund: Fund, day: date, auditor: str, sampled: int, failed: int, conclusion: str
) -> None:
    with fund_entry(actor, AUDITS, fund, day) as batch:
        if not 0 <= failed <= sampled:
            raise Refused(msg("More receivables failed than were examined."))
        if day > timezone.localdate():
            raise Refused(msg("It has a date in the future, %(day)s.", day=day))
        LastroAudit.objects.create(
            batch=batch,
            fund=fund,
            day=day,
            auditor=auditor,
            sampled=sampled,
            failed=failed,
            conclusion=conclusion,
        )


def discount_rate_set(*, actor: User, fund: Fund, day: date, rate: Decimal, reason: str) -> None:
    with fund_entry(actor, RATES, fund, day, reason) as batch:
        require_reason(reason)
        if not 0 <= rate <= 1000:
            raise Refused(msg("The rate must be from 0 to 1000."))
        DiscountRate.objects.create(batch=batch, fund=fund, day=day, rate=rate)


def projection_faults(projection: Projection, flows: Sequence[Flow]) -> Iterator[Message]:
    if projection.cost <= 0 or any(min(recovery, cost) < 0 for _, recovery, cost in flows):
        yield msg("The purchase value must be above zero, and no amount may be negative.")
    if projection.bought > projection.day:
        yield msg("The purchase is after the projection's date.")
    if any(day <= projection.day for day, _, _ in flows):
        yield msg("Every expected flow must come after the projection's date.")
    if projection.bought < FIRST_DAY or any(day > LAST_DAY for day, _, _ in flows):
        yield msg("Dates run from %(first)s to %(last)s.", first=FIRST_DAY, last=LAST_DAY)


def store_projection(batch: Batch, projection: Projection, flows: Sequence[Flow]) -> None:
    projection.batch = batch
    projection.save()
    ExpectedFlow.objects.bulk_create(
        ExpectedFlow(projection=projection, day=day, recovery=recovery, legal_cost=cost)
        for day, recovery, cost in sorted(flows)
    )


def projection_save(
    *, actor: User, fund: Fund, flows: Sequence[Flow], reason: str = "", **fields: Any
) -> None:
    """With no flows, the portfolio has ended."""
    projection = Projection(fund=fund, **fields)
    with fund_entry(actor, PROJECTIONS, fund, projection.day, reason) as batch:
        for fault in projection_faults(projection, flows):
            raise Refused(fault)
        store_projection(batch, projection, flows)
        batch.row_count = len(flows)


def latest_projections(fund: Fund) -> dict[str, Projection]:
    rows = CURRENT.filter(Projection.objects.filter(fund=fund)).order_by("day", "batch_id")
    return {row.name: row for row in rows}


@transaction.atomic
def prepayment_record(
    *, actor: User, fund: Fund, name: str, day: date, amount: Decimal, settles: bool, reason: str
) -> None:
    """Remove the flows that are left, or take `amount` from the recoveries in proportion."""
    require_reason(reason)
    # Without the lock, two prepayments at once would both start from the same flows.
    locks.hold(f"batch:{PROJECTIONS}")
    last = latest_projections(fund).get(name)
    if last is None or day < last.day:
        raise Refused(msg("A prepayment cannot come before the portfolio's latest projection."))
    if amount <= 0:
        raise Refused(msg("%(value)s must be above zero.", value=amount))
    ahead = [] if settles else list(last.flows.filter(day__gt=day))
    expected = sum((flow.recovery for flow in ahead), ZERO)
    if not settles and amount >= expected:
        raise Refused(
            msg(
                "Only R$ %(expected)s is still expected. Mark the prepayment as settling the "
                "portfolio, or enter a new projection.",
                expected=expected,
            )
        )
    projection_save(
        actor=actor,
        fund=fund,
        flows=[
            (flow.day, truncate(flow.recovery * (expected - amount) / expected, 2), flow.legal_cost)
            for flow in ahead
        ],
        reason=reason,
        name=name,
        day=day,
        bought=last.bought,
        cost=last.cost,
        late_since=last.late_since,
        # It replaces a projection of the same day, whose documented change must not be lost.
        documented_change=last.documented_change if last.day == day else "",
        prepaid=amount,
    )
