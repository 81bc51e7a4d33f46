"""Measures an .xlsx before it is loaded.

Calamine lays a sheet out as a full rectangle, and copies a shared text into each cell that uses
it. A small file can so ask for any amount of memory, and the process dies when it is denied.
"""

import zipfile
from collections.abc import Callable

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading import bounds
from mam.core.reading.problems import OverLimit, Problem
from mam.core.reading.strict_xml import StrictParser

# A sheet of up to this many cells is small however few are filled.
ALWAYS_FITS = 2_000_000
CELLS_FOR_EACH_FILLED = 20
# About what a cell takes in memory.
CELL_BYTES = 50
# The parts that describe a workbook, which are parsed whole.
LARGEST_DESCRIPTION = 32 * limits.MB
DESCRIPTIONS = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml", "_rels/.rels")


def column_index(reference: str) -> int:
    index = 0
    for letter in reference.rstrip("0123456789")[:8].upper():
        index = index * 26 + ord(letter) - 64
    return index - 1


def check_package(archive: zipfile.ZipFile, packed: int) -> None:
    entries = archive.infolist()
    unpacked = sum(entry.file_size for entry in entries)
    if unpacked > limits.WORKBOOK_MB * limits.MB:
        raise _too_large()
    bounds.check_expansion(packed, unpacked)
    if len({_plain_name(entry) for entry in entries}) < len(entries):
        raise zipfile.BadZipFile("Calamine might read a part other than the one measured.")
    for entry in entries:
        if entry.compress_type not in bounds.ZIP_METHODS:
            raise zipfile.BadZipFile("An unusual compression.")
        if _plain_name(entry) in DESCRIPTIONS:
            if entry.file_size > LARGEST_DESCRIPTION:
                raise _too_large()
            _scan(archive, entry)


def check_sheets(archive: zipfile.ZipFile, parts: dict[str, str]) -> dict[str, int]:
    """Roughly the bytes that each sheet will take. `parts` names the member that holds each."""
    texts = _SharedTexts()
    for entry in archive.infolist():
        if _plain_name(entry).endswith("sharedstrings.xml"):
            _scan(archive, entry, texts.start, texts.add)
    extent = _Extent(texts.lengths)
    # Several sheets may name one part, and each is loaded.
    extent.spend(sum(archive.getinfo(part).file_size for part in parts.values()))
    sizes = {}
    for name, part in parts.items():
        room = extent.room
        extent.begin_sheet(name)
        _scan(archive, archive.getinfo(part), extent.start, extent.add)
        extent.end_sheet()
        cells = extent.height * extent.width * CELL_BYTES
        sizes[name] = max(cells, archive.getinfo(part).file_size) + room - extent.room
    return sizes


class _SharedTexts:
    def __init__(self) -> None:
        self.lengths: list[int] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name.rpartition(":")[2] == "si":
            self.lengths.append(0)
            if len(self.lengths) > limits.CELLS:
                raise bounds.too_many_cells()

    def add(self, text: str) -> None:
        if self.lengths:
            self.lengths[-1] += len(text)


class _Extent:
    """Only cells with a value count: a format laid over empty ones costs nothing."""

    def __init__(self, text_lengths: list[int]) -> None:
        self.text_lengths = text_lengths
        self.room = limits.WORKBOOK_MB * limits.MB
        self.earlier_cells = self.earlier_filled = 0

    def begin_sheet(self, name: str) -> None:
        self.sheet, self.reference, self.farthest = name, "", (0, 0)
        self.row = self.steps = self.height = self.width = self.filled = 0
        self.shared = self.wants_index = False
        self.columns: dict[str, int] = {}

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2] if ":" in name else name
        if tag == "c":
            # A cell with no address of its own stands next to the one before.
            if "r" in attributes:
                self.reference, self.steps = attributes["r"], 0
            else:
                self.steps += 1
            self.shared = attributes.get("t") == "s"
        elif tag in ("v", "is"):
            self.wants_index = self.shared
            self._fill()
        elif tag == "row":
            self.row = int(attributes.get("r", self.row + 1))
            self.reference, self.steps = "", 0

    def add(self, text: str) -> None:
        if self.wants_index:
            self.wants_index = False
            self.spend(self.text_lengths[int(text)])

    def spend(self, size: int) -> None:
        self.room -= size
        if self.room < 0:
            raise _too_large()

    def _fill(self) -> None:
        letters = self.reference.rstrip("0123456789")
        if letters not in self.columns:
            self.columns[letters] = column_index(letters) + 1
        row = max(int(self.reference[len(letters) :] or 0), self.row)
        column = self.columns[letters] + self.steps
        self.filled += 1
        if row > self.height or column > self.width:
            self.height, self.width = max(row, self.height), max(column, self.width)
            self.farthest = row, column
        if self.filled > limits.CELLS:
            raise bounds.too_many_cells()

    def end_sheet(self) -> None:
        self.earlier_cells += self.height * self.width
        self.earlier_filled += self.filled
        if self.earlier_cells > max(ALWAYS_FITS, self.earlier_filled * CELLS_FOR_EACH_FILLED):
            cause = msg(
                "The sheet reaches %(rows)s rows by %(columns)s columns, and is mostly empty. "
                "Delete the stray cells far from the table, or save it as CSV.",
                rows=self.height,
                columns=self.width,
            )
            raise OverLimit([Problem(cause, self.farthest[0], sheet=self.sheet)])
        if self.earlier_cells > limits.CELLS:
            raise bounds.too_many_cells()
        if self.width > limits.COLUMNS:
            raise OverLimit([Problem(bounds.too_many_columns(), sheet=self.sheet)])


def _scan(
    archive: zipfile.ZipFile,
    entry: zipfile.ZipInfo,
    start: Callable[[str, dict[str, str]], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    strict = StrictParser()
    strict.parser.StartElementHandler, strict.parser.CharacterDataHandler = start, text
    with archive.open(entry) as stream:
        while chunk := stream.read(limits.MB):
            strict.feed(chunk)
    strict.feed(b"")


def _plain_name(entry: zipfile.ZipInfo) -> str:
    return entry.filename.lower().replace("\\", "/")


def _too_large() -> OverLimit:
    return OverLimit(msg("The workbook is too large once unpacked. Save it as CSV."))
