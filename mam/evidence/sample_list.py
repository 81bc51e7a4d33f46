"""Reading an auditor's list of assets and dates. One fault refuses all of it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from django.utils import timezone

from instruments.codes import assets_called
from instruments.own_codes import ambiguous
from mam.core.calendars import FIRST_DAY
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.parsing import excerpt, fold, parse_date
from mam.core.reading import BadFile, Column, Day, Document, Problem, Template, Text, read_table
from mam.core.visibility import require_day

MOST_ITEMS = 2000
TEMPLATE = Template(
    (
        Column("codigo", Text(), required=True, aliases=("ativo", "isin", "asset", "code")),
        Column("data", Day(), required=True, aliases=("data_base", "date")),
    ),
    is_selective=True,
)
_GAP = r"[\s;,]+"


class Item(NamedTuple):
    day: date
    # The asset's own, whichever of its codes was given.
    code: str


def from_file(viewer: User, name: str, data: bytes) -> list[Item]:
    table = read_table(Document(name, data), TEMPLATE)
    table.raise_problems()
    rows = enumerate(zip(table.lines, table["codigo"], table["data"], strict=True))
    return _items(viewer, [(*row, table.sheet_of(index)) for index, row in rows], [])


def from_text(viewer: User, text: str) -> list[Item]:
    """A code and a date on each line, in either order, with or without a header."""
    rows, problems = [], []
    for number, line in enumerate(text.splitlines(), 1):
        if not (line := line.strip(" \t;,")) or (number == 1 and _is_header(line)):
            continue
        if found := next(_readings(line), None):
            rows.append((number, *found, ""))
        else:
            cause = msg("“%(text)s” is not a code and a date.", text=excerpt(line))
            problems.append(Problem(cause, number))
    return _items(viewer, rows, problems)


def _is_header(line: str) -> bool:
    return not re.search(r"\d", line) and bool(re.search(r"\bdat[ae]\b", fold(line)))


def _readings(line: str) -> Iterator[tuple[str, date]]:
    """The last word is tried first, since a federal bond's code ends in a date of its own."""
    for pattern in (
        rf"(?P<code>.+?){_GAP}(?P<day>[^\s;,]+)",
        rf"(?P<day>[^\s;,]+){_GAP}(?P<code>.+)",
    ):
        if found := re.fullmatch(pattern, line[:200]):
            with suppress(Refused):
                yield found["code"], parse_date(found["day"])


def _items(
    viewer: User, rows: list[tuple[int, str, date, str]], problems: list[Problem]
) -> list[Item]:
    if len(rows) > MOST_ITEMS:
        raise BadFile(msg("Ask for at most %(most)s assets and dates at a time.", most=MOST_ITEMS))
    items = set()
    for number, text, day, sheet in rows:
        column = "codigo"
        try:
            code, column = _own_code(text), "data"
            items.add(Item(_past(require_day(viewer, day)), code))
        except Refused as fault:
            problems.append(Problem(fault.message, number, column, sheet))
    if problems or not items:
        raise BadFile(problems or msg("The list has no asset."))
    return sorted(items)


def _own_code(text: str) -> str:
    codes = list(assets_called(text).order_by("code").values_list("code", flat=True))
    if not codes:
        raise Refused(msg("No asset has the code %(code)s.", code=excerpt(text)))
    if len(codes) > 1:
        raise Refused(ambiguous(text, *codes[:2]))
    return codes[0]


def _past(day: date) -> date:
    if day > timezone.localdate():
        raise Refused(msg("%(day)s has not come yet.", day=day))
    if day.year <= FIRST_DAY.year:
        raise Refused(msg("%(day)s is outside the calendar.", day=day))
    return day
