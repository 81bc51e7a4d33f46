"""The answers in a day's run that a draft leaves as they are. Nothing here writes.

Asking the sources is most of the cost of pricing. An asset is spared it if its waterfall starts as
before, and the draft changes nothing that the sources read for it, down to the one that priced it.
"""

from collections.abc import Collection, Hashable, Mapping
from decimal import Decimal
from typing import Any

from django.db.models import F, Q, QuerySet

from instruments.products import PRODUCTS, AssetClass
from instruments.registry import asset_ids
from mam.core import bulk
from pricing import engine
from pricing.analysis.impact.amendment import Amendment
from pricing.market.answers import NoAnswer
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.reads import CONVENTIONS, EVERYTHING, WATERFALLS
from pricing.models import Detour, Price
from pricing.sources import Source, all_sources, waterfall
from pricing.sources.marks import Mark
from pricing.sources.spread_curve import FLOOR, ApprovedCurve

# What the engine may have lacked to turn a source's rate or spread into a PU.
_ENGINE_NEEDS = ("terms", "index", "curve", "rate")


def reusable_marks(
    drafted: Inputs, amendment: Amendment, prices: QuerySet[Price], before: Mapping[int, Mark]
) -> dict[int, Mark]:
    """What `mark_papers` would give, for those of a run's `prices` whose answer stands.

    `before` has their marks. The run must differ from `drafted` by `amendment` alone.
    """
    if _changes_who_is_asked(amendment):
        return {}
    changed, sources = amendment.changed, all_sources().values()
    # The sources that would answer as before: always, or wherever their answer is no spread.
    same = {s.key for s in sources if not (s.reads_prices or s.reads.any_of(changed))}
    same_rates = {s.key for s in sources if not s.reads_prices and _spares_rates(s, changed)}
    # These pass over an asset that has no policy of their kind, whatever else changed.
    kinds = {s.key: s.reads.only_with for s in sources if s.reads.only_with and s.key not in same}
    with_policy = asset_ids(code for kind in kinds.values() for code in drafted.policies(kind))
    passing = same | {key for key, kind in kinds.items() if kind not in changed}
    # And these pass over all but a few assets.
    few = {
        s.key: ids
        for s in sources
        if s.key not in same and (ids := s.only_for(drafted)) is not None
    }
    # These give all but a few the result that they gave, be it an answer or none.
    reached = {
        s.key: ids
        for s in sources
        if s.key not in same and (ids := _reached(s, drafted, changed)) is not None
    }
    few |= reached
    passing |= few.keys()

    stands = Q(source__in=[*same, *reached]) | Q(source__in=same_rates, spread=None)
    prices = prices.filter(stands)
    prices = prices.filter(terms__isnull=False, unit_value=None)
    prices = prices.exclude(asset__in=bulk.among([*cases_on(drafted), *with_policy.values()]))
    taken = dict(prices.values_list("asset", "detour"))
    new_conventions = bool(changed.intersection(CONVENTIONS))
    detours = _repeated_detours(drafted, taken, passing, new_conventions)
    marks = {pk: before[pk] for pk, detour in taken.items() if detour in detours}
    for key, ids in few.items():
        for pk in marks.keys() & set(ids):
            if key in detours[taken[pk]] or (key in reached and key == marks[pk].source):
                del marks[pk]
    # A floor applies only because of what a later source answered.
    floored = prices.filter(source=ApprovedCurve.key, evidence__has_key=FLOOR)
    for pk in floored.values_list("asset", flat=True):
        marks.pop(pk, None)
    if WATERFALLS in changed:
        products = dict(prices.values_list("asset", "terms__product"))
        marks = {
            pk: mark
            for pk, mark in marks.items()
            if drafted.derived(_starts_with, products[pk], *detours[taken[pk]], mark.source)
        }
    if not new_conventions:
        return marks
    marks = _discounted_anew(drafted, prices, marks)
    unconfirmed = {s.key for s in sources if s.is_unconfirmed}
    curveless = {
        pk: mark.pu
        for pk, mark in marks.items()
        if mark.source in unconfirmed and ApprovedCurve.key in detours[taken[pk]]
    }
    for pk in waterfall.above_floor(drafted, all_sources()[ApprovedCurve.key], curveless):
        del marks[pk]
    return marks


def _changes_who_is_asked(amendment: Amendment) -> bool:
    """Whether a source may now be barred, or claim an asset ahead of its waterfall."""
    ahead = [source.reads for source in all_sources().values() if source.priority is not None]
    return waterfall.READS.any_of(amendment.changed - {WATERFALLS, *CONVENTIONS}) or any(
        reads is EVERYTHING or reads.any_of(amendment.kinds) for reads in ahead
    )


def _reached(source: Source, drafted: Inputs, changed: set[Hashable]) -> Collection[int] | None:
    reads = source.reads
    if reads.reached is None or source.reads_prices:
        return None
    return reads.reached(drafted, changed & reads.things)


def _spares_rates(source: Source, changed: set[Hashable]) -> bool:
    return source.reads is not EVERYTHING and changed.isdisjoint(source.reads.for_any_answer)


def _repeated_detours(
    drafted: Inputs, taken: Mapping[int, int | None], passing: set[str], new_conventions: bool
) -> dict[int | None, list[str]]:
    """By id, the sources of each detour that would be taken again. `taken` has each asset's."""
    one_asset = {detour: pk for pk, detour in taken.items() if detour}
    verdicts: dict[str, bool] = {}

    def repeats(asset_id: int, key: str, why: dict[str, Any], need: str) -> bool:
        if key not in passing or not (new_conventions and need in _ENGINE_NEEDS):
            return key in passing
        # The source may have had an answer that only the old conventions could not discount.
        if (step := repr((key, why))) not in verdicts:
            (result,) = all_sources()[key].answers(drafted.papers([asset_id]), drafted)
            verdicts[step] = isinstance(result, NoAnswer) and result.why.to_json() == why
        return verdicts[step]

    repeated: dict[int | None, list[str]] = {None: []}
    for detour in Detour.objects.filter(pk__in=bulk.among(one_asset)):
        if all(repeats(one_asset[detour.pk], *step) for step in detour.steps):
            repeated[detour.pk] = [source for source, *_ in detour.steps]
    return repeated


def _starts_with(inputs: Inputs, code: str, *sources: str) -> bool:
    """Whether a product's waterfall does. A new kind of asset takes its own from a policy."""
    product = PRODUCTS[code]
    listed = inputs.methodology.sources_for(product)
    return product.asset_class is not AssetClass.OTHER and listed[: len(sources)] == sources


def _discounted_anew(
    drafted: Inputs, prices: QuerySet[Price], marks: dict[int, Mark]
) -> dict[int, Mark]:
    """A source's own PU stays. Where a rate or a spread now gives no PU, the asset is left out."""
    found, official = dict(marks), Q(pk__in=[])
    used = [all_sources()[key] for key in {mark.source for mark in marks.values()}]
    for source in (source for source in used if source.is_publisher):
        if (codes := source.codes_without_pu(drafted)) is None:
            found = {pk: mark for pk, mark in found.items() if mark.source != source.key}
        else:
            official |= Q(source=source.key) & ~Q(asset__in=bulk.among(asset_ids(codes).values()))
    ours, rates, spreads = prices.filter(pu=F("computed_pu")).exclude(official), {}, {}
    for pk, rate, spread in ours.values_list("asset", "rate", "spread"):
        if found.pop(pk, None) is None:
            continue
        if spread is None:
            rates[pk] = rate
        else:
            spreads[pk] = spread
    # Asked for `ours`, PostgreSQL expects a few rows and looks each one up.
    alike = prices.filter(source__in={marks[pk].source for pk in (*rates, *spreads)})
    contracts = {
        pk: one for pk, one in drafted.contracts(alike).items() if pk in rates or pk in spreads
    }
    book = engine.Book(list(contracts.values()), drafted.market)
    for discount, given in ((book.pu_from_rate, rates), (book.pu_from_spread, spreads)):
        for pk, pu in zip(contracts, discount(list(map(given.get, contracts))), strict=True):
            if isinstance(pu, Decimal):
                found[pk] = Mark(pu, *marks[pk][1:])
    return found
