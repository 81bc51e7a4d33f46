"""The checks of a price. Each takes a range of the run's prices. Nothing here writes."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from instruments.products import AssetClass
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from pricing.checks.findings import FindingDraft, percent, price_check
from pricing.checks.price_range import ZERO, Checked, Earlier, PriceRange, price_rows
from pricing.models import NO_PRICE, Run
from pricing.sources import FIXED_INCOME, all_sources

# How many runs back a repeated quote is followed.
_LOOK_BACK = 40


@price_check(NO_PRICE, noop("No price"))
def no_price(checked: PriceRange) -> Iterator[FindingDraft]:
    """No source had an answer for the asset."""
    for price in checked.prices:
        if price.pu is None and price.reason:
            before = checked.before.get(price.asset_id)
            why = Message.from_json(price.reason)
            yield FindingDraft(price.asset_id, why, before.pu if before else None, price.need)


@price_check("move", noop("Move beyond tolerance"))
def move(checked: PriceRange) -> Iterator[FindingDraft]:
    """The PU, with any cash that it paid, moved by more than the methodology tolerates."""
    paid = checked.paid
    growing = {key for key, source in all_sources().items() if source.grows_from_zero}
    for price, before in checked.pairs:
        if price.source in growing:
            continue
        if price.asset_id in checked.notionals:
            yield from _netted_move(checked, price, before)
            continue
        cash = paid.get(price.asset_id, ZERO)
        change, limit = price.pu + cash - before.pu, checked.tolerance(price)
        if before.pu and abs(float(change)) * 100 > limit * abs(float(before.pu)):
            figures = {"before": before.pu, "pu": price.pu, "move": percent(change / before.pu)}
            figures["limit"] = Decimal(f"{limit:.2f}")
            if cash:
                text = msg(
                    "The PU went from %(before)s to %(pu)s. With the %(cash)s that it paid, "
                    "that is %(move)s%%, and the tolerance is %(limit)s%%.",
                    cash=cash,
                    **figures,
                )
            else:
                text = msg(
                    "The PU went from %(before)s to %(pu)s with no cash paid. That is "
                    "%(move)s%%, and the tolerance is %(limit)s%%.",
                    **figures,
                )
            yield FindingDraft(price.asset_id, text, change, all_sources()[price.source].remedy)


def _netted_move(checked: PriceRange, price: Any, before: Any) -> Iterator[FindingDraft]:
    """A difference of two legs lies near zero, so its move is measured against their size."""
    method = checked.inputs.methodology
    limit = method.swap_move if price.asset_class is AssetClass.SWAP else method.forward_move
    change, notional = price.pu - before.pu, checked.notionals[price.asset_id]
    if abs(change) * 100 > limit * notional:
        text = msg(
            "The value went from %(before)s to %(pu)s. That is %(move)s%% of the notional or "
            "strike, and the tolerance is %(limit)s%%.",
            before=before.pu,
            pu=price.pu,
            move=percent(change / notional),
            limit=limit,
        )
        yield FindingDraft(price.asset_id, text, change, "")


@price_check("frozen", noop("Frozen price or quote"))
def frozen(checked: PriceRange) -> Iterator[FindingDraft]:
    """Fixed income closed at the same PU twice, or a quoted rate keeps coming unchanged."""
    repeated, quoting = {}, {key for key, source in all_sources().items() if source.is_quote}
    for price, before in checked.pairs:
        if (
            price.maturity is None
            or price.policy_id
            or all_sources()[price.source].is_unpaid_amount
        ):
            continue
        if price.asset_class not in FIXED_INCOME:
            continue
        if price.pu == before.pu:
            text = msg("The PU is %(pu)s, as on the business day before.", pu=price.pu)
            yield _unseen_move(checked, price, text)
        elif price.source in quoting and price.as_of != before.as_of and _repeats(price, before):
            repeated[price.asset_id] = price
    times = checked.inputs.methodology.frozen_repeats
    for price in _given_unchanged(checked, repeated, times):
        text = msg(
            "The rate of %(rate)s%% came unchanged on %(times)s dates in a row.",
            rate=price.rate,
            times=times,
        )
        yield _unseen_move(checked, price, text)


@price_check("stale", noop("Stale evidence"))
def stale(checked: PriceRange) -> Iterator[FindingDraft]:
    """The evidence is older than the methodology allows, or repeats because a file did not come."""
    day, limit = checked.inputs.day, checked.inputs.methodology.stale_days
    for price in checked.prices:
        source = all_sources().get(price.source)
        if source is None or price.as_of is None or not source.goes_stale:
            continue
        if repeated := source.why_repeated(price.as_of, checked.inputs):
            yield _unseen_move(checked, price, repeated)._replace(need="file")
            continue
        # An old policy is a matter for its review. A new kind's method is no evidence, though.
        is_policy = source.policy_is_evidence and price.asset_class is not AssetClass.OTHER
        if (age := (day - price.as_of).days) > limit and not (price.policy_id and is_policy):
            text = msg(
                "Its evidence is of %(day)s, %(age)s dc ago, and the limit is %(limit)s dc.",
                day=price.as_of,
                age=age,
                limit=limit,
            )
            yield _unseen_move(checked, price, text)


@price_check("lower_source", noop("Fall to a lower source"))
def lower_source(checked: PriceRange) -> Iterator[FindingDraft]:
    """The source of the day before was asked first, and had no answer."""
    temporary = {key for key, source in all_sources().items() if source.is_temporary}
    changed = {
        price.asset_id: (price, before)
        for price, before in checked.pairs
        if price.source != before.source and before.source not in temporary
    }
    for asset_id, passed_over in price_rows(checked.run_id, changed, "detour__steps"):
        price, before = changed[asset_id]
        for key, why, need in passed_over or ():
            if key == before.source:
                text = msg(
                    "The source fell from “%(before)s” to “%(source)s”. %(cause)s",
                    before=Message(all_sources()[key].label),
                    source=Message(all_sources()[price.source].label),
                    cause=Message.from_json(why),
                )
                change = price.pu + checked.paid.get(asset_id, ZERO) - before.pu
                yield FindingDraft(asset_id, text, change, need)
                break


@price_check("pu_gap", noop("Our PU against the published PU"))
def pu_gap(checked: PriceRange) -> Iterator[FindingDraft]:
    """Our PU from the publisher's rate differs from the publisher's PU, or cannot be worked out."""
    method = checked.inputs.methodology
    for price in checked.prices:
        if not price.pu or price.maturity is None or price.pu == price.computed_pu:
            continue
        if price.reason:
            cause = Message.from_json(price.reason)
            text = msg("The PU could not be recomputed. %(cause)s", cause=cause)
            yield _unseen_move(checked, price, text)._replace(need=price.need)
        # A model only comes near B3's premium, so their gap says nothing of the terms.
        elif price.computed_pu is not None and price.asset_class is not AssetClass.OPTION:
            gap = price.computed_pu - price.pu
            is_federal = price.asset_class is AssetClass.FEDERAL
            limit = method.gap_federal if is_federal else method.gap_credit
            if abs(gap) * 10_000 > limit * price.pu:
                text = msg(
                    "At the rate of %(rate)s%% our PU is %(ours)s, and the published one is "
                    "%(pu)s. That is %(gap)s bp, and the tolerance is %(limit)s bp.",
                    rate=price.rate,
                    ours=price.computed_pu,
                    pu=price.pu,
                    gap=round_half_up(gap / price.pu * 10_000, 2),
                    limit=limit,
                )
                yield FindingDraft(price.asset_id, text, gap, "file" if is_federal else "terms")


def _unseen_move(checked: PriceRange, price: Checked, text: Message) -> FindingDraft:
    """An exception whose real error is unknown. A day's tolerated move is its amount."""
    amount = (price.pu or ZERO) * Decimal(f"{checked.tolerance(price):.4f}") / 100
    return FindingDraft(price.asset_id, text, amount, all_sources()[price.source].remedy)


def _repeats(price: Checked, earlier: Earlier) -> bool:
    return price.rate is not None and (price.rate, price.source) == (earlier.rate, earlier.source)


def _given_unchanged(
    checked: PriceRange, prices: dict[int, Checked], times: int
) -> Iterator[Checked]:
    """The prices whose rate was the same on `times` dates of evidence in a row."""
    dates: dict[int, set[Any]] = {pk: {price.as_of} for pk, price in prices.items()}
    run_id = checked.inputs.previous_run
    for _ in range(_LOOK_BACK):
        if run_id is None or not dates:
            return
        left = {}
        for pk, *row in price_rows(run_id, dates, *Earlier._fields):
            if _repeats(prices[pk], earlier := Earlier(*row)):
                if len(seen := dates[pk] | {earlier.as_of}) >= times:
                    yield prices[pk]
                else:
                    left[pk] = seen
        dates, run_id = left, Run.objects.get(pk=run_id).inputs["previous_run"]
