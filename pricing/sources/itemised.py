"""Sources whose whole working is a short list of figures."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from instruments.products import Detail
from mam.core.messages import Message, msg
from mam.core.models import Observation
from marketdata.models.corporate_actions import KIND_LABELS
from pricing import engine
from pricing.market.answers import Answer, NoAnswer
from pricing.market.corporate_actions import actions_since, payout_of
from pricing.market.exchange import ExchangeRate
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.payouts import less_payout
from pricing.models import Price
from pricing.sources.base import Source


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
        raise engine.MissingInput(text, "more_terms")
    return value


def action_items(inputs: Inputs, code: str, since: date) -> list[Item]:
    """The corporate actions that were applied to a figure of an earlier day."""
    items = []
    for action in actions_since(inputs, code, since):
        kind = Message(KIND_LABELS[action.kind])
        label = msg("%(kind)s, ex on %(day)s", kind=kind, day=action.day)
        units = msg("%(before)s → %(after)s units", before=action.before, after=action.after)
        items.append(Item(label, -action.amount if action.amount else units, action))
    return items


def carried_working(working: Working, paper: Paper, inputs: Inputs, need: str = "") -> Working:
    """A value stated on an earlier day, after the corporate actions since."""
    if not (items := action_items(inputs, paper.code, working.as_of)):
        return working
    payout = payout_of(actions_since(inputs, paper.code, working.as_of))
    pu = less_payout(working.pu, working.as_of, payout, need)
    return working._replace(pu=pu, items=working.items + items)


class Itemised(Source):
    """`work` raises `MissingInput` if it has no answer. The explanation runs it again."""

    template = "pricing/sources/itemised.html"

    def load(self, papers: Sequence[Paper], inputs: Inputs) -> None:
        """Read in bulk what `work` will ask for."""

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        raise NotImplementedError

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        self.load(papers, inputs)
        return super().answers(papers, inputs)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        try:
            working = self.work(paper, inputs)
        except engine.MissingInput as lack:
            return NoAnswer.of(lack)
        return Answer(working.as_of, working.pu, level=working.level)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return {"figures": self.work(paper, inputs).items}
