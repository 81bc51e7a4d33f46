"""Paper that matured unpaid, was declared due early or was written off."""

from typing import Any

from mam.core.messages import noop
from pricing.market.answers import Answer
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import MARKET, Reads
from pricing.models import CaseEvent, Price
from pricing.sources.base import Source, register


@register
class Overdue(Source):
    key = "overdue"
    fonte = "modelo"
    label = noop("Unpaid amount")
    description = noop(
        "Paper that matured unpaid or was declared due early stays in the book at what is still "
        "owed, before its provision. Once written off, it is worth nothing."
    )
    level = 3
    classes = ()
    priority = 5
    needs_terms = False
    is_unpaid_amount = True
    reads = Reads(MARKET, CaseEvent)

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        case = cases_on(inputs).get(paper.id)
        return bool(case and case.ended_on)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer:
        return Answer(inputs.day, cases_on(inputs)[paper.id].unpaid)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return {"case": cases_on(inputs)[paper.id]}
