"""An asset's cash flows for a page, whether or not its terms are saved."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from django.utils import timezone

from instruments import amendments, periods
from instruments.models import Asset, AssetTerms, Schedule
from instruments.products import PRODUCTS
from mam.core.batches import CURRENT
from pricing import engine
from pricing.engine.results import UnitsRedeemed
from pricing.market.inputs import Inputs
from pricing.market.papers import contract_through
from pricing.models import selectors

# How far ahead a perpetual's payments are listed.
PERPETUAL_YEARS = 10


class Preview(NamedTuple):
    day: date
    outline: engine.Outline
    contract: engine.Terms | None = None
    # The past redemptions of some of the units, which are no payment to the rest.
    units_redeemed: Sequence[UnitsRedeemed] = ()


def preview(
    terms: AssetTerms | None, asset: Asset | None, day: date | None = None
) -> Preview | None:
    """Private credit only, by default on the latest priced day, the likeliest to have a curve.

    It has every amendment and credit event, even those later than that day.
    """
    if terms is None or PRODUCTS[terms.product].method != engine.CREDIT:
        return None
    run = selectors.run_of(None)
    inputs = Inputs.current(day or (run.day if run else timezone.localdate()))
    events = periods.credit_events(CURRENT, [asset.pk])[asset.pk] if asset else []
    contract = contract_through("", _history(terms, asset), events, date.max, inputs.calendar)
    if contract is None:
        return None
    known, redeemed = _all_known_by(inputs.day, contract), []
    with suppress(engine.MissingInput):
        redeemed = engine.units_redeemed(known, inputs.market, date.min)
    stages, missing = engine.outline(known, inputs.market)
    if contract.perpetual:
        stages = [one for one in stages if one.day.year <= inputs.day.year + PERPETUAL_YEARS]
    return Preview(inputs.day, engine.Outline(stages, missing), contract, redeemed)


def _history(terms: AssetTerms, asset: Asset | None) -> list[periods.Period]:
    """As it would be with these terms, if they are not saved yet."""
    if asset is None:
        return periods.periods_of([terms], [], {})
    history = periods.history_of(asset)
    if terms.pk:
        return history
    versions, schedules = (
        periods.rows_of(model, CURRENT, [asset.pk])[asset.pk] for model in (AssetTerms, Schedule)
    )
    dated = periods.dated_batches(CURRENT, [asset.pk])[asset.pk]
    return periods.periods_of(versions + amendments.terms_placed(history, terms), schedules, dated)


def _all_known_by(day: date, contract: engine.Terms) -> engine.Terms:
    """As if all that is to come had been known by `day`."""
    if contract.since is None or contract.since <= day:
        return contract
    return contract._replace(earlier=contract.known_on(day), since=day)
