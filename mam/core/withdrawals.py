"""Taking back one row of a file while the rest of the file still counts.

It serves any observation with a `KEY`, a `day` and a `withdrawn` flag. The withdrawal is a later
row of the same key, so earlier runs still replay and voiding it brings the row back.
"""

from typing import Any

from mam.core.batches import CURRENT, open_batch
from mam.core.errors import Refused, require_reason
from mam.core.messages import msg
from mam.core.models import User


def standing_row(like: Any) -> Any:
    """The stored row that counts for this one's key, or None."""
    last = CURRENT.filter(type(like).objects.filter(**_key(like))).order_by("batch_id", "pk").last()
    return None if last is None or last.withdrawn else last


def row_withdraw(*, actor: User, row: Any, label: str, reason: str, **fields: Any) -> Any:
    """`label` names the new batch, and `fields` are those that the model needs beside its key."""
    with open_batch(
        actor=actor, kind=row.batch.kind, name=label, day=row.day, reason=reason
    ) as batch:
        require_reason(reason)
        if standing_row(row) != row:
            raise Refused(msg("It has already been withdrawn or replaced."))
        batch.row_count = 1
        return type(row).objects.create(batch=batch, withdrawn=True, **_key(row), **fields)


def _key(row: Any) -> dict[str, Any]:
    return {name: getattr(row, name) for name in row.KEY}
