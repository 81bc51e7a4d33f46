"""Finds the rows of totals that people add to a table, while its cells are still untyped."""

import re
from collections.abc import Iterator

from mam.core.messages import msg
from mam.core.parsing import excerpt, fold
from mam.core.reading.kinds import Day, Number
from mam.core.reading.sheet import is_blank
from mam.core.reading.table import Table
from mam.core.reading.template import Column, Template

_HINT = re.compile("tota|soma", re.IGNORECASE)
_ALONE = re.compile(r"(?:(?:sub[- ]?|grand )?total|totais|soma)(?: geral)? ?:?")
_OF_SOMETHING = re.compile(r"(?:(?:sub[- ]?)?total|soma) d[aeo]s? .+")
# How Excel's subtotals name a group.
_OF_A_GROUP = (re.compile(r"(?:sub[- ]?)?total:? (?:- )?(.+)"), re.compile("(.+) total"))
# A name that is new here is registered, so that a total would become a fund or an asset.
_REGISTERED = ("fundo", "codigo")


def total_rows(table: Table, template: Template) -> Iterator[int]:
    """Each is named in a warning."""
    columns = [column for column in template.columns if column.name in table.present]
    words = [column for column in columns if not isinstance(column.kind, Number)]
    for column in words:
        cells = table[column.name]
        texts = [cell for cell in set(cells) if isinstance(cell, str)]
        for index in table.where(column.name, _labels(texts)):
            is_plain = column.name in _REGISTERED and _ALONE.fullmatch(fold(cells[index]))
            if is_plain or _has_only_figures(table, index, [c for c in words if c is not column]):
                cause = msg(
                    "“%(text)s” was taken for a row of totals and not read.",
                    text=excerpt(cells[index]),
                )
                table.warn(index, "", cause)
                yield index


def _labels(texts: list[str]) -> Iterator[str]:
    hinted = list(filter(_HINT.search, texts))
    names = set(map(fold, texts)) if hinted else set()
    for text in hinted:
        words = fold(text)
        is_subtotal = any((m := form.fullmatch(words)) and m[1] in names for form in _OF_A_GROUP)
        if is_subtotal or _ALONE.fullmatch(words) or _OF_SOMETHING.fullmatch(words):
            yield text


def _has_only_figures(table: Table, index: int, others: list[Column]) -> bool:
    """And so could not be read as data. An issuer or a broker may well be called Total."""
    blank = [column for column in others if is_blank(table[column.name][index] or "")]
    return any(column.required for column in blank) and all(
        column in blank or isinstance(column.kind, Day) for column in others
    )
