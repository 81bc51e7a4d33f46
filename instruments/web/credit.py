"""What the register's pages show of an asset's credit. Pricing works it out, and plugs in here."""

from collections.abc import Callable
from typing import NamedTuple

from instruments.models import Asset
from instruments.rate_changes import RateChange

OVERDUE, WRITTEN_OFF = "overdue", "written_off"
LIVE, ENDED_EARLY = "live", "ended_early"


class Credit(NamedTuple):
    rating_of: Callable[[Asset], str]
    # By asset id, each default case's address, and each status that the terms alone do not give.
    case_urls: dict[int, str]
    statuses: dict[int, str]
    # What each paper that has an amendment or a credit event pays today.
    paying: dict[int, RateChange]


_readers: list[Callable[[], Credit]] = []


def credit_reader(read: Callable[[], Credit]) -> Callable[[], Credit]:
    _readers.append(read)
    return read


def credit_today() -> Credit:
    return _readers[-1]()
