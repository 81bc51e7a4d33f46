"""A file as it arrived."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from itertools import islice
from typing import IO

from mam.core import limits
from mam.core.messages import Message, msg
from mam.core.parsing import ParseError, parse_date
from mam.core.reading import archives, bounds, excel, web_page, xml_workbook
from mam.core.reading.problems import BadFile, OverLimit
from mam.core.reading.sheet import HEAD_ROWS, Sheet
from mam.core.reading.text import decode, split_text, unicode_encoding

HEAD_BYTES = 8192

_MARKUP = re.compile(rb"[\xef\xbb\xbf\xfe\xff\x00\s]*[\[{<]")
_FULL_DATE = re.compile(r"(?<!\d)(\d{4}[-_.]\d\d[-_.]\d\d|\d\d[-_.]\d\d[-_.]\d{4}|\d{8})(?!\d)")
# ANBIMA's way: db250211.txt, d24nov08.xls.
_YEAR_FIRST = re.compile(r"(?<![a-z])(?:db|ms|d|m)(\d\d)(\d\d|[a-z]{3})(\d\d)(?!\d)")


@dataclass(frozen=True)
class Document:
    """`day` is the date that the sender gave, for files that carry none.

    `data` is what arrived. Where that is an archive, everything else tells of the file inside.
    """

    name: str
    data: bytes = field(repr=False)
    day: date | None = None
    # For a table with headers of its own: each one's template column, or "" if it is not read.
    mapping: Mapping[str, str] | None = None

    @cached_property
    def member(self) -> archives.PackedFile | None:
        return archives.find_member(self.name, self.data)

    @property
    def parts(self) -> "list[Document]":
        """Each file of a publication that has several, and else itself."""
        others = self.member.others if self.member else ()
        return [self, *(Document(other.name, other.read()) for other in others)]

    def open(self) -> AbstractContextManager[IO[bytes]]:
        """The content as a stream, for layouts too large to hold."""
        return self.member.open() if self.member else io.BytesIO(self.data)

    def lines(self, encoding: str) -> Iterator[str]:
        """The stream's lines, within the limits on their length and number.

        `encoding` is the publisher's, of one byte a letter. A copy saved as Unicode is read too.
        """
        with self.open() as stream:
            text = io.TextIOWrapper(stream, self._wide_encoding or encoding, errors="replace")
            read = partial(text.readline, limits.LINE_BYTES + 2)
            for number, line in enumerate(iter(read, ""), start=1):
                if len(line) > limits.LINE_BYTES + 1:
                    raise bounds.line_too_long(number)
                bounds.check_rows(number)
                if line in ("\0", "\0\n"):
                    continue
                yield line if line.isascii() else _as_utf8(line, encoding)

    @cached_property
    def _first_bytes(self) -> bytes:
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    @cached_property
    def _wide_encoding(self) -> str:
        encoding = unicode_encoding(self._first_bytes)
        return "" if encoding == "utf-8" or excel.is_workbook(self._first_bytes) else encoding

    @cached_property
    def head(self) -> bytes:
        """The first bytes, with UTF-16 turned into UTF-8 so that one signature serves both."""
        wide = self._wide_encoding
        return self._first_bytes.decode(wide, "replace").encode() if wide else self._first_bytes

    @property
    def content(self) -> bytes:
        return self.member.read() if self.member else self.data

    @cached_property
    def is_web_page(self) -> bool:
        return web_page.is_web_page(self.head) and not xml_workbook.is_xml_workbook(self.head)

    @cached_property
    def is_workbook(self) -> bool:
        """Excel's own, or a web page or XML that Excel opens as one."""
        head = self.head
        return excel.is_workbook(head) or self.is_web_page or xml_workbook.is_xml_workbook(head)

    @property
    def is_xml(self) -> bool:
        start = self.head.lstrip(b"\xef\xbb\xbf \r\n")
        return start.startswith((b"<?xml", b"<Document")) and not self.is_workbook

    @property
    def is_markup(self) -> bool:
        return bool(_MARKUP.match(self.head)) and not self.is_workbook

    @cached_property
    def text(self) -> str:
        content = self.content
        bounds.check_rows(bounds.line_breaks(content))
        # JSON and XML may come on one line.
        if not _MARKUP.match(self.head) and (row := bounds.long_line(content)):
            raise bounds.line_too_long(row)
        return decode(content)

    @cached_property
    def sheets(self) -> list[Sheet]:
        """A workbook's sheets, or a text file once for each delimiter that it might use."""
        if excel.is_workbook(self.head):
            return excel.open_workbook(self.content, len(self.data))
        if self.is_workbook:
            read = web_page.page_sheets if self.is_web_page else xml_workbook.xml_sheets
            return read(self.text)
        if self.is_xml:
            return []
        if not self.text or self.text.isspace():
            raise BadFile(msg("The file is empty."))
        if self.is_markup and bounds.long_line(self.content):
            return []
        return split_text(self.text)

    @property
    def why_no_table(self) -> Message | None:
        """What hides the rows of a file in which no layout found any."""
        if self.is_web_page and not self.sheets:
            return msg(
                "This is a web page with no table in it. If it opens in Excel, save it there as "
                ".xlsx. Otherwise download the file again."
            )
        for sheet in () if self.is_workbook or self.is_markup else self.sheets:
            try:
                list(islice(sheet.rows(), HEAD_ROWS))
            except OverLimit as refusal:
                return refusal.message
            except BadFile:
                continue
        return None

    @property
    def ends_mid_line(self) -> bool:
        return not self.is_workbook and not self.text.endswith(("\n", "\r"))

    @cached_property
    def open_line(self) -> int | None:
        """The number of a last line that no line break ends."""
        return len(re.findall(r"\r\n?|\n", self.text)) + 1 if self.ends_mid_line else None

    @property
    def day_in_name(self) -> date | None:
        name = f"{self.member.name if self.member else ''} {self.name}".lower()
        spellings = [f"{d}/{m}/{y}" for y, m, d in _YEAR_FIRST.findall(name)]
        spellings += [text.replace("_", "-") for text in _FULL_DATE.findall(name)]
        for text in spellings:
            with suppress(ParseError):
                return parse_date(text)
        return None


def _as_utf8(line: str, encoding: str) -> str:
    try:
        return line.encode(encoding).decode()
    except UnicodeError:
        return line
