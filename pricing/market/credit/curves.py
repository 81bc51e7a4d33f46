"""Finding a paper's approved spread curve, and what is wrong with the curves in force."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

from instruments.products import Family
from mam.core.messages import Message, msg
from pricing.market.credit.ratings import bucket_of, buckets_of, issuer_of
from pricing.market.inputs import Inputs, Rule
from pricing.market.papers import Paper
from pricing.models import Policy
from pricing.policies.kinds.ratings import UNRATED, Buckets
from pricing.policies.kinds.spread_curve import SpreadCurve, curve_key
from pricing.policies.reviews import review_days, spread_review
from pricing.policies.selectors import in_force


class Scope(NamedTuple):
    """All that decides which curve a paper takes."""

    family: str
    commodity: str = ""
    bucket: str = ""
    issuer: int | None = None


class Crossing(NamedTuple):
    """At `du`, the better bucket pays more than the worse one."""

    better: SpreadCurve
    worse: SpreadCurve
    du: int

    @property
    def message(self) -> Message:
        return msg(
            "%(family)s: at %(du)s du, %(better)s pays %(high)s%% and %(worse)s only %(low)s%%.",
            family=self.better.family_name(),
            du=self.du,
            better=self.better.bucket,
            high=self.better.at(self.du),
            worse=self.worse.bucket,
            low=self.worse.at(self.du),
        )


def scope_of(paper: Paper, inputs: Inputs) -> Scope | None:
    """None for paper that is not private credit."""
    terms = paper.terms
    if terms is None or terms.maturity is None or (family := terms.family) is None:
        return None
    commodity = terms.commodity if family is Family.AGRIBUSINESS else ""
    return Scope(family.value, commodity, bucket_of(paper, inputs), issuer_of(paper))


def term_of(paper: Paper, inputs: Inputs, day: date | None = None) -> int:
    """The du to maturity: the term of every spread curve, in calibration and in pricing."""
    assert paper.contract
    return inputs.calendar.count(day or inputs.day, paper.contract.maturity)


def curves_for(inputs: Inputs, scope: Scope) -> tuple[Rule[SpreadCurve], ...]:
    """The curves whose spreads add up: one, or a senior curve and a premium. Empty if lacking."""
    own = _nearest(inputs, scope)
    if own is None or not own.content.is_premium:
        return (own,) if own else ()
    senior = senior_curve(inputs, scope)
    return (senior, own) if senior else ()


def senior_curve(inputs: Inputs, scope: Scope) -> Rule[SpreadCurve] | None:
    return _nearest(inputs, scope._replace(family=Family.BANK_SENIOR.value))


def curve_spread(paper: Paper, inputs: Inputs, du: int | Decimal) -> Decimal | None:
    """The spread, in % a year, that the paper's curve has at a term. None if it has no curve."""
    scope = scope_of(paper, inputs)
    rules = inputs.derived(curves_for, scope) if scope else ()
    return sum((rule.content.at(du) for rule in rules), Decimal(0)) if rules else None


def _nearest(inputs: Inputs, scope: Scope) -> Rule[SpreadCurve] | None:
    """The issuer's, the bucket's or any bucket's; each of its commodity before the general one."""
    rules, scheme = inputs.policies(SpreadCurve), buckets_of(inputs).scheme
    holders = [("", "", scope.issuer)] if scope.issuer else []
    for holder in (*holders, (scheme, scope.bucket, None), ("", "", None)):
        for commodity in (scope.commodity, ""):
            if rule := rules.get(curve_key(scope.family, commodity, *holder)):
                return rule
    return None


def is_usable(curve: SpreadCurve, buckets: Buckets) -> bool:
    """Whether the curve can still apply. It cannot once its bucket has left the classification."""
    return not curve.bucket or (curve.scheme == buckets.scheme and curve.bucket in buckets.names())


def crossings(curves: Iterable[SpreadCurve], buckets: Buckets) -> list[Crossing]:
    """Each pair of one family that is out of order, at the vertex where it is most so."""
    families = defaultdict(list)
    for curve in curves:
        if curve.bucket not in ("", UNRATED) and is_usable(curve, buckets):
            families[curve.family, curve.commodity].append(curve)
    found = []
    for members in families.values():
        members.sort(key=lambda curve: buckets.names().index(curve.bucket))
        for better, worse in combinations(members, 2):
            # Both are straight between vertices, so the widest gap is at one of them.
            terms = sorted({du for du, _ in better.vertices + worse.vertices})
            gaps = {du: better.at(du) - worse.at(du) for du in terms}
            du = max(gaps, key=gaps.__getitem__)
            if gaps[du] > 0:
                found.append(Crossing(better, worse, du))
    return found


def reviews_due(day: date) -> list[tuple[Policy, date]]:
    """Each curve in use on `day` with the day its review falls due, past or not, earliest first."""
    classification = in_force(Buckets, day).get("")
    buckets = Buckets.model_validate(classification.data if classification else {})
    return [
        (policy, due)
        for policy, due in review_days(SpreadCurve, day, spread_review)
        if is_usable(SpreadCurve.model_validate(policy.data), buckets)
    ]
