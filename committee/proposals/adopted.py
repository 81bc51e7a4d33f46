"""An urgent measure as it was adopted, as far as one ratification is about it.

Once a part is taken out of a ratification, each of the two is about its own parts alone.
"""

from dataclasses import replace
from decimal import Decimal

from committee.models import Proposal
from committee.proposals.record import Presented, presented_of
from pricing.analysis.impact.parts import PartShown


def effect_when_adopted(ratification: Proposal) -> Decimal | None:
    """In reais. None for any other proposal, and for a measure that had no preview."""
    measure = _measure_of(ratification)
    if not (measure and measure.impact):
        return None
    parts = _own_parts(ratification, measure)
    if len(parts) == len(measure.parts):
        return measure.impact.total
    return sum((part.effect for part in parts if part.effect), Decimal(0))


def content_when_adopted(ratification: Proposal) -> Presented | None:
    """Stands for a ratification that was never shown to a vote, so it has no figures of its own."""
    if not ((measure := _measure_of(ratification)) and ratification.policy):
        return None
    parts = _own_parts(ratification, measure)
    content = replace(measure, impact=None, outlook=[], cautions=[], parts=parts, exhibits=None)
    if parts and not ratification.policy.has_parts:
        return replace(content, name=parts[0].name, changes=parts[0].changes, charts={})
    return content


def _measure_of(ratification: Proposal) -> Presented | None:
    return presented_of(ratification.ratifies) if ratification.ratifies else None


def _own_parts(ratification: Proposal, measure: Presented) -> list[PartShown]:
    pieces = ratification.policy.pieces() if ratification.policy else []
    ratified = {piece.ratifies_id for piece in pieces}
    return [part for part in measure.parts if part.id in ratified]
