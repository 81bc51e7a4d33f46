"""What an imported sheet does to the open review, and what voiding it undoes."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.dispatch import receiver
from pydantic import TypeAdapter

from mam.core import batches, locks, wording
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import Batch, User
from pricing.analysis.matrix.rows import Change, Edit, Matrix, open_draft, reviews
from pricing.analysis.matrix.services import LOCK, Saved, review_save, rows_after
from pricing.models import Policy, PolicyStatus
from pricing.policies.matrix import Spread

BATCH_KIND = "spreads"
SPREADS: TypeAdapter[Spread] = TypeAdapter(Spread)


def matrix_for_sheet(day: date | None) -> Matrix:
    """Locked until the import ends. `day` is the first day that the sheet asks for."""
    locks.hold(LOCK)
    return Matrix.of(open_draft(), day)


def sheet_apply(batch: Batch, matrix: Matrix, changes: Sequence[Change]) -> Saved:
    """The draft notes each row before and after the sheet, which is what voiding needs."""
    after = rows_after(matrix, changes)
    undo = {}
    for subject, _ in changes:
        key = subject.key()
        before = matrix.rows[key].edit if key in matrix.rows else Edit()
        undo[key] = [subject.model_dump(mode="json"), before.to_json(), after[key].edit.to_json()]
    # The ata prints it.
    with wording.portuguese():
        why = wording.say(msg("Spreads from the sheet %(name)s.", name=batch.name))
    return review_save(
        actor=batch.actor,
        matrix=matrix,
        changes=changes,
        reason=matrix.draft.reason if matrix.draft else batch.reason or why,
        notes={_note(batch): undo},
    )


def review_fed_by(batch: Batch) -> Policy | None:
    """The review that has the sheet's rows, unless it was withdrawn or rejected."""
    standing = reviews().exclude(status=PolicyStatus.CLOSED)
    return standing.filter(evidence__has_key=_note(batch)).last()


@receiver(batches.voided)
def _take_back(batch: Batch, actor: User, **_: Any) -> None:
    """Each row goes back to what the draft had, unless it was edited after the sheet."""
    if batch.kind != BATCH_KIND:
        return
    locks.hold(LOCK)
    if (review := review_fed_by(batch)) is None:
        return
    if review.status != PolicyStatus.DRAFT:
        raise Refused(
            msg(
                "Its rows went to the committee in “%(review)s”, so voiding it would undo nothing. "
                "Withdraw that proposal first or, if it was approved, draft another review.",
                review=review.name,
            )
        )
    matrix, changes = Matrix.of(review), []
    own = review.evidence[_note(batch)]
    later = {name: undo for name, undo in review.evidence.items() if name > _note(batch)}
    for key, (subject, before, after) in own.items():
        over = next((later[name][key] for name in sorted(later) if key in later[name]), None)
        if over and over[1] == after:
            # Voiding the later sheet must not bring this one's figures back.
            over[1] = before
        elif key in matrix.rows and matrix.rows[key].edit == Edit.from_json(after):
            changes.append((SPREADS.validate_python(subject), Edit.from_json(before)))
    notes: dict[str, Any] = later | {_note(batch): {}}
    review_save(actor=actor, matrix=matrix, changes=changes, reason=review.reason, notes=notes)


def _note(batch: Batch) -> str:
    """Padded, so that the names sort as the sheets came."""
    return f"sheet-{batch.pk:012}"
