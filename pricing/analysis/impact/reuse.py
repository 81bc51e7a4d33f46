"""The answers in a day's run that a draft leaves as they are. Nothing here writes.

Asking the sources is most of the cost of pricing. An asset is spared it if its waterfall starts as
before, and the draft touches nothing that the sources read down to the one that priced it.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet

from instruments.products import PRODUCTS, AssetClass
from instruments.registry import asset_ids
from mam.core import bulk
from pricing import engine
from pricing.analysis.impact.amendment import SOURCES, Amendment
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.models import Detour, Price
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride
from pricing.policies.kinds.ratings import Buckets, InternalRating
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.sources.marks import Mark
from pricing.sources.proxy import NO_PAIR
from pricing.sources.published import figures, no_rate

_UNRATED = frozenset({"anbima", "consensus", "purchase_spread"})
_CREDIT = _UNRATED | {"spread_curve"}
_STATED = frozenset({"last_close", "cvm_quota", "administrator_quota"})
# These change what the engine makes of a rate or a spread.
_CONVENTIONS = {"interpolation", "extrapolation", "unpublished_inflation"}
_ENGINE_NEEDS = ("terms", "index", "curve", "rate")
# By setting or kind of policy, the sources that do not read it. Any other spares none.
# None of these gives an asset a proxy.
_UNTOUCHED: dict[Any, frozenset[str]] = {
    SOURCES: _CREDIT,
    **dict.fromkeys(_CONVENTIONS, _CREDIT | _STATED),
    **dict.fromkeys((SpreadCurve, Buckets, InternalRating), _UNRATED),
    **dict.fromkeys((Haircut, IssuerSpread, Ladder, ProvisionOverride), _CREDIT | _STATED),
}


def reusable_marks(
    drafted: Inputs, amendment: Amendment, prices: QuerySet[Price], before: Mapping[int, Mark]
) -> dict[int, Mark]:
    """What `mark_papers` would give, for those of a run's `prices` whose answer stands.

    `before` has their marks. The run must differ from `drafted` by `amendment` alone.
    """
    touched = [*amendment.settings, *amendment.kinds]
    sources = (_CREDIT | _STATED).intersection(*(_UNTOUCHED.get(one, ()) for one in touched))
    if not sources:
        return {}
    new_conventions = bool(amendment.settings & _CONVENTIONS)
    prices = prices.filter(source__in=sources, terms__isnull=False, unit_value=None)
    prices = prices.exclude(asset__in=bulk.among(cases_on(drafted)))
    taken = dict(prices.values_list("asset", "detour"))
    detours = _steady_detours(drafted, set(taken.values()), sources, new_conventions)
    marks = {pk: before[pk] for pk, detour in taken.items() if detour in detours}
    if SOURCES in amendment.settings:
        products = dict(prices.values_list("asset", "terms__product"))
        marks = {
            pk: mark
            for pk, mark in marks.items()
            if drafted.derived(_starts_with, products[pk], *detours[taken[pk]], mark.source)
        }
    return _discounted_anew(drafted, prices, marks) if new_conventions else marks


def _steady_detours(
    drafted: Inputs, ids: set[int | None], sources: frozenset[str], new_conventions: bool
) -> dict[int | None, list[str]]:
    """By id, the sources of each detour that would be taken again."""
    unpublished, unpaired = drafted.derived(no_rate).why.to_json(), NO_PAIR.why.to_json()

    def repeats(source: str, why: dict[str, Any], need: str) -> bool:
        # It may have had an answer that only the old conventions could not discount.
        undiscounted = new_conventions and need in _ENGINE_NEEDS and why != unpublished
        return why == unpaired or (source in sources and not undiscounted)

    steady: dict[int | None, list[str]] = {None: []}
    for detour in Detour.objects.filter(pk__in=bulk.among(filter(None, ids))):
        if all(repeats(*step) for step in detour.steps):
            steady[detour.pk] = [source for source, *_ in detour.steps]
    return steady


def _starts_with(inputs: Inputs, code: str, *sources: str) -> bool:
    """Whether a product's waterfall does. A new kind of asset takes its own from a policy."""
    product = PRODUCTS[code]
    listed = inputs.methodology.sources_for(product)
    return product.asset_class is not AssetClass.OTHER and listed[: len(sources)] == sources


def _discounted_anew(
    drafted: Inputs, prices: QuerySet[Price], marks: dict[int, Mark]
) -> dict[int, Mark]:
    """A source's own PU stays. Where a rate or a spread now gives no PU, the asset is left out."""
    rate_only = asset_ids(code for code, one in drafted.derived(figures).items() if one.pu is None)
    ours = prices.exclude(computed_pu=None).filter(
        ~Q(source="anbima") | Q(asset__in=bulk.among(rate_only.values()))
    )
    found, rates, spreads = dict(marks), {}, {}
    for pk, rate, spread in ours.values_list("asset", "rate", "spread"):
        if (mark := found.pop(pk, None)) is None:
            continue
        if spread is None:
            rates[pk] = rate
        # A purchase spread was itself measured on a curve.
        elif mark.source != "purchase_spread":
            spreads[pk] = spread
    contracts = drafted.contracts(ours)
    book = engine.Book(list(contracts.values()), drafted.market)
    for discount, given in ((book.pu_from_rate, rates), (book.pu_from_spread, spreads)):
        for pk, pu in zip(contracts, discount(list(map(given.get, contracts))), strict=True):
            if isinstance(pu, Decimal):
                found[pk] = Mark(pu, *marks[pk][1:])
    return found
