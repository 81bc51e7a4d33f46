"""Delimited text, in the encodings that publishers and spreadsheets write."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading import bounds
from mam.core.reading.problems import BadFile, OverLimit, Problem
from mam.core.reading.sheet import Row, Sheet

DELIMITERS = ";\t@|,"
SNIFF_CHARACTERS = 20_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(r'\s*"?sep=([^\r\n])', re.IGNORECASE)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Bytes that spell no word in Windows-1252.
_OTHER_CODE_PAGE = re.compile(
    rb"[A-Za-z][\x80-\x84\x86-\x90\x9c\xa1-\xa4\xc6]+[A-Za-z]"  # accents of DOS or Macintosh
    rb"|\xc3[\xa1-\xb5]"  # UTF-8 with a stray byte
    rb"|[\xa1-\xff]{4}"  # another alphabet
)


def decode(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252."""
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeDecodeError:
        # Line by line, since files pasted together mix the two.
        lines = data.splitlines(keepends=True)
        text = "".join(_decode_line(line, row) for row, line in enumerate(lines, start=1))
    text = text.replace("\ufeff", "").replace("\u200b", "").removesuffix("\x1a")
    # B3's trades of 2022 end with one. More would be the padding of a download that failed.
    body = text.rstrip("\r\n")
    if body.endswith("\0"):
        text = body[:-1] + text[len(body) :]
    if _BINARY.search(text):
        raise _not_text()
    return text


def _not_text() -> BadFile:
    return BadFile(msg("This is neither a text file nor an Excel workbook, or it is damaged."))


def unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) > len(start) // 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def _decode_line(line: bytes, row: int) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        if _BINARY.search(line.decode("latin-1")):
            raise _not_text() from None
    text = line.decode("cp1252", errors="replace")
    if "\ufffd" in text or _OTHER_CODE_PAGE.search(line):
        cause = msg("The accents are in an unknown encoding. Save the file as CSV UTF-8.")
        raise BadFile([Problem(cause, row)])
    return text


def split_text(text: str) -> list[Sheet]:
    """The text split in each way that might be right; the header found then decides."""
    start = text[:SNIFF_CHARACTERS]
    if declared := _DECLARED.match(start):
        delimiters = [declared[1]]
    else:
        delimiters = [d for d in DELIMITERS if d == ";" or d in start]
    # Bytes are shared by every reader; a StringIO would copy the text at four bytes a letter.
    data = text.encode()
    return [Sheet(partial(_rows, data, delimiter), delimiter=delimiter) for delimiter in delimiters]


def _rows(data: bytes, delimiter: str) -> Iterator[tuple[int, Row]]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if len(row) > limits.COLUMNS and any(row[limits.COLUMNS :]):
                raise OverLimit([Problem(bounds.too_many_columns(), number)])
            spans_lines = reader.line_num > number
            if spans_lines and any(_swallowed_rows(cell, delimiter, len(row)) for cell in row):
                raise _open_quote(number)
            del row[limits.COLUMNS :]
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise _open_quote(number) from None


def _swallowed_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether an unclosed quote took in the next rows: the cell's later lines look like rows."""
    return any(line.count(delimiter) >= max(width - 1, 1) for line in cell.split("\n")[1:])


def _open_quote(row: int) -> BadFile:
    cause = msg("A quotation mark opens here and is not closed, or a cell is far too long.")
    return BadFile([Problem(cause, row)])
