"""What a publisher's file is expected to look like, set beside what came."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Self

from mam.core.messages import Message, msg
from mam.core.parsing import excerpt
from mam.core.reading.document import Document
from mam.core.reading.kinds import squeeze
from mam.core.reading.matching import find_header
from mam.core.reading.sheet import text_of
from mam.core.reading.template import Template

# How much of a file is looked at, and how much of it is quoted.
_BYTES, _LINES, _QUOTED = 8 * 1024**2, 50, 700
_ELEMENT = re.compile(r"<(?:\w{1,40}:)?([A-Za-z][\w.-]{0,60})")
_KEY = re.compile(r'"([^"\\\n]{1,60})"\s{0,9}:')
_PAGE = re.compile(r"<(?:!doctype html|html|body)\b", re.IGNORECASE)
_PAGE_TITLE = re.compile(r"<title[^>]{0,99}>([^<]{1,200})", re.IGNORECASE)


class Outline(ABC):
    @property
    @abstractmethod
    def words(self) -> Message: ...

    @abstractmethod
    def is_met_by(self, document: Document) -> bool: ...

    def lacking_in(self, document: Document) -> list[str]:
        return []


@dataclass(frozen=True)
class _Named(Outline):
    names: tuple[str, ...]

    def is_met_by(self, document: Document) -> bool:
        return not self.lacking_in(document)


@dataclass(frozen=True)
class Titles(_Named):
    """A table's columns, or the labels in a sheet. A `template` also knows their other names."""

    template: Template | None = None

    @classmethod
    def of(cls, template: Template) -> Self:
        needed = (c for c in template.columns if c.required and c.name != template.day_column)
        return cls(tuple(column.title for column in needed), template)

    @property
    def words(self) -> Message:
        return msg("a table with the columns %(names)s", names=_joined(self.names))

    def lacking_in(self, document: Document) -> list[str]:
        if document.is_markup:
            # Banco Central's services give the same names as CSV or as JSON.
            return Keys(self.names).lacking_in(document)
        rows = [titles for sheet in document.sheets for titles in sheet.head_titles]
        if self.template is None:
            found = {squeeze(title) for titles in rows for title in titles}
            return [name for name in self.names if squeeze(name) not in found]
        by_title = self.template.by_title
        headers = [header.present for header in self.template.headers(document)] or [
            max(
                ({c.name for t in row if (c := by_title.get(squeeze(t)))} for row in rows),
                key=len,
                default=set(),
            )
        ]
        present = set.intersection(*headers)
        return [name for name in self.names if self.template.column(name).name not in present]


@dataclass(frozen=True)
class Keys(_Named):
    @property
    def words(self) -> Message:
        return msg("JSON with the keys %(names)s", names=_joined(self.names))

    def lacking_in(self, document: Document) -> list[str]:
        found = set(_KEY.findall(_start(document)))
        return [name for name in self.names if name not in found]


@dataclass(frozen=True)
class Elements(_Named):
    @property
    def words(self) -> Message:
        return msg("XML with the elements %(names)s", names=_joined(self.names))

    def lacking_in(self, document: Document) -> list[str]:
        found = set(_ELEMENT.findall(_start(document)))
        return [name for name in self.names if name not in found]


@dataclass(frozen=True)
class Lines(Outline):
    """Records with no titles, most of which match `pattern` from their start to their end."""

    pattern: str
    example: str

    @property
    def words(self) -> Message:
        return _lines_like(self.example)

    def is_met_by(self, document: Document) -> bool:
        lines = _lines(document)
        # In a short file, a header and a trailer must not outvote the records.
        records = lines[1:-1] or lines[-1:]
        return 2 * sum(bool(re.fullmatch(f"(?:{self.pattern}) *", one)) for one in records) > len(
            records
        )


def contrast(outline: Outline, document: Document) -> Message:
    both = msg(
        "Expected %(expected)s. What came is %(came)s.",
        expected=outline.words,
        came=_what_came(document, as_lines=isinstance(outline, Lines)),
    )
    lacking = outline.lacking_in(document)
    if lacking and isinstance(outline, _Named) and len(lacking) < len(outline.names):
        return msg("%(contrast)s It lacks %(names)s.", contrast=both, names=_joined(lacking))
    return both


def _what_came(document: Document, as_lines: bool) -> Message:
    text = "" if document.is_workbook else _start(document)
    if document.is_markup and _PAGE.search(text[:2000]):
        title = found[1] if (found := _PAGE_TITLE.search(text)) else re.sub("<[^<>]*>", " ", text)
        return msg("a web page, “%(text)s”", text=excerpt(" ".join(title.split()), 120))
    if document.is_markup and (elements := _ELEMENT.findall(text)) and not text.count("{", 0, 9):
        return Elements(tuple(elements)).words
    if document.is_markup and (keys := _KEY.findall(text)):
        return Keys(tuple(keys)).words
    if not as_lines and (header := find_header(document)):
        return Titles(tuple(header.samples)).words
    lines = _lines(document) or [""]
    return _lines_like(lines[len(lines) // 2] if as_lines else lines[0])


def _start(document: Document) -> str:
    """For names, which are ASCII in any encoding. UTF-16 has a NUL beside each."""
    with document.open() as stream:
        return stream.read(_BYTES).replace(b"\0", b"").decode(errors="replace")


def _lines(document: Document) -> list[str]:
    if document.is_workbook:
        rows = (row for sheet in document.sheets for _, row in sheet.head)
        return [";".join(map(text_of, row)) for row in islice(rows, _LINES)]
    if document.is_markup:
        return _start(document).splitlines()[:_LINES]
    lines = (line.rstrip("\r\n\x1a").lstrip("\ufeff") for line in document.lines("latin-1"))
    return list(islice(filter(str.strip, lines), _LINES))


def _lines_like(line: str) -> Message:
    shown = "".join(c if c.isprintable() else " " for c in line[:250])
    return msg("lines like “%(text)s” (%(count)s characters)", text=shown, count=len(line))


def _joined(names: Iterable[str]) -> str:
    text = ", ".join(dict.fromkeys(names))
    return text if len(text) <= _QUOTED else f"{text[:_QUOTED]}…"
