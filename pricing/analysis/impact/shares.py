"""How much of one preview's effect is due to each part of a policy. Nothing here writes."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from decimal import Decimal

from pricing.analysis.impact.effects import Effect
from pricing.market.credit.curves import curves_of, floors_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import Policy
from pricing.policies.kinds.spread_curve import SpreadCurve

_ANY = "any"


def shares_of(
    parts: list[Policy], assets: list[Effect], current: Inputs, drafted: Inputs
) -> dict[int, Decimal]:
    """By the part's id. All of an asset's change goes to the part that names it most narrowly."""
    claims: dict[Hashable, list[int]] = defaultdict(list)
    for part in parts:
        for claim in _claims(part):
            claims[claim].append(part.pk)
    changes = {effect.id: effect.change for effect in assets if effect.change}
    shares: dict[int, Decimal] = defaultdict(Decimal)
    for paper in drafted.papers(changes):
        claim = next((one for one in _traits(paper, current, drafted) if one in claims), None)
        # Between two parts that are as narrow as each other, it is left with neither.
        if claim and len(claims[claim]) == 1:
            shares[claims[claim][0]] += changes[paper.id]
    return dict(shares)


def _claims(part: Policy) -> Iterator[Hashable]:
    concern = part.content.concerns()
    if part.kind == SpreadCurve.kind:
        yield "curve", part.key
    elif concern is None:
        yield from [_ANY] if part.content.affects_prices else []
    elif concern.asset:
        yield "asset", concern.asset
    elif concern.issuer:
        yield "party", concern.issuer
    else:
        yield from (("class", str(one)) for one in concern.classes)


def _traits(paper: Paper, current: Inputs, drafted: Inputs) -> Iterator[Hashable]:
    """The narrowest first."""
    yield "asset", paper.code
    if paper.terms and paper.product:
        yield "party", paper.terms.payer_id
        old, new = (
            [rule.content.key() for rule in reversed(curves_of(paper, inputs))]
            for inputs in (current, drafted)
        )
        # A curve that ends moves its paper more than any change to the one that takes it in.
        ended = [key for key in old if key not in drafted.policies(SpreadCurve)]
        yield from (("curve", key) for key in (*ended, *new))
        for floor in floors_of(paper, drafted).values():
            yield from (("curve", rule.content.key()) for rule in reversed(floor))
        yield "class", str(paper.product.asset_class)
    yield _ANY
