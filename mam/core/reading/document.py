"""A file as it arrived."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from mam.core.messages import msg
from mam.core.parsing import ParseError, parse_date
from mam.core.reading import excel
from mam.core.reading.problems import BadFile
from mam.core.reading.sheet import Sheet
from mam.core.reading.text import decode, split_text

_FULL_DATE = re.compile(r"(?<!\d)(\d{4}[-_.]\d\d[-_.]\d\d|\d\d[-_.]\d\d[-_.]\d{4}|\d{8})(?!\d)")
# ANBIMA's way: db250211.txt, d24nov08.xls.
_YEAR_FIRST = re.compile(r"(?<![a-z])(?:db|ms|d|m)(\d\d)(\d\d|[a-z]{3})(\d\d)(?!\d)")


@dataclass(frozen=True)
class Document:
    """`day` is the date that the sender gave, for files that carry none."""

    name: str
    data: bytes = field(repr=False)
    day: date | None = None

    @property
    def is_workbook(self) -> bool:
        return excel.is_workbook(self.data)

    @cached_property
    def text(self) -> str:
        return decode(self.data)

    @cached_property
    def sheets(self) -> list[Sheet]:
        """A workbook's sheets, or a text file once for each delimiter that it might use."""
        if self.is_workbook:
            return excel.open_workbook(self.data)
        if not self.text or self.text.isspace():
            raise BadFile(msg("The file is empty."))
        return split_text(self.text)

    @property
    def ends_mid_line(self) -> bool:
        return not self.is_workbook and not self.text.endswith(("\n", "\r"))

    @property
    def day_in_name(self) -> date | None:
        name = self.name.lower()
        spellings = [f"{d}/{m}/{y}" for y, m, d in _YEAR_FIRST.findall(name)]
        spellings += [text.replace("_", "-") for text in _FULL_DATE.findall(name)]
        for text in spellings:
            with suppress(ParseError):
                return parse_date(text)
        return None
