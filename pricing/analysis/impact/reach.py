"""The assets and funds that a change of policies could touch. Nothing here writes.

It follows from what each source declares that it reads, and from what each policy concerns. Too
wide a reach only costs time, so whatever is not declared reaches everything.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from datetime import date
from typing import Any, NamedTuple

from instruments.models import AssetTerms
from instruments.parties import ever_paid_by
from instruments.products import PRODUCTS
from instruments.registry import asset_ids
from instruments.terms import due_after
from pricing.analysis.impact.amendment import Amendment, declarations
from pricing.market.credit.curves import curves_of, floors_of
from pricing.market.credit.ratings import outranked, standing_ratings
from pricing.market.credit_events.exchanges import with_predecessors, with_successors
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import WATERFALLS
from pricing.policies.content import Concern, Content
from pricing.policies.kinds.overrides import NTN_B_AT_ANBIMA, SetAside
from pricing.policies.kinds.ratings import InternalRating
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.sources import Source, all_sources, unit_values, waterfall
from pricing.valuation import valuer
from pricing.valuation.coverage import assets_of_products, priced_by, products_of
from pricing.valuation.fidc import credits
from pricing.valuation.lots import followers_in, holders_of
from pricing.valuation.provisions import holdings as provisions

# Beside its own ratings, all of an asset's terms that choose its spread curve.
_CHOOSES_CURVE = (
    "product",
    "subordinated",
    "commodity",
    "rating",
    "issuer",
    "debtor",
    "index",
    "rate_changes",
    "tax_exempt",
)
# Nearly every fund holds one of this many assets, so it is quicker not to ask which.
_WIDELY_HELD = 5_000


class Reach(NamedTuple):
    assets: set[int]
    funds: set[int]


class _WholeBook(Exception):
    """Something that may be asked about any asset reads what changed."""


def reach_of(current: Inputs, drafted: Inputs, amendment: Amendment) -> Reach | None:
    """None is the whole book."""
    try:
        assets = _asked_of(lambda source: source.reads_prices, current, drafted)
        for name in amendment.settings:
            assets |= _of_setting(name, current, drafted)
        for content in amendment.contents:
            assets |= _of_policy(content, current, drafted)
    except _WholeBook:
        return None
    if SpreadCurve in amendment.kinds:
        assets |= _on_another_curve(current, drafted)
    assets = with_successors(current, with_predecessors(current, assets))
    funds = holders_of(current, assets) if len(assets) < _WIDELY_HELD else set(current.portfolios)
    dropped = provisions.dropped_lots(current, current.portfolios)
    funds.update(fund_id for fund_id, claims in dropped.items() if claims.keys() & assets)
    if credits.READS.any_of(amendment.changed):
        funds |= credits.funds_with_credits(current)
    concerns = filter(None, (content.concerns() for content in amendment.contents))
    return Reach(assets, funds.union(concern.fund for concern in concerns if concern.fund))


def to_value_again(current: Inputs, amendment: Amendment, moved: Iterable[int]) -> set[int] | None:
    """The assets whose lots may change in value, given those whose mark did. None is any."""
    # An opening quota with no run on the eve, and a custodian's old price, ask the sources anew.
    if valuer.READS.any_of(amendment.changed) or not current.previous_run or followers_in(current):
        return None
    # So do arrears, and a future's adjustments of earlier days.
    asked = {*moved, *cases_on(current), *assets_of_products(current, ["FUTURO"])}
    return with_successors(current, with_predecessors(current, asked))


def _of_setting(name: str, current: Inputs, drafted: Inputs) -> set[int]:
    if name != WATERFALLS:
        return _read_for(name, current, drafted)
    changed = [
        code
        for code, product in PRODUCTS.items()
        if current.methodology.sources_for(product) != drafted.methodology.sources_for(product)
    ]
    # A model that holds an option, for one, takes its volatility by the options' waterfall.
    readers = _asked_of(lambda source: WATERFALLS in source.reads, current, drafted)
    return readers | assets_of_products(current, changed)


def _of_policy(content: Content, current: Inputs, drafted: Inputs) -> set[int]:
    kind = type(content)
    if not any(kind in reads.things for reads in declarations()):
        raise _WholeBook
    if kind is SetAside and content.key().startswith(NTN_B_AT_ANBIMA):
        # The real curve may be built from it.
        raise _WholeBook
    others = _asked_of(lambda source: kind in source.reads.of_other_assets, current, drafted)
    if concern := content.concerns():
        return others | _concerned(concern, current)
    # Which assets take a curve depends on the other curves, so all are judged together.
    return others if kind is SpreadCurve else _read_for(kind, current, drafted)


def _read_for(thing: Hashable, current: Inputs, drafted: Inputs) -> set[int]:
    """The assets for whose price or provision something reads it."""
    if any(thing in reads for reads in (waterfall.READS, unit_values.READS, valuer.OF_EVERY_LOT)):
        raise _WholeBook
    provided = set(provisions.doubtful_assets(current)) if thing in provisions.READS else set()
    return provided | _asked_of(lambda source: thing in source.reads, current, drafted)


def _asked_of(wanted: Callable[[Source], bool], current: Inputs, drafted: Inputs) -> set[int]:
    """The assets for which such a source may work out an answer."""
    sources = [source for source in all_sources().values() if wanted(source)]
    found: set[int] = set()
    listed = []
    for source in sources:
        if kind := source.reads.only_with:
            found.update(asset_ids({*current.policies(kind), *drafted.policies(kind)}).values())
        elif (few := source.only_for(current)) is not None:
            found.update(few)
        elif source.priority is not None:
            raise _WholeBook
        else:
            listed.append(source)
    return found | priced_by(current, listed.__contains__) if listed else found


def _concerned(concern: Concern, inputs: Inputs) -> set[int]:
    found = set(asset_ids([concern.asset]).values()) if concern.asset else set()
    if concern.issuer:
        found |= ever_paid_by([concern.issuer], inputs.snapshot, inputs.merges)
    return found | assets_of_products(inputs, products_of(concern.classes))


def _on_another_curve(current: Inputs, drafted: Inputs) -> set[int]:
    """Assets that choose their curve alike are judged by one of them."""
    # An opening quota prices the day before too, if no run did.
    days = [current.day] if current.previous_run else [current.day, current.eve]
    apart = {pk for day in days for _, pk in current.on(day).derived(standing_ratings)}
    apart.update(asset_ids(current.policies(InternalRating)).values())
    apart.update(paper.id for day in days for paper, _ in current.on(day).derived(outranked))
    # An amended paper's latest terms may not be the day's.
    apart.update(current.changed)
    curves = (*current.policies(SpreadCurve).values(), *drafted.policies(SpreadCurve).values())
    apart.update(asset_ids({rule.content.asset for rule in curves} - {""}).values())
    versions = current.snapshot.filter(AssetTerms.objects.filter(due_after(date.min)))
    rows = versions.order_by("batch_id", "pk").values_list("asset", *_CHOOSES_CURVE)
    alike: dict[Any, list[int]] = defaultdict(list)
    for pk, traits in {row[0]: row[1:] for row in rows}.items():
        alike[pk if pk in apart else traits].append(pk)
    groups = {members[0]: members for members in alike.values()}
    found: set[int] = set()
    for paper in current.papers(groups):
        # One whose latest terms lack a maturity cannot speak for the others.
        mute = paper.contract is None
        if mute or any(
            _curves(paper, current.on(d)) != _curves(paper, drafted.on(d)) for d in days
        ):
            found.update(groups[paper.id])
    return found


def _curves(paper: Paper, inputs: Inputs) -> list[int]:
    taken = (curves_of(paper, inputs), *floors_of(paper, inputs).values())
    return [rule.id for rules in taken for rule in rules]
