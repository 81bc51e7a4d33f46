"""How a source, or a look-up that it calls, answers or says why it cannot."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from mam.core.messages import Message
from pricing.engine import MissingInput

T = TypeVar("T")


class Answer(NamedTuple):
    """A PU, a rate or a spread. Beside a rate, a PU is official and the rate checks it."""

    # The date of the evidence, from which its age is shown.
    as_of: date
    pu: Decimal | None = None
    # In %, as ANBIMA quotes that paper.
    rate: Decimal | None = None
    # In % a year over the risk-free curve of the paper's index.
    spread: Decimal | None = None
    # Plain JSON with the ids and key figures that `details` needs. Keep it small.
    evidence: dict[str, Any] | None = None
    policy_id: int | None = None
    # The fair-value level, where it differs from the source's.
    level: int | None = None
    # For an asset with no contract: our own figure, from its rate or a model.
    computed_pu: Decimal | None = None
    # From 1 to 10, where the source works it out for each paper.
    confidence: int | None = None
    # Or else the points that few or scattered quotes take off. See `pricing.sources.confidence`.
    doubt: int = 0


class NoAnswer(NamedTuple):
    """Why a source has none. `need` names what would give one: see `pricing.web.remedies`."""

    why: Message
    need: str = ""

    @classmethod
    def of(cls, gap: MissingInput) -> NoAnswer:
        return cls(gap.message, gap.need)


class NoPrice(NoAnswer):
    """A `NoAnswer` that ends the waterfall, since the sources after it rest on older evidence."""


def needed(result: T | NoAnswer) -> T:
    """Return the result, or raise `MissingInput` if it is a `NoAnswer`."""
    if isinstance(result, NoAnswer):
        raise MissingInput(*result)
    return result
