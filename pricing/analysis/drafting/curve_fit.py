"""Which deals each curve takes, what it starts from, and where the method leaves it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instruments.products import Family
from instruments.registry import asset_ids
from mam.core.messages import Message, msg
from mam.core.rounding import Floats
from marketdata.models import CreditCurve
from pricing.analysis.drafting import gradual
from pricing.analysis.drafting.deal_table import Deals, Lines, Window, number_of
from pricing.analysis.drafting.gradual import Curve, Inertia
from pricing.market.credit.curves import Scope, curves_for, is_usable, scope_of, spread_on
from pricing.market.credit.deals import usual_papers
from pricing.market.credit.fitting import band_means, outliers_among
from pricing.market.credit.published_curves import anbima_curve_of
from pricing.market.credit.ratings import bucket_of, buckets_of
from pricing.market.credit.traits import Traits, curve_traits, why_unlike
from pricing.market.inputs import Inputs
from pricing.policies.curve_evidence import QUOTE, Vertex
from pricing.policies.kinds.spread_curve import PERCENT, SpreadCurve
from pricing.policies.settings.credit import GRADUAL

TERMS = (63, 126, 252, 504, 756, 1008, 1260, 1764, 2520, 3780, 5040)

NO_SENIOR = msg("No senior curve is in force to measure its premium against.")
NARROWER = msg("A narrower curve takes it.")
_IN_FORCE = msg("The curve in force")
_GENERAL = msg("The more general curve in force")
_POOLED = msg("The deals of a more general curve")
_OWN_DEALS = msg("The median of its deals")


class Start(NamedTuple):
    curve: Curve
    inertia: Inertia
    name: Message
    # Those of the approved curve that it is.
    terms: tuple[int, ...] = ()


@dataclass
class Fitted:
    """One curve in the making. Its spreads are over the senior curve if it is a premium."""

    content: SpreadCurve
    deals: Deals
    left_out: list[tuple[str, Message]]
    start: Start | None = None
    curve: Curve | None = None
    # In deals, with what it started from.
    weight: float = 0

    @cached_property
    def kept(self) -> Deals:
        return self.deals[~self.deals["outlier"]]

    def own_terms(self) -> set[int]:
        """Those that it has, and the usual ones as far as its deals go."""
        terms, du = set(self.start.terms if self.start else ()), self.kept["du"]
        if not len(du):
            return terms or set(TERMS[1:7])
        shortest = max((term for term in TERMS if term <= du.min()), default=TERMS[0])
        longest = min((term for term in TERMS if term >= du.max()), default=TERMS[-1])
        since = max(terms) + 1 if terms else shortest
        return terms | {term for term in TERMS if since <= term <= longest}


class Calibrator:
    """Calibrates `contents`, which will join the curves in force, from one window's deals."""

    def __init__(
        self, inputs: Inputs, contents: Sequence[SpreadCurve], first: date, origins: Collection[str]
    ) -> None:
        self.inputs, self.window = inputs, Window(inputs, first, origins)
        self.first, self.origins = first, origins
        self.is_gradual = inputs.methodology.calibration == GRADUAL
        self.in_force = {key: rule.content for key, rule in inputs.policies(SpreadCurve).items()}
        buckets = buckets_of(inputs)
        usable = [curve for curve in self.in_force.values() if is_usable(curve, buckets)]
        self._all = {Scope.of(curve) for curve in (*usable, *contents)}
        self._with_own_curve = [number_of(scope.asset) for scope in self._all if scope.asset]
        self._seniors = {Scope.of(c): c for c in usable if c.family == Family.BANK_SENIOR}
        self._papers = self._papers_of([Scope.of(content) for content in contents])
        self._pooled: dict[tuple[Scope, bool], Curve | None] = {}
        self._spreads: dict[SpreadCurve, Curve] = {}

    def settle(self, curve: SpreadCurve) -> None:
        """Premiums are measured over this from now on, so that a move is not counted twice."""
        if curve.family == Family.BANK_SENIOR and curve.vertices:
            self._seniors[Scope.of(curve)] = curve

    def fitted(self, content: SpreadCurve) -> Fitted:
        """Raises `MissingInput` if a curve in % of the CDI is needed, and the day has no DI."""
        scope = Scope.of(content)
        found = Fitted(content, *self._deals(scope, content.is_premium))
        found.start = self._approved(content)
        if self.is_gradual:
            found.start = found.start or self._guessed(scope, content.is_premium, found.deals)
            if found.start:
                found.curve, found.weight = self._move(found.start, scope, found.deals)
            return found
        self._mark_outliers(found.deals, 0)
        if len(found.kept):
            found.curve = _curve(band_means(Lines(found.kept)))
        elif found.start:
            found.curve = found.start.curve
        return found

    def anbima(self, scope: Scope) -> CreditCurve | None:
        return anbima_curve_of(self.inputs, self._papers[scope].bucket)

    def spreads_of(self, curve: SpreadCurve) -> Curve:
        """In % a year. A curve in % of the CDI bends between its vertices, as the DI does."""
        if curve not in self._spreads:
            terms = {du for du, _ in curve.vertices}.union(TERMS if curve.unit == PERCENT else ())
            market = self.inputs.market
            self._spreads[curve] = _curve(
                (du, spread_on(curve, du, market)) for du in sorted(terms)
            )
        return self._spreads[curve]

    def _papers_of(self, scopes: list[Scope]) -> dict[Scope, Scope]:
        """For each curve's scope, that of its paper: an issuer and an asset have a bucket."""
        inputs, found = self.inputs, {scope: scope for scope in scopes}
        parties = usual_papers(inputs, {scope.issuer for scope in scopes if scope.issuer})
        ids = asset_ids(scope.asset for scope in scopes if scope.asset)
        assets = {paper.code: scope_of(paper, inputs) for paper in inputs.papers(ids.values())}
        for scope in scopes:
            if scope.issuer:
                found[scope] = scope._replace(bucket=bucket_of(parties[scope.issuer], inputs))
            elif own := assets.get(scope.asset):
                found[scope] = own
        return found

    def _deals(self, scope: Scope, is_premium: bool) -> tuple[Deals, list[tuple[str, Message]]]:
        deals, scopes = self.window.deals(scope, scope.takes)
        left_out = list(self.window.left_out(scope))

        def leave(which: np.ndarray, why: Message | None) -> Deals:
            left_out.extend((label, why) for label in deals["label"][which] if why)
            return deals[~which] if which.any() else deals

        if not scope.asset:
            narrower = [
                other
                for other in self._all
                if (other.family, other.holder) == (scope.family, scope.holder)
                and other.narrowness > scope.narrowness
            ]
            places = np.unique(deals["scope"]) if narrower else ()
            taken = [p for p in places if any(other.takes(scopes[p]) for other in narrower)]
            deals = leave(np.isin(deals["scope"], taken), NARROWER)
            deals = leave(np.isin(deals["paper"], self._with_own_curve), NARROWER)
        for traits in np.unique(deals["traits"]).tolist():
            if why := why_unlike(Traits(traits), curve_traits(scope)):
                deals = leave(deals["traits"] == traits, why)
        for place in np.unique(deals["scope"]) if is_premium else ():
            own = deals["scope"] == place
            if senior := self._senior(scopes[place]):
                deals["spread"][own] -= senior.at(deals["du"][own])
            else:
                deals = leave(own, NO_SENIOR)
        return deals, list(dict.fromkeys(left_out))

    def _senior(self, scope: Scope) -> Curve | None:
        scope = scope._replace(family=Family.BANK_SENIOR.value)
        taking = [own for own in self._seniors if own.takes(scope)]
        nearest = max(taking, key=lambda own: own.narrowness, default=None)
        return self.spreads_of(self._seniors[nearest]) if nearest else None

    def _approved(self, content: SpreadCurve) -> Start | None:
        """The curve in force for this paper, as a premium or as a whole spread like `content`."""
        scope = self._papers[Scope.of(content)]
        own = self.in_force.get(content.key())
        rules = () if own else curves_for(self.inputs, scope)
        if (base := own or (rules[-1].content if rules else None)) is None:
            return None
        curve = self.spreads_of(base)
        if base.is_premium != content.is_premium:
            if (senior := self._senior(scope)) is None:
                return None
            du = np.union1d(curve.du, senior.du)
            curve = Curve(du, curve.at(du) + senior.at(du) * (1 if base.is_premium else -1))
        terms = tuple(du for du, _ in base.vertices)
        if own is None:
            return Start(curve, gradual.BORROWED, _GENERAL, terms)
        weight = float(self.inputs.methodology.curve_weight)
        return Start(curve, Inertia(weight, weight), _IN_FORCE, terms)

    def _guessed(self, scope: Scope, is_premium: bool, deals: Deals) -> Start | None:
        """ANBIMA's curve for taxed corporate paper, or else one drawn from a wider set of deals."""
        is_like_anbima = scope.family == Family.CORPORATE and not scope.exempt
        if is_like_anbima and scope.bucket and (anbima := self.anbima(scope)):
            name = msg(
                "ANBIMA's curve for %(grade)s, of %(day)s", grade=anbima.grade, day=anbima.day
            )
            return Start(_curve(anbima.vertices), gradual.GUESSED, name)
        if not len(deals):
            return None
        paper = self._papers.get(scope, scope)
        wider = paper._replace(issuer=None, asset="", product=scope.product)
        if not (scope.issuer or scope.asset):
            wider = wider._replace(bucket="")
        if wider != scope and (pooled := self._pool(wider, is_premium)):
            return Start(pooled, gradual.GUESSED, _POOLED)
        flat = Curve(np.array([1]), np.array([np.median(deals["spread"])]))
        return Start(flat, gradual.FLAT, _OWN_DEALS)

    def _pool(self, scope: Scope, is_premium: bool) -> Curve | None:
        if (scope, is_premium) not in self._pooled:
            self._papers.setdefault(scope, scope)
            deals, _ = self._deals(scope, is_premium)
            start = self._guessed(scope, is_premium, deals)
            self._pooled[scope, is_premium] = self._move(start, scope, deals)[0] if start else None
        return self._pooled[scope, is_premium]

    def _move(self, start: Start, scope: Scope, deals: Deals) -> tuple[Curve, float]:
        self._mark_outliers(deals, start.curve.at(deals["du"]))
        kept = deals[["du", "spread", "size", "voice", "payer", "paper"]][~deals["outlier"]]
        if scope.asset:
            names = np.arange(len(kept))
        elif scope.issuer:
            names = kept["voice"]
        else:
            names = np.where(kept["payer"], kept["payer"], kept["paper"])
        weights = gradual.weights_of(kept["size"], names)
        inertia, quoted = start.inertia, deals["du"][deals["origin"] == QUOTE]
        if scope.issuer and start.name != _IN_FORCE and len(np.unique(quoted)) > 1:
            # Brokers have drawn this issuer's curve, so the shape of other paper gives way.
            inertia = inertia._replace(shape=gradual.FLAT.shape)
        curve = gradual.moved(start.curve, inertia, kept["du"], kept["spread"], weights)
        return curve, start.inertia.level + float(weights.sum())

    def _mark_outliers(self, deals: Deals, expected: Floats | int) -> None:
        deviations = self.inputs.methodology.outlier_deviations
        gaps = deals["spread"] - expected
        deals["outlier"] = outliers_among(deals["du"], gaps, deals["voice"], deviations)


def _curve(vertices: Iterable[Vertex]) -> Curve:
    terms, spreads = zip(*vertices, strict=True)
    return Curve(np.array(terms), np.array(spreads, dtype=float))
