"""A FIDC's quota, from the valuation of that FIDC on the same day."""

from collections import defaultdict
from typing import Any

from instruments.models import QuotaSeries, SeriesSet
from instruments.products import AssetClass
from mam.core.messages import msg, noop
from pricing.market.answers import Answer, NoAnswer
from pricing.market.fidc_series import standing_series
from pricing.market.fund_quotas import fund_quotas
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import FUND_VALUES, Reads
from pricing.models import FundValue, Price
from pricing.sources.base import Basis, Source, register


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
    reads = Reads(SeriesSet, FUND_VALUES)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        named = inputs.derived(_by_code)[paper.code]
        if len(named) != 1:
            cause = msg(
                "Exactly one series must have this code, and %(count)s do.", count=len(named)
            )
            return NoAnswer(cause, "file")
        series, fund = named[0], named[0].series_set.fund
        quotas = fund_quotas(inputs)
        figures = quotas.ask(fund.pk)
        quota = figures.series.get(series.pk) if figures else None
        if quota is None and fund.pk in quotas.cycles:
            return NoAnswer(quotas.cycle_in_words(fund.pk))
        if quota is None:
            cause = msg("The series of %(fund)s have no value on this day.", fund=str(fund))
            return NoAnswer(cause, "file")
        return Answer(inputs.day, pu=quota, evidence={"series": series.pk})

    def is_alternative(self, paper: Paper, inputs: Inputs) -> bool:
        """A curve only adjusts the FIDC's own figure, which stands where none was approved."""
        return inputs.sources_for(paper)[:2] != ("spread_curve", self.key)

    def priced_from(self, paper: Paper, inputs: Inputs) -> Basis:
        return Basis(funds=[one.series_set.fund_id for one in inputs.derived(_by_code)[paper.code]])

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        series = QuotaSeries.objects.get(pk=(price.evidence or {})["series"])
        values = FundValue.objects.filter(run=price.run_id, fund=series.series_set.fund_id)
        return {"series": series, "value": values.first()}


def _by_code(inputs: Inputs) -> defaultdict[str, list[QuotaSeries]]:
    found = defaultdict(list)
    sets = inputs.derived(standing_series).values()
    for series in QuotaSeries.objects.filter(series_set__in=sets).exclude(code=""):
        found[inputs.merges.code(series.code)].append(series)
    return found
