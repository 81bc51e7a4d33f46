"""A FIDC's quota, from the valuation of that FIDC on the same day."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from instruments.holdings import standing
from instruments.models import Portfolio, Position, QuotaSeries
from instruments.products import AssetClass
from mam.core.messages import msg, noop
from pricing.fidc.valuation import standing_series
from pricing.inputs import Inputs
from pricing.models import FundValue, Price
from pricing.papers import Paper
from pricing.provisions.holdings import dropped_lots
from pricing.runs.plan import assets_to_price, funds_to_value
from pricing.sources.base import Answer, Passed, Source, register


@register
class SeriesValue(Source):
    key = "fidc_series"
    fonte = "modelo"
    label = noop("Value of the FIDC's series")
    description = noop(
        "The series' share of its FIDC's net assets on the same day, after provisions: senior "
        "and mezzanine up to their targets, and subordinated the rest."
    )
    level = 3
    classes = (AssetClass.FIDC_SERIES, AssetClass.OTHER_CREDIT)
    reads_prices = True

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | Passed:
        named = inputs.derived(_by_code)[paper.code]
        if len(named) != 1:
            cause = msg(
                "Exactly one series must have this code, and %(count)s do.", count=len(named)
            )
            return Passed(cause, "file")
        series, fund = named[0], named[0].series_set.fund
        if fund.pk in inputs.derived(_under_way):
            return Passed(msg("%(fund)s holds its own quotas, or a holder's.", fund=str(fund)))
        quota = inputs.derived(_quotas, fund.pk).get(series.pk)
        if quota is None:
            cause = msg("The series of %(fund)s have no value on this day.", fund=str(fund))
            return Passed(cause, "file")
        return Answer(inputs.day, pu=quota, evidence={"series": series.pk})

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        series = QuotaSeries.objects.get(pk=(price.evidence or {})["series"])
        values = FundValue.objects.filter(run=price.run_id, fund=series.series_set.fund_id)
        return {"series": series, "value": values.first()}


def _by_code(inputs: Inputs) -> defaultdict[str, list[QuotaSeries]]:
    found = defaultdict(list)
    sets = inputs.derived(standing_series).values()
    for series in QuotaSeries.objects.filter(series_set__in=sets).exclude(code=""):
        found[series.code].append(series)
    return found


def _under_way(inputs: Inputs) -> set[int]:
    """The funds whose valuation is waiting for a price, so that a circle is noticed."""
    return set()


def _quotas(inputs: Inputs, fund_id: int) -> dict[int, Decimal]:
    """By series. The FIDC's holdings are priced again, since another chunk may have them."""
    # Imported on use: these ask for the sources.
    from pricing.valuation.marks import Mark
    from pricing.valuation.valuer import value_funds
    from pricing.waterfall import price_papers

    if fund_id not in inputs.derived(funds_to_value):
        return {}
    portfolios = standing(Portfolio, inputs.snapshot, inputs.day, [fund_id])
    lots = Position.objects.filter(portfolio__in=portfolios.values())
    held = {
        *lots.values_list("asset", flat=True),
        *dropped_lots(inputs, portfolios).get(fund_id, ()),
    }
    live = held.intersection(inputs.derived(assets_to_price)) if held else held
    inputs.derived(_under_way).add(fund_id)
    try:
        prices = price_papers(inputs, inputs.papers(live))
    finally:
        inputs.derived(_under_way).remove(fund_id)
    (valued,) = value_funds(inputs, [fund_id], {one.asset_id: Mark.of(one) for one in prices})
    return {pk: Decimal(quota) for pk, _, _, quota in (valued.fidc or {}).get("series", ())}
