"""Saving changes to the one open review, and drafting it when it falls due."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from mam.core import locks, wording
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.roles import require
from pricing.analysis.drafting.calibration import Calibrated
from pricing.analysis.matrix.doubts import doubts_of
from pricing.analysis.matrix.evidence import Evidence, Question
from pricing.analysis.matrix.rows import (
    CHANGE,
    END,
    KEEP,
    OPEN,
    Change,
    Edit,
    Matrix,
    Row,
    reviews,
)
from pricing.models import Policy
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.kinds.spread_review import SpreadReview
from pricing.policies.matrix import Figures, with_figures
from pricing.policies.parts import Part
from pricing.policies.services import DRAFTERS, policy_draft, policy_withdraw

# Take it before reading the `Matrix` that `review_save` is given.
LOCK = "spread_review"


class Saved(NamedTuple):
    # None if nothing is left in it, so that it was withdrawn.
    review: Policy | None
    doubts: dict[str, list[Message]]


def rows_after(matrix: Matrix, changes: Sequence[Change]) -> dict[str, Row]:
    """The matrix's rows by key, with these changes made."""
    edits = {subject.key(): edit for subject, edit in changes}
    rows = matrix.rows | {row.key: row for row in matrix.rows_for(s for s, _ in changes)}
    return {
        key: replace(row, edit=edits.get(key, row.edit).against(row.current))
        for key, row in rows.items()
    }


@transaction.atomic
def review_save(
    *,
    actor: User,
    matrix: Matrix,
    changes: Sequence[Change],
    reason: str,
    notes: dict[str, Any] | None = None,
) -> Saved:
    """Make these changes in the matrix's draft, or in a new one. Its other rows stay as they are.

    `notes` join the draft's evidence.
    """
    require(actor, DRAFTERS)
    locks.hold(LOCK)
    draft, rows = matrix.draft, rows_after(matrix, changes)
    doubts = doubts_of(rows.values(), matrix.buckets)
    kept = [row.policy.pk for row in rows.values() if row.policy and row.edit.action == KEEP]
    parts = [Part.ending(r.policy) for r in rows.values() if r.policy and r.edit.action == END]
    parts += _changed(matrix, [row for row in rows.values() if row.edit.figures], doubts, reason)
    if not (parts or kept):
        if draft is None:
            raise Refused(msg("No row was changed, ended or marked as reviewed."))
        policy_withdraw(actor=actor, policy=draft, reason=reason)
        return Saved(None, {})
    begun_on = draft.content.begun_on if draft else timezone.localdate()
    review = policy_draft(
        actor=actor,
        content=SpreadReview(begun_on=begun_on, kept=tuple(sorted(kept))),
        reason=reason,
        effective_from=matrix.day,
        evidence=(draft.evidence if draft else {}) | (notes or {}),
        draft=draft,
        parts=parts,
    )
    return Saved(review, doubts)


def _changed(
    matrix: Matrix, rows: list[Row], doubts: dict[str, list[Message]], reason: str
) -> list[Part]:
    """A row keeps the sample that it was drafted on for as long as its figures stay."""
    stored = {part.key: part for part in matrix.draft.parts.all()} if matrix.draft else {}
    parts, fresh = {}, []
    for row in rows:
        assert row.edit.figures
        old = stored.get(row.key)
        if old and not old.lifts_id and Figures.of(old.content) == row.edit.figures:
            parts[row.key] = Part(old.content, old.evidence)
        else:
            fresh.append((row, row.edit.figures))
    questions = [Question(row.subject, figures.unit, figures.terms) for row, figures in fresh]
    answers = Evidence(matrix).on(questions) if questions else []
    for (row, figures), found in zip(fresh, answers, strict=True):
        parts[row.key] = _part(row, figures, found, reason)
    return [
        part._replace(evidence=(part.evidence or {}) | {"doubts": _packed(doubts[key])})
        for key, part in parts.items()
    ]


def _part(row: Row, figures: Figures, found: Calibrated, reason: str) -> Part:
    content = with_figures(row.subject, figures)
    if not isinstance(content, SpreadCurve):
        return Part(content)
    adjustment = reason if found.sampled_on and found.vertices != figures.vertices else ""
    sampled = content.model_copy(update={"sampled_on": found.sampled_on})
    return Part(sampled, found.evidence | {"adjustment": adjustment})


def _packed(doubts: list[Message]) -> list[Any]:
    return [doubt.to_json() for doubt in doubts]


def review_draft_due(*, actor: User) -> Policy | None:
    """Draft the review on the business day before it falls due, unless one is open.

    Each deadline is drafted once, so a draft that a person withdraws does not come back.
    """
    matrix, today = Matrix.of(None), timezone.localdate()
    due = min(matrix.due.values(), default=date.max)
    if due > CURRENT.calendar(today).shift(today, 1) or _is_taken_up(due):
        return None
    # Calibrating is slow, so it comes before the lock.
    changes = calibrated_changes(matrix)
    with transaction.atomic():
        locks.hold(LOCK)
        if _is_taken_up(due) or not changes:
            return None
        why = msg(
            "The periodic review of the spreads falls due on %(day)s. MaM moved the rows that "
            "have deals as the calibration says, and kept the others.",
            day=due,
        )
        # The ata prints it.
        with wording.portuguese():
            reason = wording.say(why)
        notes = {"due": due.isoformat()}
        saved = review_save(actor=actor, matrix=matrix, changes=changes, reason=reason, notes=notes)
    return saved.review


def _is_taken_up(due: date) -> bool:
    drafted = reviews().filter(evidence__due=due.isoformat())
    return reviews().filter(status__in=OPEN).exists() or drafted.exists()


def calibrated_changes(matrix: Matrix) -> list[Change]:
    """Each row in force as its deals would have it, at its own terms. One with none is kept."""
    rows = [
        (row, row.current)
        for row in matrix.rows.values()
        if row.current and not row.is_gone and row.key not in matrix.elsewhere
    ]
    questions = [Question(row.subject, current.unit, current.terms) for row, current in rows]
    changes = []
    for (row, current), found in zip(rows, Evidence(matrix).on(questions), strict=True):
        moved = dict(current.vertices) | dict(found.vertices if found.sampled_on else ())
        figures = Figures(current.unit, tuple(sorted(moved.items())))
        changes.append((row.subject, Edit(CHANGE, figures)))
    return changes
