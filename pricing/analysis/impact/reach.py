"""The assets and funds that a change of policies could touch. Nothing here writes.

Too wide a reach only costs time, so a kind with no rule here reaches everything.
"""

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from instruments.models import Asset, AssetTerms
from instruments.products import PRODUCTS, AssetClass, parse_federal
from instruments.registry import asset_ids
from pricing.analysis.impact.amendment import SOURCES, Amendment
from pricing.market.credit.curves import curves_for, scope_of
from pricing.market.credit.ratings import standing_ratings
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.policies.content import Content
from pricing.policies.kinds.fidc import LegalProvision, ReceivableSpread
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.liquidity_spread import LiquiditySpread
from pricing.policies.kinds.new_kind import NewKind
from pricing.policies.kinds.overrides import AlternativeSource, CrisisDay, ManualPrice, SetAside
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.kinds.ratings import Buckets, InternalRating
from pricing.policies.kinds.regression import Regression
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.sources import Source, all_sources
from pricing.sources.base import FIXED_INCOME
from pricing.sources.sampled import Sampled
from pricing.valuation.fidc.credits import funds_with_credits
from pricing.valuation.lots import holders_of
from pricing.valuation.provisions.holdings import dropped_lots

# These also change what a FIDC's own credits are worth.
_OF_CREDITS = (Ladder, ProvisionOverride, ReceivableSpread)
# Beside its own ratings, all of an asset's terms that choose its spread curve.
_CHOOSES_CURVE = ("product", "subordinated", "commodity", "rating", "issuer")
# Nearly every fund holds one of this many assets, so it is quicker not to ask which.
_WIDELY_HELD = 5_000


class Reach(NamedTuple):
    assets: set[int]
    funds: set[int]


def reach_of(current: Inputs, drafted: Inputs, amendment: Amendment) -> Reach | None:
    """None is the whole book."""
    kinds = amendment.kinds
    if not (amendment.settings <= {SOURCES} and kinds <= _RULES.keys()):
        return None
    assets = _priced_by(current, lambda source: source.reads_prices)
    if amendment.settings:
        assets |= _on_other_sources(current, drafted)
    for content in amendment.contents:
        assets |= _RULES[type(content)](content, current)
    if kinds & {SpreadCurve, Buckets}:
        assets |= _on_another_curve(current, drafted)
    funds = holders_of(current, assets) if len(assets) < _WIDELY_HELD else set(current.portfolios)
    dropped = dropped_lots(current, current.portfolios)
    funds.update(fund_id for fund_id, claims in dropped.items() if claims.keys() & assets)
    if kinds.intersection(_OF_CREDITS):
        funds |= funds_with_credits(current)
    funds.update(one.fund for one in amendment.contents if isinstance(one, LegalProvision))
    return Reach(assets, funds)


def _with_terms(inputs: Inputs, **lookups: Any) -> set[int]:
    versions = inputs.snapshot.filter(AssetTerms.objects.filter(**lookups))
    return set(versions.values_list("asset", flat=True))


def _of_classes(inputs: Inputs, classes: Collection[str]) -> set[int]:
    codes = [code for code, product in PRODUCTS.items() if product.asset_class in classes]
    found = _with_terms(inputs, product__in=codes)
    if AssetClass.FEDERAL in classes:
        # A federal bond's code is all the terms that it needs.
        found.update(Asset.objects.filter(terms=None).values_list("pk", flat=True))
    return found


def _on_other_sources(current: Inputs, drafted: Inputs) -> set[int]:
    """The classes in which some product's waterfall changes."""
    classes = {
        product.asset_class
        for product in PRODUCTS.values()
        if current.methodology.sources_for(product) != drafted.methodology.sources_for(product)
    }
    if AssetClass.OPTION in classes:
        # Whatever holds an option takes its volatility from the options' waterfall.
        classes.update(set(AssetClass).difference(FIXED_INCOME))
    return _of_classes(current, classes)


def _named(content: Any, inputs: Inputs) -> set[int]:
    """The asset that it names, or the issuer's."""
    if issuer := getattr(content, "issuer", None):
        return _with_terms(inputs, issuer=issuer)
    return set(asset_ids([content.asset]).values())


def _set_aside(content: SetAside, inputs: Inputs) -> set[int]:
    """The asset, and those that lean on its quote."""
    code = content.asset
    codes = [code]
    codes += (k for k, rule in inputs.policies(ProxyPair).items() if rule.content.reference == code)
    codes += (k for k, rule in inputs.policies(Regression).items() if code in rule.content.codes)
    interpolated = _of_classes(inputs, [AssetClass.FEDERAL]) if parse_federal(code) else set()
    return interpolated.union(asset_ids(codes).values())


def _priced_by(inputs: Inputs, wanted: Callable[[Source], bool]) -> set[int]:
    """Those whose waterfall may name such a source."""
    sources = [source for source in all_sources().values() if wanted(source)]
    keys, waterfall = {source.key for source in sources}, inputs.methodology.sources_for
    codes = [code for code, product in PRODUCTS.items() if keys.intersection(waterfall(product))]
    found = _with_terms(inputs, product__in=codes)
    if any(AssetClass.OTHER in source.classes for source in sources):
        # A new kind of asset takes its waterfall from a policy.
        found |= _of_classes(inputs, [AssetClass.OTHER])
    return found


def _sampled(inputs: Inputs) -> set[int]:
    """Those that may be priced from deals in other paper of their bucket."""
    return _priced_by(inputs, lambda source: isinstance(source, Sampled))


def _on_another_curve(current: Inputs, drafted: Inputs) -> set[int]:
    """Assets that choose their curve alike are judged by one of them."""
    # An opening quota prices the day before too, if no run did.
    days = [current.day] if current.previous_run else [current.day, current.eve]
    rated = {pk for day in days for _, pk in current.on(day).derived(standing_ratings)}
    rated.update(asset_ids(current.policies(InternalRating)).values())
    versions = current.snapshot.filter(AssetTerms.objects.exclude(maturity=None))
    rows = versions.order_by("batch_id", "pk").values_list("asset", *_CHOOSES_CURVE)
    alike: dict[Any, list[int]] = defaultdict(list)
    for pk, traits in {row[0]: row[1:] for row in rows}.items():
        alike[pk if pk in rated else traits].append(pk)
    groups = {members[0]: members for members in alike.values()}
    found: set[int] = set()
    for paper in current.papers(groups):
        # One whose latest terms lack a maturity cannot speak for the others.
        mute = paper.terms is None or paper.terms.maturity is None
        if mute or any(
            _curves(paper, current.on(d)) != _curves(paper, drafted.on(d)) for d in days
        ):
            found.update(groups[paper.id])
    return found


def _curves(paper: Paper, inputs: Inputs) -> list[int]:
    scope = scope_of(paper, inputs)
    return [rule.id for rule in inputs.derived(curves_for, scope)] if scope else []


_RULES: dict[type[Content], Callable[[Any, Inputs], set[int]]] = {
    ManualPrice: _named,
    ProxyPair: _named,
    Regression: _named,
    Haircut: _named,
    IssuerSpread: _named,
    ProvisionOverride: _named,
    SetAside: _set_aside,
    InternalRating: lambda content, inputs: _named(content, inputs) | _sampled(inputs),
    Buckets: lambda _, inputs: _sampled(inputs),
    SpreadCurve: lambda *_: set(),
    CrisisDay: lambda content, inputs: _of_classes(inputs, content.classes),
    AlternativeSource: lambda content, inputs: (
        _named(content, inputs) if content.asset else _of_classes(inputs, [content.asset_class])
    ),
    LiquiditySpread: lambda _, inputs: _of_classes(inputs, [AssetClass.FEDERAL]),
    NewKind: lambda _, inputs: _of_classes(inputs, [AssetClass.OTHER]),
    Ladder: lambda _, inputs: set(cases_on(inputs)),
    ReceivableSpread: lambda *_: set(),
    LegalProvision: lambda *_: set(),
}
