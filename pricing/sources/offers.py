"""The premiums that brokers quote for an option or a COE."""

from dataclasses import replace
from typing import Any

from instruments.products import AssetClass
from mam.core.messages import noop
from marketdata.quotes.consensus import Rules, consensus
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.options import size_of
from pricing.market.papers import Paper
from pricing.market.quotes import quotes_around, quotes_by_code, rules_for, too_few
from pricing.market.reads import QUOTES
from pricing.models import Price
from pricing.sources.base import Source, register
from pricing.sources.confidence import doubt_of_consensus


@register
class Offers(Source):
    key = "option_offers"
    fonte = "consenso"
    label = noop("Mean of brokers' offers")
    description = noop("The mean of each pool member's latest premium in the window.")
    classes = (AssetClass.OPTION, AssetClass.DIGITAL, AssetClass.COE)
    reads = QUOTES

    def rules(self, inputs: Inputs) -> Rules:
        return replace(rules_for(inputs, None, "pu"), statistic="mean")

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        found = consensus(quotes_by_code(inputs).get(paper.code, []), self.rules(inputs))
        if found.value is None:
            return too_few(found)
        evidence = {"quotes": [q.pk for q in found.used]}
        return Answer(found.as_of, found.value, evidence=evidence, doubt=doubt_of_consensus(found))

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        quotes = quotes_around(inputs, [paper.code]).get(paper.code, [])
        found = consensus(quotes, self.rules(inputs))
        return {"consensus": found, "size": size_of(inputs, paper)[0]}


@register
class DayPremiums(Offers):
    key = "option_consensus"
    label = noop("Brokers' premium of the day")
    description = noop(
        "The consensus of the premiums that pool members quoted on the day. An earlier premium "
        "does not count, because the underlying has moved since."
    )
    template = "pricing/sources/option_offers.html"
    reads = QUOTES

    def rules(self, inputs: Inputs) -> Rules:
        return replace(rules_for(inputs, None, "pu"), window_start=inputs.day)
