"""What sets a paper's spread apart from that of its payer's plain paper.

A deal sets the spread of another paper only if that paper has all of its traits.
"""

from enum import IntFlag
from functools import cache

from instruments.models import Seniority
from instruments.products import PRODUCTS, AssetClass, Family
from instruments.products.fixed_income import EXEMPT_PRODUCTS
from mam.core.messages import Message, msg
from pricing.market.credit.curves import Scope
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper


class Traits(IntFlag):
    PLAIN = 0
    REPO = 1
    SUBORDINATED = 2
    ADDITIONAL_CAPITAL = 4
    GUARANTEED = 8
    EXEMPT = 16
    # Its payer has an open case, on this paper or on another.
    TROUBLED = 32


_WHY = {
    Traits.REPO: msg("It is a repo, whose rate is that of its collateral."),
    Traits.SUBORDINATED: msg("It is subordinated, and this curve is of senior paper."),
    Traits.ADDITIONAL_CAPITAL: msg("It is additional capital, which takes losses first."),
    Traits.GUARANTEED: msg("It has a guarantee that the bank's other paper lacks."),
    Traits.EXEMPT: msg("It is tax-exempt, so it counts only in a curve for tax-exempt paper."),
    Traits.TROUBLED: msg("Its payer has an open case, so it says little of its bucket."),
}
# The traits that most of a family's paper has.
_USUAL: dict[str, Traits] = {
    Family.BANK_SUBORDINATED: Traits.SUBORDINATED,
    Family.DPGE: Traits.GUARANTEED,
    Family.CORPORATE: Traits.GUARANTEED,
    Family.REAL_ESTATE: Traits.GUARANTEED | Traits.EXEMPT,
    Family.AGRIBUSINESS: Traits.GUARANTEED | Traits.EXEMPT,
    Family.FIDC_SENIOR: Traits.GUARANTEED,
}


def traits_of(paper: Paper, inputs: Inputs) -> Traits:
    terms, product = paper.terms, paper.product
    if terms is None or product is None:
        return Traits.PLAIN
    seniority = terms.seniority
    # In the order of `Traits`.
    return _traits(
        product.asset_class is AssetClass.REPO,
        seniority is not Seniority.SENIOR,
        seniority is Seniority.ADDITIONAL_CAPITAL,
        terms.is_guaranteed,
        terms.is_exempt,
        terms.payer_id in inputs.derived(_troubled),
    )


def usual_traits(family: str) -> Traits:
    return _USUAL.get(family, Traits.PLAIN)


def curve_traits(scope: Scope) -> Traits:
    """Those that a deal may have and still count towards a curve of this scope."""
    if scope.asset:
        return ~Traits.PLAIN
    own = Traits.TROUBLED if scope.issuer else Traits.PLAIN
    if scope.exempt or scope.product in EXEMPT_PRODUCTS:
        own |= Traits.EXEMPT
    if scope.product and PRODUCTS[scope.product].asset_class is AssetClass.REPO:
        own |= Traits.REPO | Traits.GUARANTEED
    return usual_traits(scope.family) | own


def why_unlike(traits: Traits, allowed: Traits) -> Message | None:
    return next((why for trait, why in _WHY.items() if trait in traits & ~allowed), None)


@cache
def _traits(*has: bool) -> Traits:
    return Traits(sum(trait for trait, is_so in zip(Traits, has, strict=True) if is_so))


def _troubled(inputs: Inputs) -> set[int]:
    terms = (case.paper.terms for case in cases_on(inputs).values() if case.is_open)
    return {one.payer_id for one in terms if one and one.payer_id}
