"""Paper that matured unpaid, was declared due early or was written off."""

from typing import Any

from mam.core.messages import noop
from marketdata.models import Mark
from pricing.market.answers import Answer
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import MARKET, OTHER_PRICES, Reads
from pricing.models import CaseEvent, Price
from pricing.sources.base import Source, register
from pricing.sources.distress import limit_of


@register
class Overdue(Source):
    key = "overdue"
    fonte = "modelo"
    label = noop("Unpaid amount")
    description = noop(
        "Paper that matured unpaid or was declared due early stays in the book at what is still "
        "owed, before its provision. If it was marked below that, it keeps that mark, less the "
        "cash received since, until the market quotes it again. Once written off, it is worth "
        "nothing."
    )
    level = 3
    classes = ()
    priority = 5
    needs_terms = False
    goes_stale = False
    is_unpaid_amount = True
    reads = Reads(MARKET, CaseEvent, OTHER_PRICES)

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        case = cases_on(inputs).get(paper.id)
        return bool(case and case.ended_on)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer:
        case = cases_on(inputs)[paper.id]
        limit = limit_of(inputs, case)
        return Answer(limit.day, limit.pu) if limit else Answer(inputs.day, case.unpaid)

    def only_for(self, inputs: Inputs) -> list[int]:
        return [pk for pk, case in cases_on(inputs).items() if case.ended_on]

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        case = cases_on(inputs)[paper.id]
        # An earlier engine marked it at what was owed.
        limit = None if price.pu == case.unpaid else limit_of(inputs, case)
        mark = Mark.objects.get(pk=limit.mark) if limit and limit.mark else None
        return {"case": case, "limit": limit, "mark": mark}
