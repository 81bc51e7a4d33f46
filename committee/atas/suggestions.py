"""An earlier ata's likely number and date, for a person to confirm."""

import re
from contextlib import suppress
from datetime import date

from mam.core.errors import Refused
from mam.core.parsing import fold
from pricing.policies.origins import AtaNumber

_MONTHS = "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro"
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS.split(), 1)}
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_DAYS = [
    re.compile(rf"(?<![\d/.-]){pattern}(?!\d)")
    for pattern in (
        rf"(?P<day>\d\d?)o?(?: dias? do mes)? de (?P<month>{'|'.join(_MONTH_NUMBERS)}) de {_YEAR}",
        rf"(?P<day>\d\d?)[/.-](?P<month>\d\d?)[/.-]{_YEAR}",
        rf"{_YEAR}-(?P<month>\d\d)-(?P<day>\d\d)",
    )
]
_NUMBERS = [
    re.compile(r"(?<![\d/.])(\d{1,3}) ?[/ -] ?((?:19|20)\d\d)(?!\d)"),
    re.compile(r"(?<![\d/.])((?:19|20)\d\d)[ -](\d{1,3})(?!\d)"),
    re.compile(r"\bata (?:da |n[.o]* ?)?(\d{1,4})(?![\d/.])"),
]
# The number is in the heading. Further on are those of laws, rules and other atas.
_HEADING = 300


def suggest(name: str, text: str) -> tuple[AtaNumber | None, date | None]:
    """From its first page or, for a scan, from its file's name."""
    sources = [fold(text), fold(name.replace("_", " "))]
    day = next(filter(None, map(_first_day, sources)), None)
    numbers = (_number(source[:_HEADING], day) for source in sources)
    return next(filter(None, numbers), None), day


def _first_day(text: str) -> date | None:
    found = (match for pattern in _DAYS for match in pattern.finditer(text))
    for match in sorted(found, key=lambda match: match.start()):
        with suppress(ValueError):
            month = _MONTH_NUMBERS.get(match["month"]) or int(match["month"])
            return date(int(match["year"]), month, int(match["day"]))
    return None


def _number(text: str, day: date | None) -> AtaNumber | None:
    for pattern in _DAYS:
        text = pattern.sub("#", text)
    for match in (match for pattern in _NUMBERS for match in pattern.finditer(text)):
        with suppress(Refused):
            return AtaNumber.parse("/".join(match.groups()), day)
    return None
