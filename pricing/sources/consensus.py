"""The brokers' consensus, and the mean of three of ANBIMA's dealers."""

from collections.abc import Sequence
from typing import Any

from mam.core.messages import msg, noop
from marketdata.models import Quote
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.quotes import pricing_consensus, quotes_around, quotes_of, too_few
from pricing.market.reads import QUOTES
from pricing.models import Price
from pricing.sources.base import FIXED_INCOME, Source, register


@register
class Brokers(Source):
    key = "consensus"
    fonte = "consenso"
    label = noop("Brokers' consensus")
    description = noop(
        "The median or mean of each pool member's latest quote in the window: "
        "of their rates, or else of their PUs."
    )
    classes = FIXED_INCOME
    dealers = False
    is_quote = True
    remedy = "quotes"
    reads = QUOTES

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        quotes = quotes_of(inputs, [paper.code for paper in papers])
        return [self._of_quotes(paper, quotes[paper.code], inputs) for paper in papers]

    def _of_quotes(self, paper: Paper, quotes: list[Quote], inputs: Inputs) -> Answer | NoAnswer:
        if not quotes:
            return inputs.derived(_unquoted)
        found = pricing_consensus(inputs, paper, quotes, self.dealers)
        if found.value is None:
            return too_few(found)
        evidence = {"quotes": [quote.pk for quote in found.used]}
        if found.rules.measure == "pu":
            return Answer(found.as_of, pu=found.value, evidence=evidence)
        return Answer(found.as_of, rate=found.value, evidence=evidence)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        quotes = quotes_around(inputs, [paper.code]).get(paper.code, [])
        return {
            "consensus": pricing_consensus(inputs, paper, quotes, self.dealers),
            "name": "" if self.dealers else inputs.methodology.consensus_name,
        }


def _unquoted(inputs: Inputs) -> NoAnswer:
    why = msg(
        "No broker quoted it from %(first)s to %(last)s.",
        first=inputs.window_start,
        last=inputs.day,
    )
    return NoAnswer(why, "quotes")


@register
class Dealers(Brokers):
    key = "dealers"
    label = noop("Mean of three dealers")
    description = noop(
        "The mean of three pool members that are among ANBIMA's top ten dealers: the most recent "
        "quotes, and among those of one day, the nearest to the dealers' median."
    )
    dealers = True
    reads = QUOTES
