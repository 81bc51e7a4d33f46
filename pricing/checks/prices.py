"""Prices that are missing, old, or at odds with their source. Nothing here writes."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from decimal import Decimal
from statistics import median
from typing import Any, TypeVar

from instruments.products import AssetClass
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from pricing import engine
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.market_moves import curve_of, index_of
from pricing.checks.price_range import ZERO, Checked, Earlier, PriceRange, price_rows
from pricing.engine.reference import NO_PAYMENT_LEFT
from pricing.models import NO_PRICE, Finding, Run
from pricing.sources import FIXED_INCOME, all_sources

# How many runs back a repeated quote is followed.
_LOOK_BACK = 40
# So many assets with one fault have one cause.
_MANY = 10
# The share of a source's assets that it does not stop pricing overnight.
_LOST_ROWS = 0.05
# A gap so many times the median of the gaps has a cause of its own.
_FAR_LARGER = 20

K = TypeVar("K", bound=Hashable)


@price_check(NO_PRICE, noop("No price"))
def no_price(checked: PriceRange) -> Iterator[FindingDraft]:
    """No source had an answer for the asset."""
    for price in checked.prices:
        if price.pu is None and price.reason:
            before = checked.before.get(price.asset_id)
            why = Message.from_json(price.reason)
            amount = before.pu if before else None
            draft = FindingDraft(price.asset_id, why, amount, price.need, causes.of_lack(price))
            if price.asset_id in checked.derived(_repaid):
                likely = msg(
                    "Its terms or events repay all of it on %(day)s. Either they are wrong, or the "
                    "position is.",
                    day=price.last_payment,
                )
                draft = draft._replace(likely=likely, need="events")
            elif price.need == "curve" and curve_of(price) in checked.inputs.curves:
                likely = msg("It was bought before the first curve, and has no opening mark.")
                draft = draft._replace(likely=likely, need="marks", cause=causes.MARKS)
            yield draft


def _repaid(checked: PriceRange) -> set[int]:
    """The held assets that have no price and, by their terms, nothing left to pay."""
    unpriced = [p.asset_id for p in checked.prices if p.pu is None and p.last_payment]
    papers = [paper for paper in checked.inputs.papers(checked.held(unpriced)) if paper.contract]
    book = engine.Book([one.contract for one in papers if one.contract], checked.inputs.market)
    return {
        paper.id
        for paper, par in zip(papers, book.pu_par(), strict=True)
        if isinstance(par, engine.MissingInput) and par.message.text == NO_PAYMENT_LEFT
    }


@price_check("frozen", noop("Frozen price or quote"))
def frozen(checked: PriceRange) -> Iterator[FindingDraft]:
    """Fixed income closed at the same PU twice, or a quoted rate keeps coming unchanged."""
    repeated, quoting = {}, {key for key, source in all_sources().items() if source.is_quote}
    copies = _copied_files(checked, quoting)
    is_shut = not checked.inputs.calendar.is_trading_day(checked.inputs.day)
    for price, before in checked.pairs:
        if (price.source, price.asset_class) in copies and _is_copy(price, before):
            text = msg("Its figures are those of the business day before, like most in its file.")
            likely = msg("An earlier day's file under this day's date.")
            cause = causes.of_file(price.source, price)
            yield _unseen_move(checked, price, text)._replace(cause=cause, likely=likely)
            continue
        if (
            price.maturity is None
            or price.policy_id
            or all_sources()[price.source].is_unpaid_amount
        ):
            continue
        if price.asset_class not in FIXED_INCOME:
            continue
        if is_shut and all_sources()[price.source].fonte == "b3":
            continue
        if price.pu == before.pu:
            text = msg("The PU is %(pu)s, as on the business day before.", pu=price.pu)
            likely = msg("A PU that is repeated earns no interest.")
            yield _unseen_move(checked, price, text)._replace(likely=likely)
        elif price.source in quoting and price.as_of != before.as_of and _repeats(price, before):
            repeated[price.asset_id] = price
    times = checked.inputs.methodology.frozen_repeats
    for price in _given_unchanged(checked, repeated, times):
        text = msg(
            "The rate of %(rate)s%% came unchanged on %(times)s dates in a row.",
            rate=price.rate,
            times=times,
        )
        likely = msg("Those who quote it may have stopped following it.")
        yield _unseen_move(checked, price, text)._replace(likely=likely)


def _copied_files(checked: PriceRange, quoting: set[str]) -> set[tuple[str, Any]]:
    """The sources and classes nearly all of whose new figures are those of the day before."""
    fresh = (
        ((price.source, price.asset_class), _is_copy(price, before))
        for price, before in checked.pairs
        if price.source in quoting and price.source == before.source and price.as_of != before.as_of
    )
    return _mostly(fresh, 0.9)


def _is_copy(price: Checked, before: Earlier) -> bool:
    return price.pu == before.pu or (price.pu == price.computed_pu and _repeats(price, before))


def _mostly(flags: Iterable[tuple[K, bool]], share: float) -> set[K]:
    """The groups in which more than this share is flagged, and enough to be no coincidence."""
    counts = Counter(flags)
    return {
        group
        for (group, flagged), count in counts.items()
        if flagged and count >= _MANY and count > share * (count + counts[group, False])
    }


@price_check("stale", noop("Stale evidence"))
def stale(checked: PriceRange) -> Iterator[FindingDraft]:
    """The evidence is older than the methodology allows, or repeats because a file did not come."""
    day, limit = checked.inputs.day, checked.inputs.methodology.stale_days
    for price in checked.prices:
        source = all_sources().get(price.source)
        if source is None or price.as_of is None or not source.goes_stale:
            continue
        if repeated := source.why_repeated(price.as_of, checked.inputs):
            cause, likely = causes.of_missing_file(price), msg("The day's file did not come.")
            draft = _unseen_move(checked, price, repeated)
            yield draft._replace(need="file", cause=cause, likely=likely)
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
            likely = msg("Nobody has quoted or traded it since.")
            yield _unseen_move(checked, price, text)._replace(likely=likely)


@price_check("lower_source", noop("Fall to a lower source"))
def lower_source(checked: PriceRange) -> Iterator[FindingDraft]:
    """The source of the day before was asked first, and had no answer."""
    temporary = {key for key, source in all_sources().items() if source.is_temporary}
    changed = {
        price.asset_id: (price, before)
        for price, before in checked.pairs
        if price.source != before.source and before.source not in temporary
        if not checked.is_final(price)
    }
    dropped = (
        ((before.source, price.asset_class), price.asset_id in changed)
        for price, before in checked.pairs
    )
    cut = _mostly(dropped, _LOST_ROWS) if changed else set()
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
                # A price that stands still may hide a move that the lost source would have shown.
                unseen = _unseen_move(checked, price, text)
                amount = max(change, (unseen.amount or ZERO).copy_sign(change), key=abs)
                if need == "file":
                    cause, likely = (
                        causes.of_missing_file(price),
                        msg("The day's file did not come."),
                    )
                elif (key, price.asset_class) in cut:
                    cause, likely = causes.of_file(key, price), msg("A file that lost rows.")
                else:
                    cause, likely = unseen.cause, msg("Its source stopped pricing it.")
                yield FindingDraft(asset_id, text, amount, need, cause, likely, event=True)
                break


@price_check("pu_gap", noop("Our PU against the published PU"))
def pu_gap(checked: PriceRange) -> Iterator[FindingDraft]:
    """Our PU from the publisher's rate differs from the publisher's PU, or cannot be worked out."""
    method, far = checked.inputs.methodology, {}
    for price in checked.prices:
        if not price.pu or price.maturity is None or price.pu == price.computed_pu:
            continue
        if price.reason:
            cause = Message.from_json(price.reason)
            text = msg("The PU could not be recomputed. %(cause)s", cause=cause)
            draft = _unseen_move(checked, price, text)
            yield draft._replace(need=price.need, cause=causes.of_lack(price), likely=cause)
        # A model only comes near B3's premium, so their gap says nothing of the terms.
        elif price.computed_pu is not None and price.asset_class is not AssetClass.OPTION:
            is_federal = price.asset_class is AssetClass.FEDERAL
            limit = method.gap_federal if is_federal else method.gap_credit
            if abs(gap := price.pu - price.computed_pu) * 10_000 > limit * price.pu:
                text = msg(
                    "At the rate of %(rate)s%% our PU is %(ours)s, and the published one is "
                    "%(pu)s. That is %(gap)s bp, and the tolerance is %(limit)s bp.",
                    rate=price.rate,
                    ours=price.computed_pu,
                    pu=price.pu,
                    gap=round_half_up(-gap / price.pu * 10_000, 2),
                    limit=limit,
                )
                far[price.asset_id] = text, gap
    shared = _shared_gaps(checked, set(far)) if far else set()
    apart = _own_gaps(checked, {pk: gap for pk, (_, gap) in far.items()}) if shared else set()
    for pk, (text, gap) in far.items():
        explained = _gap_cause(checked.by_id[pk], set() if pk in apart else shared)
        yield FindingDraft(pk, text, gap, *explained)


def _own_gaps(checked: PriceRange, gaps: dict[int, Decimal]) -> set[int]:
    """Those that a shared cause does not explain: they stood alone before, or are far larger."""
    before = Finding.objects.filter(run=checked.inputs.previous_run or 0, kind="pu_gap")
    alone = {
        pk
        for pk, cause in before.values_list("asset", "cause")
        if pk in gaps and cause == causes.of_issuer(checked.by_id[pk])
    }
    sizes = {pk: abs(gap / (checked.by_id[pk].pu or 1)) for pk, gap in gaps.items()}
    usual = median(sizes.values())
    return alone | {pk for pk, size in sizes.items() if size > _FAR_LARGER * usual}


def _shared_gaps(checked: PriceRange, far: set[int]) -> set[tuple[str, str]]:
    """The publishers and indices on which most papers have a gap."""
    publishers = {key for key, source in all_sources().items() if source.is_publisher}
    flags = (
        ((price.source, index_of(price)), price.asset_id in far)
        for price in checked.prices
        if price.source in publishers and price.computed_pu is not None
    )
    return _mostly(flags, 0.5)


def _gap_cause(price: Checked, shared: set[tuple[str, str]]) -> tuple[str, str, Message]:
    """What might mend it, its cause, and that cause in words."""
    index = index_of(price)
    if (price.source, index) in shared and len(shared) > 1:
        likely = msg("Papers on several indices differ, so the file may be of another day.")
        return "file", causes.of_file(price.source, price), likely
    if (price.source, index) in shared:
        likely = msg(
            "Most papers on %(index)s differ, so a value of it, or its curve, may be wrong.",
            index=index,
        )
        return "index", causes.of_index(index), likely
    slipped = causes.slip(price.pu or ZERO, price.computed_pu or ZERO)
    if price.asset_class is AssetClass.FEDERAL:
        likely = msg("A wrong figure in the file, or in the index behind its VNA.")
        return "file", causes.of_file(price.source, price), slipped or likely
    # A fix is found from a publisher's figures.
    need = "fix" if all_sources()[price.source].is_publisher and price.index_name else "terms"
    return need, causes.of_issuer(price), slipped or msg("Our terms differ from the deed's.")


def _unseen_move(checked: PriceRange, price: Checked, text: Message) -> FindingDraft:
    """An exception whose real error is unknown."""
    amount, need = checked.tolerated(price), all_sources()[price.source].remedy
    return FindingDraft(price.asset_id, text, amount, need, causes.of_issuer(price))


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
