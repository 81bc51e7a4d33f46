"""Sources that explain a price by working it out again from the inputs that its run saw."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from mam.core.models import Batch
from pricing.engine import Input, MissingInput
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.origins import origin_of
from pricing.market.papers import Paper
from pricing.models import Price
from pricing.sources.base import Source


class Worked(NamedTuple):
    answer: Answer
    used: list[Input]
    # Whatever else the source's template shows.
    shown: dict[str, Any]


def traced(used: Iterable[Input], inputs: Inputs) -> list[tuple[Input, Batch | None]]:
    """Each input once, with the file or entry that brought it."""
    distinct = {str(one.label): one for one in used}
    return [(one, origin_of(one, inputs)) for one in distinct.values()]


class WorkedSource(Source):
    def work(self, paper: Paper, inputs: Inputs) -> Worked:
        """Raises a `MissingInput` for what it lacks."""
        raise NotImplementedError

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        try:
            return self.work(paper, inputs).answer
        except MissingInput as lack:
            return NoAnswer.of(lack)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        worked = self.work(paper, inputs)
        return worked.shown | {"used": traced(worked.used, inputs)}
