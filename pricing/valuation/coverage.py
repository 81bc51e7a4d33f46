"""Which assets and funds a day's run covers."""

from collections.abc import Callable, Collection

from instruments import book
from instruments.holdings import standing
from instruments.models import Asset, AssetTerms, Balance
from instruments.products import PRODUCTS, AssetClass, parse_federal
from instruments.registry import asset_ids
from mam.core import bulk
from pricing.market import futures
from pricing.market.credit_events.exchanges import exchanges, with_successors
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.last_days import contracts_ending, is_last_day
from pricing.market.options import expiries
from pricing.policies.content import all_kinds
from pricing.sources import Source, all_sources
from pricing.valuation.fidc.credits import funds_with_credits
from pricing.valuation.lots import columns_of
from pricing.valuation.provisions.holdings import dropped_lots
from pricing.valuation.repaid import repaid_early


def assets_to_price(inputs: Inputs) -> list[int]:
    """Every live asset, held or not, and every held one that has not been redeemed."""
    versions = inputs.snapshot.filter(AssetTerms.objects.all()).order_by("batch_id", "pk")
    lives = {pk: life for pk, *life in versions.values_list("asset", "issue", "maturity")}
    for paper in inputs.papers(inputs.changed & lives.keys()):
        if terms := paper.contract or paper.terms:
            lives[paper.id] = [terms.issue, terms.maturity]
    positions = inputs.lots.filter(portfolio__in=inputs.portfolios.values())
    held = set(columns_of(positions, asset=int)[0].tolist())
    # Pricing days are business days, so cash due by one has moved by then.
    chosen = {
        pk
        for pk, (issue, maturity) in lives.items()
        if (maturity is None or maturity > inputs.day)
        and (issue is None or issue <= inputs.day or pk in held)
    }
    chosen.update(
        paper.id
        for paper in inputs.papers(held - lives.keys())
        if paper.contract is None or paper.contract.maturity > inputs.day
    )
    chosen -= repaid_early(inputs, chosen)
    # A contract is still priced on its last day, at what it pays.
    chosen |= contracts_ending(inputs, ((pk, life[1]) for pk, life in lives.items()))
    for pk, expiry in expiries(inputs).items():
        if is_last_day(expiry, inputs):
            chosen.add(pk)
        elif expiry < inputs.day:
            chosen.discard(pk)
    # A future's ticker tells its expiry, and it has a last adjustment on that day.
    for pk, paper in futures.registered(inputs).items():
        chosen.discard(pk)
        is_listed = pk in held or (lives[pk][0] or inputs.day) <= inputs.day
        if is_listed and futures.listed(paper, inputs).expiry >= inputs.day:
            chosen.add(pk)
    # What was not paid stays in the book past its maturity.
    chosen.update(
        pk for pk, case in cases_on(inputs).items() if case.ended_on and (case.unpaid or pk in held)
    )
    # A publisher's price shows that an asset is alive, whatever our terms say.
    chosen.update(
        pk
        for code, pk in asset_ids(inputs.published).items()
        if pk in lives or pk in held or parse_federal(code)
    )
    return sorted(chosen - inputs.merges.assets.keys())


def outside_the_book(inputs: Inputs) -> set[int]:
    """SND's papers that no fund holds, nobody watches, and no policy or default case names."""
    if not (outside := book.outside(inputs.snapshot, inputs.day)):
        return outside
    rules = (rule for kind in all_kinds().values() for rule in inputs.policies(kind).values())
    named = asset_ids(code for rule in rules for code in rule.content.codes_named())
    received = {one.successor for one in exchanges(inputs).values()}
    return outside - set(named.values()) - cases_on(inputs).keys() - received


def funds_to_value(inputs: Inputs) -> list[int]:
    """Those with a position, a balance or a FIDC's credits by that day."""
    holding = inputs.portfolios.keys() | funds_with_credits(inputs)
    return sorted(holding | standing(Balance, inputs.snapshot, inputs.day).keys())


def assets_held(inputs: Inputs, fund_ids: Collection[int]) -> set[int]:
    """With those in default that a fund is still owed after its positions dropped them."""
    portfolios = {pk: inputs.portfolios[pk] for pk in fund_ids if pk in inputs.portfolios}
    lots = inputs.lots.filter(portfolio__in=bulk.among(p.pk for p in portfolios.values()))
    held = set(lots.values_list("asset", flat=True).distinct())
    return with_successors(inputs, held).union(*dropped_lots(inputs, portfolios).values())


def priced_by(inputs: Inputs, wanted: Callable[[Source], bool]) -> set[int]:
    """The assets whose waterfall may name such a source, live or not."""
    sources = [source for source in all_sources().values() if wanted(source)]
    keys, waterfall = {source.key for source in sources}, inputs.methodology.sources_for
    codes = [code for code, product in PRODUCTS.items() if keys.intersection(waterfall(product))]
    # A new kind of asset takes its waterfall from a policy.
    if any(AssetClass.OTHER in source.classes for source in sources):
        codes += products_of([AssetClass.OTHER])
    return assets_of_products(inputs, codes)


def products_of(classes: Collection[str]) -> list[str]:
    return [code for code, product in PRODUCTS.items() if product.asset_class in classes]


def assets_of_products(inputs: Inputs, codes: Collection[str]) -> set[int]:
    """Those that any version of their terms gives one of these products."""
    versions = inputs.snapshot.filter(AssetTerms.objects.filter(product__in=codes))
    found = set(versions.values_list("asset", flat=True))
    if set(products_of([AssetClass.FEDERAL])).intersection(codes):
        # A federal bond's code is all the terms that it needs, so it may have none stored.
        found.update(Asset.objects.filter(terms=None).values_list("pk", flat=True))
    return found
