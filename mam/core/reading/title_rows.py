"""A sheet's first rows as possible headers, worked out once for all the templates that ask."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple
from weakref import WeakKeyDictionary

from mam.core.reading.kinds import squeeze
from mam.core.reading.sheet import Merge, Row, Sheet, is_blank, text_of


class TitleRow(NamedTuple):
    number: int
    titles: list[str]
    # Each title squeezed, as templates look them up.
    keys: list[str]


class Stack(NamedTuple):
    """A header that merged cells spread over several rows, from `head[index]` down to `number`."""

    index_in_head: int
    number: int
    # For each column, the ways to read its title, the fullest first. Each is a title and its key.
    readings: list[list[tuple[str, str]]]
    # The columns whose titles are merged downwards.
    tall: list[int]

    @property
    def lowest_titles(self) -> list[str]:
        return [own[2][0] for own in self.readings]


# A header of more rows than this is none.
TALLEST = 3

_stacks: WeakKeyDictionary[Sheet, list[Stack]] = WeakKeyDictionary()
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


def stacks(sheet: Sheet) -> list[Stack]:
    if sheet not in _stacks:
        _stacks[sheet] = list(_find_stacks(sheet)) if sheet.merges else []
    return _stacks[sheet]


def _find_stacks(sheet: Sheet) -> Iterator[Stack]:
    words = {
        number: titles
        for (number, row), titles in zip(sheet.head, sheet.head_titles, strict=True)
        if all(isinstance(cell, str) for cell in row)
    }
    merges = [m for m in sheet.merges if m.top in words and any(words[m.top][m.left : m.left + 1])]
    for index, (number, row) in enumerate(sheet.head):
        tall = [m for m in merges if m.top == number < m.bottom < number + TALLEST]
        groups = [m for m in merges if m.bottom == number - 1 and m.right > m.left]
        last = max((merge.bottom for merge in tall), default=number)
        band = [n for n, _ in sheet.head[index : index + TALLEST] if n <= last]
        if (tall or groups) and all(n in words for n in band):
            shown = [_spread(words, [m for m in merges if m.top == n], words[n]) for n in band]
            above = _spread(words, groups, [""] * len(row))
            typed = zip_longest(*(words[n] for n in band), fillvalue="")
            # A title merged over two columns, with nothing under it, is the first one's.
            readings = [
                _readings(*texts) if any(own) else _readings("")
                for own, texts in zip(typed, zip_longest(above, *shown, fillvalue=""), strict=True)
            ]
            yield Stack(index, last, readings, [merge.left for merge in tall])


def _spread(words: dict[int, list[str]], merges: list[Merge], titles: list[str]) -> list[str]:
    """The titles, with each of these merges' texts in all of its columns."""
    spread = titles.copy()
    for merge in merges[: len(titles)]:
        for place in range(merge.left, min(merge.right + 1, len(titles))):
            spread[place] = words[merge.top][merge.left]
    return spread


def _readings(group: str, *texts: str) -> list[tuple[str, str]]:
    """`Taxa` over `Compra` is taxa_compra, and `Emissor` over `CNPJ` is cnpj_emissor."""
    own = list(filter(None, texts))
    parts = [group, *own] if group and len(own) == 1 else own
    titles = [" ".join(parts), " ".join(reversed(parts)), *reversed(own), " ".join(own)]
    return [(title, squeeze(title)) for title in titles]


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
