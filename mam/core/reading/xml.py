"""Large XML files, streamed record by record. No entity is ever expanded."""

from collections.abc import Collection, Iterator
from typing import NamedTuple
from xml.parsers import expat

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading import bounds
from mam.core.reading.document import Document
from mam.core.reading.problems import BadFile, Problem
from mam.core.reading.strict_xml import DEEPEST, StrictParser

CHUNK_BYTES = 1024**2
LONGEST_TEXT = 1000


class Record(NamedTuple):
    """`values` has each leaf's text under its name, and its attributes under `name@attribute`."""

    tag: str
    line: int
    values: dict[str, str]


def xml_records(document: Document, tags: Collection[str]) -> Iterator[Record]:
    """The elements with these names, whatever their namespace. They must not nest."""
    reader = _Reader(tags)
    with document.open() as stream:
        while chunk := stream.read(CHUNK_BYTES):
            yield from reader.feed(chunk)
    yield from reader.feed(b"")


class _Reader:
    def __init__(self, tags: Collection[str]) -> None:
        self.tags = tags
        self.done: list[Record] = []
        self.record: Record | None = None
        self.text = ""
        self.depth = self.count = 0
        self.strict = StrictParser()
        self.parser = parser = self.strict.parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end

    def feed(self, chunk: bytes) -> list[Record]:
        """The records that this chunk completes. An empty one ends the file."""
        try:
            self.strict.feed(chunk)
        except (expat.ExpatError, LookupError, ValueError):
            raise self._damaged() from None
        done, self.done = self.done, []
        self.count += len(done)
        bounds.check_rows(self.count)
        if self.record and len(self.record.values) > limits.COLUMNS:
            raise BadFile([Problem(bounds.too_many_columns(), self.record.line)])
        return done

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name, self.text = name.rpartition(":")[2], ""
        self.depth += 1
        if self.depth > DEEPEST:
            raise self._damaged()
        if name in self.tags:
            self.record = Record(name, self.parser.CurrentLineNumber, {})
            self.parser.CharacterDataHandler = self._add_text
        elif self.record:
            for key, value in attributes.items():
                self.record.values[f"{name}@{key}"] = value

    def _add_text(self, text: str) -> None:
        self.text = (self.text + text).lstrip()[:LONGEST_TEXT]

    def _end(self, name: str) -> None:
        self.depth -= 1
        if self.record is None:
            return
        name = name.rpartition(":")[2]
        if name == self.record.tag:
            self.done.append(self.record)
            self.record = self.parser.CharacterDataHandler = None
        elif self.text:
            self.record.values[name], self.text = self.text.rstrip(), ""

    def _damaged(self) -> BadFile:
        cause = msg("The XML is cut off or damaged here.")
        return BadFile([Problem(cause, self.parser.CurrentLineNumber)])
