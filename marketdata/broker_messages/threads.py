"""In a thread of e-mails, telling the message itself from the older ones that it quotes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from mam.core.parsing import ParseError, fold, parse_date

_FROM = re.compile(r"\*?(?:de|from) ?:")
_SENT = re.compile(r"\*?(?:enviad[oa](?: em)?|sent|data|date) ?:")
_FIELD = re.compile(rf"{_FROM.pattern}|{_SENT.pattern}|\*?(?:para|to|cc|assunto|subject) ?:")
_WROTE = re.compile(r"\b(?:escreveu|wrote) ?:$")
_ADDRESS = re.compile(r"[\w.+-]{1,64}@[\w-]+(?:\.[\w-]+)+")
_DATE = re.compile(
    r"\d\d?/\d\d?/\d{4}|\d\d? (?:de )?[a-z]{3,9}\.? (?:de )?\d{4}|[a-z]{3,9} \d\d?, \d{4}"
)
_FIGURE = re.compile(r"\d[.,]\d{1,4}(?![\d./-])|\d ?%|\d(?:a|m|du) +\d")
_LONGEST_HEADER = 8


class Thread(NamedTuple):
    """The message is `lines[start:end]`. `sender` and `day` are of a header written in the text."""

    start: int
    end: int
    sender: str = ""
    day: date | None = None


def unquoted(line: str) -> str:
    return re.sub(r"^ *> ?", "", line)


def own_lines(lines: Sequence[str], may_be_forwarded: bool) -> Thread:
    """A header in the text starts the message if it was forwarded with no figure above it."""
    folded = [fold(line).lstrip("> ") for line in lines]
    ends = [i for i, line in enumerate(folded) if _WROTE.search(line) or _is_header(folded, i)]
    first, *later = *ends, len(lines)
    is_forward = may_be_forwarded and ends and _is_header(folded, first)
    if not is_forward or any(map(_FIGURE.search, folded[:first])):
        return Thread(0, first)
    header = range(first, min(first + _LONGEST_HEADER, later[0]))
    fields = [i for i in header if _FIELD.match(folded[i])]
    start = next((i for i in header if folded[i] and i not in fields), header.stop)
    address = _ADDRESS.search(folded[first])
    sender = address[0] if address else _FROM.sub("", folded[first]).strip("* ")
    sent = " ".join(folded[i] for i in fields if _SENT.match(folded[i]))
    return Thread(start, later[0], sender, _day_in(sent))


def _is_header(folded: Sequence[str], index: int) -> bool:
    below = folded[index + 1 : index + _LONGEST_HEADER]
    return bool(_FROM.match(folded[index])) and any(map(_FIELD.match, below))


def _day_in(text: str) -> date | None:
    for found in _DATE.findall(text):
        with suppress(ParseError):
            return parse_date(found.replace(".", ""))
    return None
