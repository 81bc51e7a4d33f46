"""The exchange's last closes, as a day's inputs see them."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.registry import IN_LIMIT
from mam.core.bulk import chunked
from mam.core.messages import msg
from marketdata.closes import last_closes
from marketdata.models import ListedClose
from pricing.inputs import Inputs
from pricing.sources.base import Passed


class Close(NamedTuple):
    # For one unit.
    price: Decimal
    day: date
    row: ListedClose


def close_of(inputs: Inputs, code: str) -> Close | Passed:
    """The last close up to the day, however old. `load_closes` first saves a query a code."""
    load_closes(inputs, [code])
    if row := inputs.derived(_known)[code]:
        assert row.close is not None
        return Close(row.close, row.day, row)
    text = msg("B3 has no close of %(code)s up to %(day)s.", code=code, day=inputs.day)
    return Passed(text, "file")


def load_closes(inputs: Inputs, codes: Collection[str]) -> None:
    known = inputs.derived(_known)
    for part in chunked(sorted({code for code in codes if code not in known}), IN_LIMIT):
        known |= dict.fromkeys(part) | last_closes(inputs.snapshot, inputs.day, part)


def _known(inputs: Inputs) -> dict[str, ListedClose | None]:
    return {}
