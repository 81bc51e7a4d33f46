"""The answers in a day's run that a draft leaves as they are. Nothing here writes.

Asking the sources is most of the cost of pricing. An asset is spared it if its waterfall starts as
before, and the draft touches nothing that the sources read down to the one that priced it.
"""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any

from django.db.models import Q, QuerySet

from instruments.products import PRODUCTS, AssetClass
from instruments.registry import asset_ids
from mam.core import bulk
from pricing import engine
from pricing.defaults.cases import cases_on
from pricing.inputs import Inputs
from pricing.models import Detour, Price
from pricing.policies.difference import SOURCES, Difference
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride
from pricing.policies.kinds.ratings import Buckets, InternalRating
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.sources.proxy import NO_PAIR
from pricing.sources.published import no_rate
from pricing.valuation.marks import Mark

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


def steady_marks(
    drafted: Inputs, difference: Difference, prices: QuerySet[Price], before: Mapping[int, Mark]
) -> dict[int, Mark]:
    """What `mark_papers` would give, for those of a run's `prices` whose answer stands.

    `before` has their marks. The run must differ from `drafted` by `difference` alone.
    """
    touched = [*difference.settings, *difference.kinds]
    sources = (_CREDIT | _STATED).intersection(*(_UNTOUCHED.get(one, ()) for one in touched))
    if not sources:
        return {}
    new_conventions = bool(difference.settings & _CONVENTIONS)
    prices = prices.filter(source__in=sources, terms__isnull=False, unit_value=None)
    prices = prices.exclude(asset__in=bulk.among(cases_on(drafted)))
    detours = _steady_detours(drafted, prices, sources, new_conventions)
    prices = prices.filter(Q(detour=None) | Q(detour__in=bulk.among(detours)))
    if SOURCES in difference.settings:
        ids = _starting_alike(drafted, prices, detours)
    else:
        ids = list(prices.values_list("asset", flat=True))
    marks = {pk: before[pk] for pk in ids}
    return _discounted_anew(drafted, prices, marks) if new_conventions else marks


def _steady_detours(
    drafted: Inputs, prices: QuerySet[Price], sources: frozenset[str], new_conventions: bool
) -> dict[int, list[str]]:
    """By id, the sources of each detour that would be taken again."""
    unpublished, unpaired = drafted.derived(no_rate).why.to_json(), NO_PAIR.why.to_json()

    def repeats(source: str, why: dict[str, Any], need: str) -> bool:
        # It may have had an answer that only the old conventions could not discount.
        undiscounted = new_conventions and need in _ENGINE_NEEDS and why != unpublished
        return why == unpaired or (source in sources and not undiscounted)

    taken = filter(None, prices.values_list("detour", flat=True).distinct())
    return {
        pk: [source for source, *_ in steps]
        for pk, steps in Detour.objects.filter(pk__in=bulk.among(taken)).values_list("pk", "steps")
        if all(repeats(*step) for step in steps)
    }


def _starting_alike(
    drafted: Inputs, prices: QuerySet[Price], detours: dict[int, list[str]]
) -> list[int]:
    """The assets whose new waterfall starts with the sources that the run tried."""

    @cache
    def is_alike(code: str, detour: int | None, source: str) -> bool:
        product, tried = PRODUCTS[code], (*(detours[detour] if detour else ()), source)
        listed = drafted.methodology.sources_for(product)
        # A new kind of asset takes its waterfall from a policy.
        return product.asset_class is not AssetClass.OTHER and listed[: len(tried)] == tried

    rows = prices.values_list("asset", "terms__product", "detour", "source")
    return [row[0] for row in rows if is_alike(*row[1:])]


def _discounted_anew(
    drafted: Inputs, prices: QuerySet[Price], marks: dict[int, Mark]
) -> dict[int, Mark]:
    """A source's own PU stays. Where a rate or a spread now gives no PU, the asset is left out."""
    rate_only = asset_ids(code for code, quote in drafted.published.items() if quote.pu is None)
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
