"""Keeping a one-day event in sight until someone decides it. Nothing here writes.

The day after a wrong jump is compared with the wrong price, so no check would raise it again.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from mam.core.bulk import among
from mam.core.messages import Message, msg
from pricing.checks.findings import FindingDraft, Raised
from pricing.checks.price_range import Checked
from pricing.checks.review import review_of
from pricing.market.inputs import Inputs
from pricing.models import Finding, Run
from pricing.models.selectors import standing_runs
from pricing.sources import all_sources

# A quote that is more than this many du newer than the event confirms the new level.
CONFIRMED_AFTER = 3
# An opposite event undoes the first if it leaves at most this share of it.
LEFT_WHEN_UNDONE = Decimal("0.25")


def carried_prices(inputs: Inputs, prices: list[Checked], today: list[Raised]) -> list[Raised]:
    """The undecided events of these prices' assets that still stand."""
    if not (events := inputs.derived(_undecided)):
        return []
    by_asset = {price.asset_id: price for price in prices}
    standing = [
        event
        for event in events
        if (price := by_asset.get(event.asset_id or 0)) and not _is_confirmed(inputs, event, price)
    ]
    return list(_not_undone(standing, today))


def carried_funds(inputs: Inputs, fund_ids: set[int], today: list[Raised]) -> list[Raised]:
    standing = [
        event
        for event in inputs.derived(_undecided)
        if event.asset_id is None and (event.fund_id is None or event.fund_id in fund_ids)
    ]
    return list(_not_undone(standing, today))


def _undecided(inputs: Inputs) -> list[Finding]:
    """The events that hold a fund on the last day priced, however long ago that was."""
    if inputs.previous_run:
        last = Run.objects.filter(pk=inputs.previous_run).first()
    else:
        last = standing_runs().filter(day__lt=inputs.day).order_by("day").last()
    if last is None or not last.findings.exclude(event_day=None).exists():
        return []
    ids = [one.pk for one in review_of(last).sightings if one.event_day and one.holds]
    events = Finding.objects.filter(pk__in=among(ids)).select_related("run")
    return list(events.defer("effects", "run__inputs").order_by("pk"))


def _is_confirmed(inputs: Inputs, event: Finding, price: Checked) -> bool:
    source = all_sources().get(price.source)
    if not (source and source.is_quote and price.as_of and event.event_day):
        return False
    return price.as_of > inputs.calendar.shift(event.event_day, CONFIRMED_AFTER)


def _not_undone(events: list[Finding], today: list[Raised]) -> Iterator[Raised]:
    amounts = defaultdict(list)
    for one in today:
        if one.draft.event and one.draft.amount:
            amounts[one.kind, one.draft.subject].append(one.draft.amount)
    for event in events:
        subject, amount = event.asset_id or event.fund_id, event.amount
        if amount and any(
            abs(amount + later) <= abs(amount) * LEFT_WHEN_UNDONE
            for later in amounts[event.kind, subject]
        ):
            continue
        likely = Message.from_json(event.likely) if event.likely else None
        text = _dated(Message.from_json(event.message), event.event_day, event.run.day)
        draft = FindingDraft(subject, text, amount, event.need, event.cause, likely, event=True)
        yield Raised(event.kind, draft, event.event_day, event.key)


def _dated(text: Message, event_day: date | None, last_seen: date) -> Message:
    """Its words are about the day of the event. A copy that was already carried says so."""
    return msg("On %(day)s: %(text)s", day=event_day, text=text) if event_day == last_seen else text
