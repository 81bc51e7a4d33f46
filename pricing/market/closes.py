"""The exchange's last closes, as a day's inputs see them."""

from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from instruments.products import AssetClass
from instruments.registry import IN_LIMIT
from mam.core.bulk import chunked
from mam.core.messages import msg
from marketdata.closes import last_closes
from marketdata.models import ListedClose
from pricing.engine import MissingInput
from pricing.engine.months import months_after
from pricing.market.answers import NoAnswer
from pricing.market.corporate_actions import actions_since, payout_of
from pricing.market.inputs import Inputs
from pricing.market.odd_rows import CLOSE_FILES, odd_row, row_set_aside
from pricing.market.papers import Paper
from pricing.market.payouts import less_payout

UNTRADED_FUND_MONTHS = 3


class Close(NamedTuple):
    # For one unit of today: after any corporate action since that session.
    price: Decimal
    day: date
    row: ListedClose


def close_of(inputs: Inputs, code: str) -> Close | NoAnswer:
    """The last close up to the day, however old. `load_closes` first saves a query a code."""
    load_closes(inputs, [code])
    row = inputs.derived(_known)[code]
    # It did trade later, so the close that is known must not repeat.
    if odd := odd_row(inputs, CLOSE_FILES, code, row.day + timedelta(1) if row else date.min):
        return row_set_aside(odd)
    if row:
        assert row.close is not None
        payout = payout_of(actions_since(inputs, code, row.day))
        try:
            return Close(less_payout(row.close, row.day, payout, "file"), row.day, row)
        except MissingInput as lack:
            return NoAnswer.of(lack)
    text = msg("B3 has no close of %(code)s up to %(day)s.", code=code, day=inputs.day)
    return NoAnswer(text, "file")


def load_closes(inputs: Inputs, codes: Collection[str]) -> None:
    known = inputs.derived(_known)
    for part in chunked(sorted({code for code in codes if code not in known}), IN_LIMIT):
        known |= dict.fromkeys(part) | last_closes(inputs.snapshot, inputs.day, part)


def has_session(inputs: Inputs) -> bool:
    """Whether the closes of the last session came at all."""
    return inputs.derived(_has_session)


def is_untraded(inputs: Inputs, paper: Paper, close: Close) -> bool:
    """Whether its last close is too old to repeat. A missing file proves no lack of trades."""
    asset_class = paper.product.asset_class if paper.product else None
    if asset_class is AssetClass.LISTED_FUND:
        ends = months_after(close.day, UNTRADED_FUND_MONTHS)
    elif asset_class is AssetClass.SHARE and inputs.methodology.untraded_share == "appraisal":
        ends = close.day + timedelta(inputs.methodology.untraded_days)
    else:
        return False
    return inputs.day >= ends and has_session(inputs)


def _has_session(inputs: Inputs) -> bool:
    closes = ListedClose.objects.filter(day=inputs.calendar.last_session(inputs.day))
    return inputs.snapshot.filter(closes).exists()


def _known(inputs: Inputs) -> dict[str, ListedClose | None]:
    return {}
