"""What a check is, what it reports, and the row that a run stores for that.

Pages call it an exception. A check yields a `FindingDraft`. The run adds its key and its effect on
each fund to make a `FindingRow`, and stores that as a `Finding`.
"""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from mam.core import audit
from mam.core.discovery import require_new_key
from mam.core.messages import Message
from mam.core.rounding import round_half_up
from pricing.checks.price_range import PriceRange
from pricing.market.inputs import Inputs
from pricing.models import Finding
from pricing.models.checks import CHECK_LABELS


class FindingDraft(NamedTuple):
    # An asset's id, or a fund's. None, from a check of funds, holds every fund.
    subject: int | None
    message: Message
    # The reais in question, for one unit of an asset or for the whole of a fund. Positive where the
    # value may be too high. None is unknown, and holds every fund concerned.
    amount: Decimal | None
    # What might mend it: a key of `pricing.web.remedies.REMEDIES`.
    need: str = ""
    # A key with no date in it, such as "issuer:12", equal in the drafts that one decision settles.
    # Blank is the check and the subject alone.
    cause: str = ""
    # The likely cause in words, which titles those drafts.
    likely: Message | None = None
    # True for what happened today, such as a jump: the same tomorrow is another exception, and the
    # run carries this one until it is decided. False for a state, raised each day that it lasts.
    event: bool = False
    # Checks of prices that say the same. It is left out where one of them finds half as much.
    unless: tuple[str, ...] = ()


class Raised(NamedTuple):
    """A draft with its check, and what makes it the same exception on other days."""

    kind: str
    draft: FindingDraft
    event_day: date | None
    key: str


class FindingRow(NamedTuple):
    """The fields of a `Finding`."""

    asset_id: int | None
    fund_id: int | None
    kind: str
    message: dict[str, Any]
    effect: Decimal | None
    need: str
    fingerprint: str
    key: str = ""
    cause: str = ""
    likely: dict[str, Any] | None = None
    event_day: date | None = None
    amount: Decimal | None = None
    effects: list[list[Any]] | None = None


PriceCheck = Callable[[PriceRange], Iterator[FindingDraft]]
# It is given the day's inputs and the run's id.
FundCheck = Callable[[Inputs, int], Iterator[FindingDraft]]
C = TypeVar("C", PriceCheck, FundCheck)

OF_PRICES: dict[str, PriceCheck] = {}
OF_FUNDS: dict[str, FundCheck] = {}


def price_check(key: str, label: str) -> Callable[[PriceCheck], PriceCheck]:
    """Register a check of prices. `key` is stored with its exceptions, so it never changes."""
    return lambda check: _register(OF_PRICES, key, label, check)


def fund_check(key: str, label: str) -> Callable[[FundCheck], FundCheck]:
    """The same for a check of funds, which runs once every fund has its value."""
    return lambda check: _register(OF_FUNDS, key, label, check)


def _register(checks: dict[str, C], key: str, label: str, check: C) -> C:
    require_new_key(key, CHECK_LABELS, Finding._meta.get_field("kind"))
    checks[key], CHECK_LABELS[key] = check, label
    return check


def finding_row(
    day: date,
    kind: str,
    draft: FindingDraft,
    effect: Decimal | None,
    asset_id: int | None = None,
    fund_id: int | None = None,
    figures: Any = None,
) -> FindingRow:
    """`figures` go into the fingerprint, with the message and the effect."""
    effect = None if effect is None else round_half_up(abs(effect), 2)
    row = (asset_id, fund_id, str(kind), draft.message.to_json(), effect, draft.need)
    return FindingRow(*row, audit.digest([day, *row, figures]))


def percent(share: Decimal, places: int = 2) -> Decimal:
    return round_half_up(100 * share, places)
