"""Sources whose whole working is a short list of figures."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from instruments.products import Detail
from mam.core.messages import Message, msg
from mam.core.models import Observation
from pricing import engine
from pricing.inputs import Inputs
from pricing.market.exchange import ExchangeRate
from pricing.models import Price
from pricing.papers import Paper
from pricing.sources.base import Answer, Passed, Source


class Item(NamedTuple):
    label: Message
    value: Any
    # The stored row that gave it, which leads to its file.
    row: Observation | ExchangeRate | None = None


class Working(NamedTuple):
    as_of: date
    pu: Decimal
    items: list[Item]
    # The fair-value level, where it differs from the source's.
    level: int | None = None


def term(paper: Paper, detail: Detail) -> Any:
    """A term that the product may lack, and this source cannot do without."""
    value = paper.terms.detail(detail.name) if paper.terms else None
    if value is None:
        text = msg("Its terms lack this: %(term)s.", term=Message(detail.label))
        raise engine.Gap(text, "more_terms")
    return value


class Itemised(Source):
    """`work` raises `Gap` to pass. The explanation runs it again on the run's own inputs."""

    template = "pricing/sources/itemised.html"

    def load(self, papers: Sequence[Paper], inputs: Inputs) -> None:
        """Read in bulk what `work` will ask for."""

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        raise NotImplementedError

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | Passed]:
        self.load(papers, inputs)
        return super().answers(papers, inputs)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | Passed:
        try:
            working = self.work(paper, inputs)
        except engine.Gap as gap:
            return Passed.of(gap)
        return Answer(working.as_of, working.pu, level=working.level)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return {"figures": self.work(paper, inputs).items}
