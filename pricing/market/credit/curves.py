"""Finding a paper's approved spread curve, and what is wrong with the curves in force."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple, Self

from instruments.products import Family
from mam.core.messages import Message, msg
from pricing import engine
from pricing.engine.indices import DAILY, DI_CURVE, MONTHLY
from pricing.engine.indices import FIXED as FIXED_INDEX
from pricing.market.credit.ratings import bucket_of, buckets_of
from pricing.market.credit.units import spread_of_percent
from pricing.market.inputs import Inputs, Rule
from pricing.market.papers import Paper
from pricing.models import Policy
from pricing.policies.kinds.ratings import UNRATED, Buckets
from pricing.policies.kinds.spread_curve import (
    FIXED,
    FLOATING,
    INFLATION,
    PERCENT,
    SPREAD,
    SpreadCurve,
    key_of_asset,
)
from pricing.policies.reviews import spread_reviews_due
from pricing.policies.selectors import in_force

_INDEX_FAMILIES = (
    dict.fromkeys(DAILY, FLOATING) | dict.fromkeys(MONTHLY, INFLATION) | {FIXED_INDEX: FIXED}
)
# Paper on the TR or on a currency, which takes only the curves for any index.
OTHER_INDEX = "other"
_LEAST_FALLS = {SPREAD: Decimal("0.05"), PERCENT: Decimal("0.5")}
# A family, a bucket's classification, the bucket and an issuer.
_Holder = tuple[str, str, str, int | None]


class Scope(NamedTuple):
    """What a curve is for, where a blank takes in anything. Or what a paper is, to choose one."""

    family: str
    commodity: str = ""
    bucket: str = ""
    issuer: int | None = None
    index: str = ""  # type: ignore[assignment]  # hides tuple.index
    exempt: bool | None = None
    # Blank in a paper's scope, so that like papers share one.
    asset: str = ""
    product: str = ""

    @classmethod
    def of(cls, curve: SpreadCurve) -> Self:
        return cls(*(getattr(curve, name) for name in cls._fields))

    @property
    def holder(self) -> tuple[str, int | None, str]:
        return self.asset, self.issuer, self.bucket

    @property
    def narrowness(self) -> tuple[bool, ...]:
        """Of the curves that take a paper, that with the greatest applies."""
        parts = (*self.holder, self.product, self.commodity, self.exempt is not None, self.index)
        return tuple(map(bool, parts))

    def takes(self, scope: "Scope", code: str = "") -> bool:
        """Whether a curve of this scope is for the paper that has `scope` and `code`."""
        if self.asset:
            return self.asset == code
        return all(
            asked in ("", None) or asked == has for asked, has in zip(self, scope, strict=True)
        )


class Crossing(NamedTuple):
    """At `du`, the better bucket pays more than the worse one."""

    better: SpreadCurve
    worse: SpreadCurve
    du: int

    @property
    def message(self) -> Message:
        return msg(
            "%(family)s: at %(du)s du, %(better)s pays %(high)s and %(worse)s only %(low)s.",
            family=self.better.family_name(),
            du=self.du,
            better=self.better.bucket,
            high=self.better.in_words(self.du),
            worse=self.worse.bucket,
            low=self.worse.in_words(self.du),
        )


def scope_of(paper: Paper, inputs: Inputs) -> Scope | None:
    """None for paper that is not private credit."""
    terms = paper.terms
    if terms is None or not (terms.maturity or paper.contract) or (family := terms.family) is None:
        return None
    commodity = terms.commodity if family is Family.AGRIBUSINESS else ""
    index = _INDEX_FAMILIES.get((paper.contract or terms).index, OTHER_INDEX)
    bucket = bucket_of(paper, inputs)
    return Scope(
        family.value,
        commodity,
        bucket,
        terms.payer_id,
        index,
        terms.is_exempt,
        product=terms.product,
    )


def term_of(paper: Paper, inputs: Inputs, day: date | None = None) -> int:
    """The du to maturity, or to the call that it is priced to: the term of every spread curve."""
    assert paper.contract
    day, contract = day or inputs.day, paper.contract
    return inputs.calendar.count(day, (contract.on(day) if contract.final else contract).maturity)


def curves_of(paper: Paper, inputs: Inputs) -> tuple[Rule[SpreadCurve], ...]:
    """The paper's own curve, else those of its scope."""
    if (scope := scope_of(paper, inputs)) is None:
        return ()
    own = inputs.policies(SpreadCurve).get(key_of_asset(paper.code))
    return (own,) if own else inputs.derived(curves_for, scope)


def curves_for(inputs: Inputs, scope: Scope) -> tuple[Rule[SpreadCurve], ...]:
    """The curves whose spreads add up: one, or a senior curve and a premium. Empty if lacking."""
    own = _nearest(inputs, scope)
    if own is None or not own.content.is_premium:
        return (own,) if own else ()
    senior = senior_curve(inputs, scope)
    return (senior, own) if senior else ()


def floors_of(paper: Paper, inputs: Inputs) -> dict[str, tuple[Rule[SpreadCurve], ...]]:
    """By bucket, the curves that it would take with a better rating, if it has none of its own."""
    if not (inputs.methodology.rating_floor and inputs.policies(SpreadCurve)):
        return {}
    if key_of_asset(paper.code) in inputs.policies(SpreadCurve):
        return {}
    return inputs.derived(_floors_for, scope) if (scope := scope_of(paper, inputs)) else {}


def _floors_for(inputs: Inputs, scope: Scope) -> dict[str, tuple[Rule[SpreadCurve], ...]]:
    names = buckets_of(inputs).names()
    if scope.bucket == UNRATED or is_specific(curves_for(inputs, scope)):
        return {}
    better = reversed(names[: names.index(scope.bucket)])
    found = {name: curves_for(inputs, scope._replace(bucket=name)) for name in better}
    return {name: rules for name, rules in found.items() if is_specific(rules)}


def is_specific(rules: Iterable[Rule[SpreadCurve]]) -> bool:
    """Whether one of them names an asset, a party or a bucket."""
    return any(rule.content.asset or rule.content.issuer or rule.content.bucket for rule in rules)


def senior_curve(inputs: Inputs, scope: Scope) -> Rule[SpreadCurve] | None:
    return _nearest(inputs, scope._replace(family=Family.BANK_SENIOR.value))


def curve_spread(paper: Paper, inputs: Inputs, du: int | Decimal) -> Decimal | None:
    """The spread, in % a year, that the paper's curve has at a term. None if it has no curve."""
    rules = curves_of(paper, inputs)
    return total_spread(rules, du, inputs) if rules else None


def total_spread(rules: Iterable[Rule[SpreadCurve]], du: int | Decimal, inputs: Inputs) -> Decimal:
    """Of one curve, or of a senior curve and its premium."""
    return sum((spread_on(rule.content, du, inputs.market) for rule in rules), Decimal(0))


def spread_on(curve: SpreadCurve, du: int | Decimal, market: engine.Market) -> Decimal:
    """In % a year, whatever the curve's unit. One in % of CDI raises without the DI curve."""
    figure = curve.at(du)
    return spread_of_percent(market, figure, round(du)) if curve.unit == PERCENT else figure


class Choice:
    """Chooses among some curves, none of them an asset's own."""

    def __init__(self, rules: Iterable[Rule[SpreadCurve]], scheme: str) -> None:
        self._scheme = scheme
        self._by_holder: dict[_Holder, list[tuple[Scope, Rule[SpreadCurve]]]] = defaultdict(list)
        for rule in sorted(
            (rule for rule in rules if not rule.content.asset),
            key=lambda rule: Scope.of(rule.content).narrowness,
            reverse=True,
        ):
            curve = rule.content
            holder = (curve.family, curve.scheme, curve.bucket, curve.issuer)
            self._by_holder[holder].append((Scope.of(curve), rule))

    def nearest(self, scope: Scope) -> Rule[SpreadCurve] | None:
        """The issuer's, the bucket's or any bucket's. Of each, the narrowest that takes it."""
        holders = [("", "", scope.issuer)] if scope.issuer else []
        for holder in (*holders, (self._scheme, scope.bucket, None), ("", "", None)):
            for own, rule in self._by_holder.get((scope.family, *holder), ()):
                if own.takes(scope):
                    return rule
        return None


def _nearest(inputs: Inputs, scope: Scope) -> Rule[SpreadCurve] | None:
    return inputs.derived(_choice).nearest(scope)


def _choice(inputs: Inputs) -> Choice:
    return Choice(inputs.policies(SpreadCurve).values(), buckets_of(inputs).scheme)


def is_usable(curve: SpreadCurve, buckets: Buckets) -> bool:
    """Whether the curve can still apply. It cannot once its bucket has left the classification."""
    return not curve.bucket or (curve.scheme == buckets.scheme and curve.bucket in buckets.names())


def crossings(
    curves: Iterable[SpreadCurve], buckets: Buckets, market: engine.Market | None = None
) -> list[Crossing]:
    """Each pair for like paper that is out of order, at the vertex where it is most so.

    Curves in different units are compared only on a `market` that has the DI curve.
    """
    families = defaultdict(list)
    for curve in curves:
        if curve.bucket not in ("", UNRATED) and is_usable(curve, buckets):
            families[Scope.of(curve)._replace(bucket=""), curve.is_premium].append(curve)
    found = []
    for members in families.values():
        members.sort(key=lambda curve: buckets.names().index(curve.bucket))
        for better, worse in combinations(members, 2):
            # Both are straight between vertices, so the widest gap is at one of them.
            terms = sorted({du for du, _ in better.vertices + worse.vertices})
            if better.unit == worse.unit:
                gaps = {du: better.at(du) - worse.at(du) for du in terms}
            elif market and DI_CURVE in market.curves:
                gaps = {
                    du: spread_on(better, du, market) - spread_on(worse, du, market) for du in terms
                }
            else:
                continue
            du = max(gaps, key=gaps.__getitem__)
            if gaps[du] > 0:
                found.append(Crossing(better, worse, du))
    return found


def inversion(curve: SpreadCurve) -> Message | None:
    """Where the curve falls most as the term grows, if that is by more than noise."""
    pairs = combinations(curve.vertices, 2)
    fall, short, long = max(((a - b, x, y) for (x, a), (y, b) in pairs), default=(0, 0, 0))
    if fall <= _LEAST_FALLS[curve.unit]:
        return None
    return msg(
        "The curve is inverted: it pays %(high)s at %(short)s du, and only %(low)s at %(long)s du.",
        high=curve.in_words(short),
        short=short,
        low=curve.in_words(long),
        long=long,
    )


def reviews_due(day: date) -> list[tuple[Policy, date]]:
    """Each curve in use on `day` with the day its review falls due, past or not, earliest first."""
    classification = in_force(Buckets, day).get("")
    buckets = Buckets.model_validate(classification.data if classification else {})
    return [
        (policy, due)
        for policy, due in spread_reviews_due(in_force(SpreadCurve, day).values(), day)
        if is_usable(SpreadCurve.model_validate(policy.data), buckets)
    ]
