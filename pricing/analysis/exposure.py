"""Cases, the funds exposed to them, and ANBIMA's listings that wait for an answer."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Min, Q
from django.utils import timezone

from instruments.models import Asset
from instruments.registry import asset_ids
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.models import User
from mam.core.visibility import sees_day, today_for
from marketdata.models import AcceleratedListing
from pricing.market.defaults.cases import MONETARY, Case, cases_on
from pricing.market.defaults.events import standing_events
from pricing.market.inputs import Inputs
from pricing.models import CaseEvent, FundValue, Run
from pricing.models import CaseEventKind as Kind
from pricing.models.selectors import run_of
from pricing.valuation.lines import lines_of
from pricing.valuation.provisions.holdings import Ruling, provided_in
from pricing.valuation.tally import ZERO


class Prompt(NamedTuple):
    asset: Asset
    since: date


class Exposure(NamedTuple):
    value: FundValue
    quantity: Decimal
    # None while the asset has no price.
    gross: Decimal | None
    provision: Decimal
    ruling: Ruling | None
    # The gross value in % of net assets before this provision, so that providing hides nothing.
    share: Decimal | None
    is_material: bool

    @property
    def net(self) -> Decimal | None:
        return None if self.gross is None else self.gross - self.provision


def current_cases(viewer: User | None = None) -> dict[int, Case]:
    """The default cases as of the last business day, or of the next if an event is dated since."""
    today = today_for(viewer) if viewer else timezone.localdate()
    calendar = CURRENT.calendar(today)
    day = calendar.preceding(today)
    if any(event.day > day for event in standing_events(CURRENT)):
        following = calendar.following(today)
        day = following if not viewer or sees_day(viewer, following) else day
    return cases_on(Inputs.current(day))


def prompts() -> list[Prompt]:
    """Registered assets that ANBIMA lists as due early, and that nobody has answered for."""
    listed = CURRENT.filter(AcceleratedListing.objects.all()).values("code").annotate(at=Min("day"))
    since = {row["code"]: row["at"] for row in listed}
    answers = (Kind.ACCELERATED, Kind.DISMISSAL, Kind.WRITE_OFF)
    answered = {event.asset_id for event in standing_events(CURRENT) if event.kind in answers}
    assets = Asset.objects.filter(pk__in=asset_ids(since).values())
    waiting = assets.exclude(pk__in=bulk.among(answered)).order_by("code")
    return [Prompt(asset, since[asset.code]) for asset in waiting]


def exposures(run: Run, asset_id: int) -> list[Exposure]:
    """The funds that hold the asset or a claim on it, largest share first."""
    lots = run.lots.filter(asset=asset_id, portfolio__in=run.fund_values.values("portfolio"))
    holders = lots.values("portfolio")
    values = run.fund_values.filter(Q(portfolio__in=holders) | Q(provisions__isnull=False))
    limit = Inputs.current(run.day).methodology.default_materiality
    found = (_exposure(value, asset_id, limit) for value in values.select_related("fund"))
    return sorted(filter(None, found), key=lambda one: (-(one.share or 0), one.value.fund.key))


def _exposure(value: FundValue, asset_id: int, limit: Decimal) -> Exposure | None:
    lines = [line for line in lines_of(value, only=asset_id) if line.position.quantity]
    provided = [row for row in provided_in(value) if row.asset_id == asset_id]
    if not (lines or provided):
        return None
    claims = [row for row in provided if row.position_id is None]
    # Those that the position lists under the code of the paper given in exchange.
    received = [] if lines else [row for row in provided if row.position_id is not None]
    quantities = [line.position.quantity for line in lines]
    quantities = quantities or [row.quantity for row in received or claims]
    provision = sum((row.provision for row in provided), ZERO)
    gross, share = None, None
    if all(line.value is not None for line in lines):
        amounts = [line.value or ZERO for line in lines] + [row.gross for row in claims + received]
        gross = sum(amounts, ZERO)
    if gross is not None and value.net_assets is not None and value.net_assets + provision > 0:
        share = 100 * gross / (value.net_assets + provision)
    ruling = next((row.ruling for row in provided if row.gross > 0), None)
    material = share is not None and share >= limit
    return Exposure(value, sum(quantities, Decimal(0)), gross, provision, ruling, share, material)


def days_to_reprice(case: Case) -> list[date]:
    """The day of each event that moves money, and the last day priced, where a run is behind.

    The day of an event that was since undone or moved counts too, if it was priced.
    """
    last, asset = run_of(None), [case.paper.id]
    now = _monetary(standing_events(CURRENT, asset))
    ever = CaseEvent.objects.filter(asset=case.paper.id, kind__in=MONETARY)
    days = {CURRENT.calendar(day).following(day) for day in ever.values_list("day", flat=True)}
    stale = []
    for day in sorted(days | {last.day} if last else days):
        due = {event for event in now if event[0] <= day}
        if run := run_of(day):
            seen = _monetary(standing_events(Inputs.from_json(run.inputs).snapshot, asset))
            if due != {event for event in seen if event[0] <= day}:
                stale.append(day)
        elif (last is None or day > last.day) and any(
            CURRENT.calendar(day).following(event[0]) == day for event in due
        ):
            stale.append(day)
    return stale


def _monetary(events: list[CaseEvent]) -> set[tuple[date, int]]:
    return {(event.day, event.pk) for event in events if event.kind in MONETARY}
