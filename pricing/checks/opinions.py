"""Each mark beside its estimate, from the columns that the run stored. Nothing here writes."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from math import exp, log1p
from typing import NamedTuple

from django.db.models import F, FloatField, Q, QuerySet
from django.db.models.functions import Cast

from instruments.products import DAILY_INDEXES
from mam.core.bulk import among
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from pricing import engine
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.holders import holders_among, may_exceed
from pricing.checks.levels import yearly_cdi
from pricing.checks.price_range import PriceRange
from pricing.checks.review import net_assets_in
from pricing.market.estimates import Estimate, estimates_of
from pricing.market.inputs import Inputs
from pricing.models import Finding, Price
from pricing.sources import all_sources

KEY = "outside_range"
# The checks that also say that a mark is at the wrong level, and name a more precise cause.
_SAYING_THE_SAME = ("evidence", "issuer", "level", "purchase", "terms")
LEVEL_CHECKS = (KEY, *_SAYING_THE_SAME)
# An open exception is judged by a range and a threshold that are this many times smaller.
_TO_CLOSE = 3
# In logarithms. An absurd rate must not overflow.
_MOST_GROWTH = 7


class Opinion(NamedTuple):
    """Rates are as ANBIMA quotes the paper. Amounts are for one unit, positive if too high."""

    price_id: int
    asset_id: int
    pu: float
    rate: float
    # In du.
    duration: float
    estimate: float
    estimate_low: float
    estimate_high: float
    # For paper quoted in % of the CDI, that rate in % a year.
    cdi: float | None

    @property
    def gap(self) -> float:
        """The mark less the estimate."""
        return self._over(self.estimate)

    def beyond(self, width: float = 1) -> float:
        """The mark less the nearer end of the range, or of this share of it. Zero inside."""
        ends = self.estimate_low, self.estimate_high
        low, high = (self.estimate + (end - self.estimate) * width for end in ends)
        return self._over(min(max(self.rate, low), high))

    def _over(self, rate: float) -> float:
        """Takes the paper for one payment at its duration, which spares pricing it again."""
        if self.cdi is None:
            yearly = log1p(rate / 100) - log1p(self.rate / 100)
        else:
            yearly = log1p(self.cdi / 100) * (rate - self.rate) / 100
        return self.pu * (1 - exp(min(-yearly * self.duration / 252, _MOST_GROWTH)))


# Those of its fields that are the columns of a price.
_FIGURES = Opinion._fields[2:-1]


def opinions_of(inputs: Inputs, prices: QuerySet[Price]) -> list[Opinion]:
    """Of those that have a rate and an estimate. Paper in default is worth its claim instead."""
    unpaid = [key for key, source in all_sources().items() if source.is_unpaid_amount]
    prices = prices.filter(outside=None, **{f"{name}__isnull": False for name in _FIGURES})
    rows = prices.exclude(source__in=unpaid).order_by("asset")
    terms = ("terms__index", "terms__rate", "terms__rate_changes")
    cdi, found, changing = inputs.derived(yearly_cdi), {}, []
    for pk, asset_id, index, margin, changes, *figures in rows.values_list(
        "pk", "asset", *terms, *_FIGURES
    ):
        base = cdi if index in DAILY_INDEXES and not margin else None
        found[asset_id] = Opinion._make((pk, asset_id, *map(float, figures), base))
        changing += [asset_id] if changes else []
    for paper in inputs.papers(changing):
        form = paper.contract and engine.quote_form(paper.contract)
        base = cdi if form is engine.QuoteForm.PERCENT else None
        found[paper.id] = found[paper.id]._replace(cdi=base)
    return list(found.values())


@price_check(KEY, noop("Outside its estimate's range"))
def outside_the_range(checked: PriceRange) -> Iterator[FindingDraft]:
    """A held mark lies outside its estimate's range, by an amount that is material in a fund."""
    inputs = checked.inputs
    standing = inputs.derived(_standing)
    opinions = opinions_of(inputs, _not_well_inside(checked.rows, standing))
    far = _material(checked, opinions, standing)
    guessed = _without_evidence(inputs, {one.asset_id for one in far} - standing)
    for one in (one for one in far if one.asset_id not in guessed):
        price, amount = checked.by_id[one.asset_id], Decimal(f"{one.gap:.6f}")
        likely = msg(
            "Its source, “%(source)s”, disagrees with the evidence on it and on similar paper.",
            source=Message(all_sources()[price.source].label),
        )
        # Ending an open one would cost another decision once the other check fell silent.
        unless = () if one.asset_id in standing else _SAYING_THE_SAME
        cause, words = causes.of_issuer(price), in_words(one)
        yield FindingDraft(one.asset_id, words, amount, "opinion", cause, likely, unless=unless)


def _not_well_inside(prices: QuerySet[Price], standing: Collection[int]) -> QuerySet[Price]:
    names = {"mark": "rate", "low": "estimate_low", "high": "estimate_high"}
    prices = prices.alias(**{alias: Cast(name, FloatField()) for alias, name in names.items()})
    outside = Q(mark__lte=F("low")) | Q(mark__gte=F("high"))
    return prices.filter(outside | Q(asset__in=among(standing)))


def _material(
    checked: PriceRange, opinions: list[Opinion], standing: Collection[int]
) -> list[Opinion]:
    """Those that lie outside by more than some fund's threshold."""
    method = checked.inputs.methodology
    scales = {one.asset_id: 1 / _TO_CLOSE if one.asset_id in standing else 1 for one in opinions}
    amounts = {one.asset_id: abs(one.beyond(scales[one.asset_id])) for one in opinions}
    if not (outside := {pk: amount / scales[pk] for pk, amount in amounts.items() if amount}):
        return []
    limits = {
        fund_id: float(max(method.estimate_floor, method.estimate_gap * abs(total) / 10_000))
        for fund_id, total in net_assets_in(checked.run_id).items()
    }
    holders = holders_among(checked, sorted(may_exceed(checked, outside, limits)))
    material = {
        pk
        for pk, funds in holders.items()
        for fund_id, lots in funds.items()
        if amounts[pk] * abs(float(sum(lots))) > limits[fund_id] * scales[pk]
    }
    return [one for one in opinions if one.asset_id in material]


def _without_evidence(inputs: Inputs, asset_ids: Collection[int]) -> set[int]:
    """Those whose estimate has the lowest score, and so is no opinion."""
    found = estimates_of(inputs, inputs.papers(asset_ids))
    return {pk for pk, one in found.items() if isinstance(one, Estimate) and one.score == 1}


def _standing(inputs: Inputs) -> set[int]:
    raised = Finding.objects.filter(run=inputs.previous_run or 0, kind=KEY)
    return set(raised.values_list("asset", flat=True))


def in_words(one: Opinion) -> Message:
    figures = one.rate, one.estimate, one.estimate_low, one.estimate_high
    rate, likely, low, high = (round_half_up(Decimal(repr(figure)), 2) for figure in figures)
    if one.beyond():
        text = noop(
            "It is marked at %(rate)s%%. The estimate is %(likely)s%%, in a range from "
            "%(low)s%% to %(high)s%%."
        )
    else:
        text = noop(
            "It is marked at %(rate)s%%, inside the range from %(low)s%% to %(high)s%% but away "
            "from the estimate of %(likely)s%%."
        )
    return Message(text, {"rate": rate, "likely": likely, "low": low, "high": high})
