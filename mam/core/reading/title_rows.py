"""A sheet's first rows as possible headers, worked out once for all the templates that ask."""

from itertools import zip_longest
from typing import NamedTuple
from weakref import WeakKeyDictionary

from mam.core.reading.kinds import squeeze
from mam.core.reading.sheet import Row, Sheet, is_blank, text_of


class TitleRow(NamedTuple):
    number: int
    titles: list[str]
    # Each title squeezed, as templates look them up.
    keys: list[str]


_known: WeakKeyDictionary[Sheet, dict[bool, list[TitleRow]]] = WeakKeyDictionary()


def title_rows(sheet: Sheet, *, published: bool) -> list[TitleRow]:
    """One for each row of the head. A publisher's header may go on in the row below."""
    if sheet not in _known:
        head = sheet.head
        alone = [
            _title_row(number, titles)
            for (number, _), titles in zip(head, sheet.head_titles, strict=True)
        ]
        joined = [
            _title_row(number, _join(above.titles, row)) if _is_subheader(row) else above
            for above, (number, row) in zip(alone, head[1:], strict=False)
        ]
        _known[sheet] = {False: alone, True: joined + alone[-1:]}
    return _known[sheet][published]


def _title_row(number: int, titles: list[str]) -> TitleRow:
    return TitleRow(number, titles, list(map(squeeze, titles)))


def _is_subheader(row: Row) -> bool:
    texts = [cell for cell in row if not is_blank(cell)]
    return is_blank(row[0]) and all(isinstance(t, str) and t.strip()[0].isalpha() for t in texts)


def _join(titles: list[str], below: Row) -> list[str]:
    """`Intervalo` merged over `Min.` and `Máx.` gives `Intervalo Min.` and `Intervalo Máx.`."""
    joined, group = [], ""
    for title, part in zip_longest(titles, map(text_of, below), fillvalue=""):
        group = title or group
        joined.append(f"{group} {part}" if part else title)
    return joined
