"""The changes of remuneration that a deed schedules, read from and written as one line of text.

15/03/2026: IPCA + 10,5607% | 15/03/2028: 110% CDI | 15/03/2029: PRE 12%
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from instruments.models import AssetTerms
from instruments.products import INDEX_SPELLINGS, INDEXES
from mam.core.messages import Message, msg
from mam.core.parsing import ParseError, excerpt, parse_date
from mam.core.reading import Choice
from mam.core.reading.kinds import Style
from mam.core.reading.sheet import Cell, text_of

EXAMPLE = "15/03/2026: IPCA + 7,5% | 15/03/2028: 110% CDI"

_INDEX = Choice(INDEXES, INDEX_SPELLINGS)
_DATE = re.compile(r"(?<![\d,.])(\d\d?/\d\d?/\d{4}|\d{4}-\d\d-\d\d)(?!\d)")
_NUMBER = r"\d{1,4}(?:[.,]\d{1,10})?"
_REMUNERATION = re.compile(
    rf"(?:(?P<percent>{_NUMBER}) ?% ?(?:d[ao] )?)?(?P<index>[^\W\d]+(?:-[^\W\d]+)?)"
    rf"(?: ?(?P<sign>[-+−]?) ?(?P<rate>{_NUMBER}) ?%?(?: ?a\.a\.?)?)?",
    re.IGNORECASE,
)


class RateChange(NamedTuple):
    """All that the paper pays from `day` on. Nothing carries over from the period before."""

    day: date
    index: str  # type: ignore[assignment]  # hides tuple.index
    index_percent: Decimal | None
    rate: Decimal | None


@lru_cache(maxsize=1024)
def read_changes(text: str) -> tuple[RateChange, ...]:
    """In order of date. Raises `ParseError`."""
    before, *parts = _DATE.split(" ".join(text.split()))
    if before:
        raise _unreadable(before)
    changes = sorted(map(_change, parts[::2], parts[1::2]), key=lambda change: change.day)
    for earlier, later in pairwise(changes):
        if earlier.day == later.day:
            raise ParseError(msg("There are two changes on %(day)s.", day=later.day))
    return tuple(changes)


def write_changes(changes: Iterable[RateChange]) -> str:
    """The one spelling that is stored."""
    in_order = sorted(changes, key=lambda change: change.day)
    return " | ".join(f"{change.day:%d/%m/%Y}: {_remuneration(change)}" for change in in_order)


def read_remuneration(text: str) -> str:
    """One remuneration with no date, in the spelling that is stored. Raises `ParseError`."""
    try:
        return _remuneration(change_from(date(2000, 1, 1), " ".join(text.split())))
    except ParseError:
        cause = msg(
            "“%(text)s” is not an index and a rate. Write them as in %(example)s.",
            text=excerpt(text),
            example="CDI + 2%, 110% CDI, IPCA + 7,5%, PRE 12%",
        )
        raise ParseError(cause) from None


def change_from(day: date, remuneration: str) -> RateChange:
    return _change(day.isoformat(), remuneration)


def paid_on(terms: AssetTerms, day: date) -> RateChange:
    """The remuneration in force on a day."""
    at_issue = RateChange(date.min, terms.index, terms.index_percent, terms.rate)
    return [at_issue, *(one for one in read_changes(terms.rate_changes) if one.day <= day)][-1]


@dataclass(frozen=True)
class RateChanges:
    """What the template's column holds."""

    @property
    def description(self) -> Message:
        return msg("Dates and rates, such as %(example)s", example=EXAMPLE)

    def read(self, cell: Cell, style: Style) -> str:
        return write_changes(read_changes(text_of(cell)))


def _change(day: str, words: str) -> RateChange:
    found = _REMUNERATION.fullmatch(words.strip(" :=|;,"))
    if found is None:
        raise _unreadable(day + words)
    index = _INDEX.read(found["index"], Style())
    percent, rate = (
        Decimal(found[name].replace(",", ".")) if found[name] else None
        for name in ("percent", "rate")
    )
    if rate is not None and not found["sign"] and index != "PRE":
        # "CDI 110%" could be a share of the index or a spread.
        raise _unreadable(day + words)
    if rate and found["sign"] in ("-", "−"):
        rate = -rate
    return RateChange(parse_date(day), index, None if percent == 100 else percent, rate)


def _remuneration(change: RateChange) -> str:
    _, text, percent, rate = change
    if percent not in (None, 100) or rate is None:
        text = f"{_number(Decimal(100) if percent is None else percent)}% {text}"
    if rate is not None:
        sign = "- " if rate < 0 else "" if change.index == "PRE" else "+ "
        text = f"{text} {sign}{_number(abs(rate))}%"
    return text


def _number(value: Decimal) -> str:
    return format(value.normalize(), "f").replace(".", ",")


def _unreadable(text: str) -> ParseError:
    return ParseError(
        msg(
            "“%(text)s” is not a date, an index and a rate. Write them as in %(example)s.",
            text=excerpt(text.strip(" |;")),
            example=EXAMPLE,
        )
    )
