"""Spreads worked out each day from recent deals, with no curve for the committee to approve."""

from collections import defaultdict
from collections.abc import Hashable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from mam.core.messages import Message, msg, noop
from pricing.engine import MissingInput
from pricing.market.answers import Answer, NoAnswer
from pricing.market.credit.curves import Scope, scope_of, term_of
from pricing.market.credit.fitting import BAND, Fit, band_of, fit, pack_fit
from pricing.market.credit.mean_rates import MeanRate, Quoting, mean_rate
from pricing.market.credit.own_band import in_unit, mean_at, means_in
from pricing.market.credit.samples import Point, sample_of
from pricing.market.credit.traits import Traits, traits_of, usual_traits
from pricing.market.credit.units import is_in_percent
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import SAMPLES, WINDOW, Reads
from pricing.models import Price
from pricing.policies.curve_evidence import ISSUE, PURCHASE, TRADE, Vertex, summary_of
from pricing.policies.kinds.ratings import UNRATED
from pricing.policies.kinds.spread_curve import spread_at
from pricing.policies.settings.credit import MEAN_RATE, MEAN_SPREAD, OWN_BAND
from pricing.sources.base import Source, register
from pricing.sources.spread_curve import NOT_CREDIT, standing_of


class Estimate(NamedTuple):
    fit: Fit
    # A mean is a curve of one vertex.
    vertices: tuple[Vertex, ...]
    # The day of the latest deal that counted.
    as_of: date


class Sampled(Source):
    """Papers that share a `case` share an estimate, so the work is done once for each case."""

    origins: tuple[str, ...]
    yields_to_marks = True

    def first_day(self, inputs: Inputs) -> date:
        return inputs.window_start

    def pool(self, scope: Scope) -> Hashable:
        """What a deal must share with the paper to be looked at."""
        raise NotImplementedError

    def case(self, paper: Paper, scope: Scope, inputs: Inputs) -> Hashable:
        return traits_of(paper, inputs), usual_traits(scope.family)

    def choose(self, points: list[Point], case: Any) -> list[Point]:
        return like_deals(points, *case)

    def fitted(self, points: list[Point], inputs: Inputs) -> Fit:
        return fit(points, inputs.methodology.outlier_deviations)

    def vertices(self, fitted: Fit) -> tuple[Vertex, ...]:
        return ((1, fitted.mean()),)

    def may_take_rates(self, paper: Paper) -> bool:
        """Whether the setting `deals_mean` applies to it."""
        return False

    def why_not(self, scope: Scope, first: date) -> Message:
        raise NotImplementedError

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        if (scope := scope_of(paper, inputs)) is None:
            return NOT_CREDIT
        if (estimate := self._estimate(paper, scope, inputs)) is None:
            return NoAnswer(self.why_not(scope, self.first_day(inputs)))
        if mean := self._mean_rate(paper, scope, inputs):
            return Answer(mean.as_of, rate=mean.rate, evidence={"deals": len(mean.deals)})
        spread: Decimal = spread_at(estimate.vertices, term_of(paper, inputs))
        return Answer(estimate.as_of, spread=spread, evidence={"deals": len(estimate.fit.kept)})

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        scope = scope_of(paper, inputs)
        if not scope or not (estimate := self._estimate(paper, scope, inputs)):
            return {}
        sample = summary_of(pack_fit(estimate.fit, self.first_day(inputs), inputs.day))
        return standing_of(paper, inputs) | {
            "sample": sample,
            "vertices": estimate.vertices,
            "mean": self._mean_rate(paper, scope, inputs),
        }

    def _mean_rate(self, paper: Paper, scope: Scope, inputs: Inputs) -> MeanRate | None:
        if not (paper.contract and self.may_take_rates(paper)):
            return None
        case, quoting = self.case(paper, scope, inputs), Quoting.of(paper.contract, inputs.day)
        return inputs.derived(_mean_rate, self, self.pool(scope), case, quoting)

    def _estimate(self, paper: Paper, scope: Scope, inputs: Inputs) -> Estimate | None:
        if (pool := self.pool(scope)) is None:
            return None
        return inputs.derived(_estimate, self, pool, self.case(paper, scope, inputs))


def _points(inputs: Inputs, first: date, origins: tuple[str, ...]) -> list[Point]:
    return sample_of(inputs, first, origins).points


def _pools(inputs: Inputs, source: Sampled) -> dict[Hashable, list[Point]]:
    pools = defaultdict(list)
    for point in inputs.derived(_points, source.first_day(inputs), source.origins):
        pools[source.pool(point.scope)].append(point)
    return dict(pools)


def _estimate(inputs: Inputs, source: Sampled, pool: Hashable, case: Hashable) -> Estimate | None:
    points = source.choose(inputs.derived(_pools, source).get(pool, []), case)
    if not points:
        return None
    fitted = source.fitted(points, inputs)
    return Estimate(fitted, source.vertices(fitted), max(point.deal.day for point in fitted.kept))


def _band_means(
    inputs: Inputs, source: Sampled, pool: Hashable, case: Hashable, in_percent: bool
) -> tuple[Vertex, ...]:
    estimate = inputs.derived(_estimate, source, pool, case)
    assert estimate
    return means_in(estimate.fit.kept, inputs.market, in_percent)


def _mean_rate(
    inputs: Inputs, source: Sampled, pool: Hashable, case: Hashable, quoting: Quoting
) -> MeanRate | None:
    how, estimate = inputs.methodology.deals_mean, inputs.derived(_estimate, source, pool, case)
    if how == MEAN_SPREAD or estimate is None:
        return None
    return mean_rate(estimate.fit.kept, quoting, inputs, by_volume=how == MEAN_RATE)


def like_deals(points: list[Point], traits: Traits, ignored: Traits = Traits.PLAIN) -> list[Point]:
    """The deals with just these traits, or else with fewer. None with a trait beyond them."""
    allowed = traits | ignored
    same = [point for point in points if point.traits | ignored == allowed]
    return same or [point for point in points if point.traits in allowed]


def credit_of(scope: Scope) -> str | int | None:
    """The paper's rating bucket, or its issuer if it has none: the unrated are not alike."""
    return scope.issuer if scope.bucket == UNRATED else scope.bucket


@register
class HoldingsCurve(Sampled):
    key = "holdings_curve"
    fonte = "curva_spread"
    label = noop("Curve from the funds' holdings")
    description = noop(
        "A spread curve built each day from the funds' own purchases inside the window, "
        "in paper of the same family and rating bucket. Each half-year band has the mean of its "
        "purchases, by volume."
    )
    origins = (PURCHASE,)
    reads = Reads(
        SAMPLES, WINDOW, "outlier_deviations", "holdings_reading", "holdings_drop_outliers"
    )

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        found = super().answer(paper, inputs)
        if isinstance(found, NoAnswer) or inputs.methodology.holdings_reading != OWN_BAND:
            return found
        try:
            means, in_percent = self._means(paper, inputs)
        except MissingInput as lack:
            return NoAnswer.of(lack)
        mean = mean_at(means, term_of(paper, inputs))
        return found._replace(rate=mean, spread=None) if in_percent else found._replace(spread=mean)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        details = super().details(price, paper, inputs)
        if not details or inputs.methodology.holdings_reading != OWN_BAND:
            return details
        means, in_percent = self._means(paper, inputs)
        bands = [(band_of(du) * BAND + 1, (band_of(du) + 1) * BAND, mean) for du, mean in means]
        details |= {"vertices": (), "bands": bands, "in_percent": in_percent}
        scope, du = scope_of(paper, inputs), term_of(paper, inputs)
        estimate = self._estimate(paper, scope, inputs) if scope else None
        assert estimate
        own = [point for point in estimate.fit.kept if band_of(point.du) == band_of(du)]
        # The sample shows spreads, from which a mean of percentages cannot be checked.
        if own and in_percent:
            deals = [(point, point.spread) for point in in_unit(own, inputs.market, in_percent)]
            details["mean"] = MeanRate(mean_at(means, du), deals, by_volume=True)
        return details

    def _means(self, paper: Paper, inputs: Inputs) -> tuple[tuple[Vertex, ...], bool]:
        """Of a paper that has a sample. They are in % of the CDI if it is."""
        scope = scope_of(paper, inputs)
        assert scope and paper.contract
        in_percent = is_in_percent(paper.contract)
        sample = self.pool(scope), self.case(paper, scope, inputs)
        return inputs.derived(_band_means, self, *sample, in_percent), in_percent

    def fitted(self, points: list[Point], inputs: Inputs) -> Fit:
        drops = inputs.methodology.holdings_drop_outliers
        return super().fitted(points, inputs) if drops else Fit(points, [])

    def pool(self, scope: Scope) -> Hashable:
        return credit_of(scope) and (scope.family, scope.commodity, credit_of(scope))

    def vertices(self, fitted: Fit) -> tuple[Vertex, ...]:
        return fitted.vertices()

    def why_not(self, scope: Scope, first: date) -> Message:
        return msg("No fund has bought paper of its family and credit since %(day)s.", day=first)


@register
class CommodityRate(Sampled):
    key = "commodity_rate"
    fonte = "similar"
    label = noop("Commodity's mean rate")
    description = noop(
        "The mean rate or the mean spread, as the settings say, of the recent issues, trades and "
        "purchases of agribusiness paper backed by the same commodity."
    )
    origins = (ISSUE, TRADE, PURCHASE)
    reads = Reads(SAMPLES, "commodity_window", "outlier_deviations", "deals_mean")

    def may_take_rates(self, paper: Paper) -> bool:
        return True

    def first_day(self, inputs: Inputs) -> date:
        return inputs.calendar.shift(inputs.day, -inputs.methodology.commodity_window)

    def pool(self, scope: Scope) -> Hashable:
        return scope.commodity or None

    def why_not(self, scope: Scope, first: date) -> Message:
        if not scope.commodity:
            return msg("Its terms name no commodity.")
        return msg(
            "No paper backed by %(commodity)s was issued, traded or bought since %(day)s.",
            commodity=scope.commodity,
            day=first,
        )
