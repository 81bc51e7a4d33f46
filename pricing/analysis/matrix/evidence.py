"""What the deals say about the rows of the matrix."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple

from instruments.products import Family
from mam.core.batches import state_of
from mam.core.memo import Memo
from mam.core.models import Batch
from pricing.analysis.drafting import calibration
from pricing.analysis.drafting.calibration import Calibrated, calibrate
from pricing.analysis.matrix.money import Exposure
from pricing.analysis.matrix.rows import Matrix
from pricing.market.day_curves import market_day
from pricing.market.inputs import Inputs
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.matrix import ANY_TERM, YEAR, Figures, Spread, with_figures


class Question(NamedTuple):
    subject: Spread
    unit: str
    terms: tuple[int, ...]


# The page, each cell's deals and the saving of the draft all ask the same questions.
_answers: Memo[dict[Question, Calibrated]] = Memo(kept=2)


class Evidence:
    """The last market day's, under the policies that the review will join."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self.day: date = market_day(matrix.day if matrix.is_past else None)
        self.inputs = Inputs.current(max(self.day, matrix.day)).on(self.day)

    def on(self, questions: Sequence[Question]) -> list[Calibrated]:
        state = [self.day, self.inputs.policy_ids, state_of(Batch.objects.all())]
        known = _answers.get(state, dict)
        if any(question not in known for question in questions):
            # All of them together, since a premium rests on its senior row.
            found = calibrate(self.inputs, [self._row(question) for question in questions])
            known.update(zip(questions, map(_answer, questions, found), strict=True))
        return [known[question] for question in questions]

    def read_ahead(self) -> None:
        """The slow part of the page and of its figures, which every process then finds done."""
        Exposure(self.inputs, self._matrix)
        calibrate(self.inputs, [])

    def _row(self, question: Question) -> calibration.Row:
        """A flat spread is read at one term, that of the party's largest holding."""
        spread = with_figures(question.subject, Figures(question.unit, ()))
        if isinstance(spread, SpreadCurve):
            return calibration.Row(spread, question.terms)
        family, du = self._largest.get(spread.issuer, (Family.BANK_SENIOR.value, YEAR))
        return calibration.Row(SpreadCurve(family=family, issuer=spread.issuer, vertices=()), [du])

    @cached_property
    def _largest(self) -> dict[int | None, tuple[str, int]]:
        return Exposure(self.inputs, self._matrix).largest


def _answer(question: Question, found: Calibrated) -> Calibrated:
    if not isinstance(question.subject, IssuerSpread):
        return found
    return found._replace(
        vertices=tuple((ANY_TERM, figure) for _, figure in found.vertices),
        cells=[cell._replace(du=ANY_TERM) for cell in found.cells],
    )
