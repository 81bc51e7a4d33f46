"""Explaining a row of differences, and taking that back. It carries over to later days."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from django.db import transaction

from mam.core import audit, locks
from mam.core.errors import Refused, require_reason
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from mam.core.roles import ANALYSTS, require
from pricing.analysis.reconciliation.days import Comparison, Row, Size, compare
from pricing.checks.services import WITHDRAWERS
from pricing.models import ExplainedRow, ExplanationWithdrawal
from pricing.models.selectors import standing_run

EXPLAINED = audit.Action("pricing.differences.explained", noop("Differences explained"))
WITHDRAWN = audit.Action("pricing.differences.withdrawn", noop("Explanation taken back"))

GONE = msg("That day no longer has differences with this cause.")
TAKEN_BACK = msg("This explanation has already been taken back.")
_LOCK = "differences"


class Status(NamedTuple):
    # The explanation that covers the row, or else the last one, which it has outgrown.
    explanation: ExplainedRow | None
    is_explained: bool

    @property
    def label(self) -> Message:
        if self.is_explained:
            return msg("Explained")
        return msg("Grown since it was explained") if self.explanation else msg("Unexplained")

    @property
    def tone(self) -> str:
        return "good" if self.is_explained else "warn"


class Explanations:
    """Those of one system that stand."""

    def __init__(self, system: str) -> None:
        self._by_key = defaultdict(list)
        rows = ExplainedRow.objects.filter(system=system, withdrawal=None).select_related("actor")
        for one in rows.order_by("-day", "-pk"):
            self._by_key[one.key].append(one)

    def reach(self, day: date) -> bool:
        """Whether any could cover a row of that day."""
        return any(own[-1].day <= day for own in self._by_key.values())

    def unexplained(self, comparison: Comparison) -> list[Row]:
        return [row for row in comparison.rows if not self.status(comparison, row).is_explained]

    def status(self, comparison: Comparison, row: Row) -> Status:
        earlier = [one for one in self._by_key.get(row.key, ()) if one.day <= comparison.day]
        for one in earlier:
            if Size(one.low, one.high, one.gross).covers(row.size, comparison.growth):
                return Status(one, True)
        return Status(earlier[0] if earlier else None, False)


def row_explain(
    *, actor: User, system: str, day: date, key: str, reason: str, seen: str | None = None
) -> ExplainedRow:
    """Accept a row at its present size. `seen` is the `digest_of` the row that the actor read."""
    require(actor, ANALYSTS)
    require_reason(reason)
    run = standing_run(day)
    comparison = compare(run, system) if run else None
    if not (comparison and (row := comparison.row(key))):
        raise Refused(GONE)
    if seen not in (None, digest_of(row)):
        raise Refused(msg("These differences changed after you read them. Read them again."))
    with transaction.atomic():
        locks.hold(_LOCK)
        explanation, is_explained = Explanations(system).status(comparison, row)
        if explanation and is_explained:
            raise Refused(msg("%(name)s has already explained it.", name=str(explanation.actor)))
        figures = {"system": system, "day": day, "title": row.title.to_json(), **row.size._asdict()}
        made = ExplainedRow.objects.create(key=key, reason=reason.strip(), actor=actor, **figures)
        audit.record(EXPLAINED, actor=actor, subject=made, reason=made.reason, **figures)
    return made


@transaction.atomic
def explanation_withdraw(
    *, actor: User, explained: ExplainedRow, reason: str
) -> ExplanationWithdrawal:
    require(actor, WITHDRAWERS)
    require_reason(reason)
    locks.hold(_LOCK)
    if ExplanationWithdrawal.objects.filter(explained=explained).exists():
        raise Refused(TAKEN_BACK)
    made = ExplanationWithdrawal.objects.create(
        explained=explained, actor=actor, reason=reason.strip()
    )
    audit.record(WITHDRAWN, actor=actor, subject=explained, reason=made.reason)
    return made


def digest_of(row: Row) -> str:
    return audit.digest(list(row.size))
