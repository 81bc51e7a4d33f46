"""Files that come together: the order in which they go in, and how far along they are."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import PurePath
from typing import TypeVar

from mam.core import limits, progress
from mam.core.errors import Refused
from mam.core.importing import mappings
from mam.core.importing.layout import Layout
from mam.core.reading import Document

# A workbook is parsed whole to tell its layout. Up to this much of them waits in memory for its
# turn, which is about 50 of ANBIMA's. The others are parsed again.
KEPT_BYTES = 64 * limits.MB

# A file's name, and how to get its bytes, so that files need not all be in memory at once.
Source = tuple[str, Callable[[], bytes]]
T = TypeVar("T")


def printable(name: str) -> str:
    return "".join(c if c.isprintable() else "_" for c in name)


def document_of(name: str, data: bytes, day: date | None) -> Document:
    return Document(PurePath(printable(name)).name, data, day)


def opened_in_turn(
    files: Sequence[T], source_of: Callable[[T], Source], day: date | None
) -> Iterator[tuple[T, Document | None]]:
    """The files in their layouts' order, so that a register precedes the files that cite it.

    Each comes with its document, if that was kept.
    """
    orders, sizes = [Layout.order] * len(files), [1] * len(files)
    kept: dict[int, Document] = {}
    room = KEPT_BYTES
    for index, file in enumerate(files if len(files) > 1 else ()):
        progress.start_file(index + 1, len(files))
        orders[index], sizes[index], document = _look_at(source_of(file), day, room)
        if document:
            kept[index], room = document, room - _memory(document)
    total, done = sum(sizes), 0
    for number, index in enumerate(sorted(range(len(files)), key=orders.__getitem__), start=1):
        progress.start_file(number, len(files), done / total, sizes[index] / total)
        progress.start_stage(PurePath(printable(source_of(files[index])[0])).name, 0)
        yield files[index], kept.pop(index, None)
        done += sizes[index]


def _look_at(source: Source, day: date | None, room: int) -> tuple[int, int, Document | None]:
    """A file's order and size, and its document if it is worth keeping and fits in `room`."""
    name, load = source
    size = 1
    with suppress(Refused):
        document = document_of(name, load(), day)
        size = len(document.data) or 1
        order = mappings.interpret(document)[0].order
        # Text is quick to open again.
        return order, size, document if document.is_workbook and _memory(document) <= room else None
    return Layout.order, size, None


def _memory(document: Document) -> int:
    return len(document.data) + sum(sheet.size for sheet in document.sheets)
