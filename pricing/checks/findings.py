"""What a check reports, and the row that a run stores for it."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from mam.core import audit
from mam.core.messages import Message
from mam.core.rounding import round_half_up


class FindingDraft(NamedTuple):
    """`subject` is an asset's id or a fund's. `amount` is per unit for an asset."""

    subject: int | None
    message: Message
    amount: Decimal | None
    need: str = ""


class FindingRow(NamedTuple):
    """The fields of a `Finding`."""

    asset_id: int | None
    fund_id: int | None
    kind: str
    message: dict[str, Any]
    effect: Decimal | None
    need: str
    fingerprint: str


def finding_row(
    day: date,
    kind: str,
    doubt: FindingDraft,
    effect: Decimal | None,
    asset_id: int | None = None,
    fund_id: int | None = None,
    figures: Any = None,
) -> FindingRow:
    """`figures` are what a justification vouches for, beyond the message and the effect."""
    effect = None if effect is None else round_half_up(abs(effect), 2)
    row = (asset_id, fund_id, str(kind), doubt.message.to_json(), effect, doubt.need)
    return FindingRow(*row, audit.digest([day, *row, figures]))


def percent(share: Decimal, places: int = 2) -> Decimal:
    return round_half_up(100 * share, places)
