"""What SND's two files have in common."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.utils import timezone

from mam.core.importing import Layout
from mam.core.parsing import Mark, ParseError, fold, parse_date
from mam.core.reading import Document, Number, Table, read_table
from mam.core.reading.kinds import Style
from mam.core.reading.sheet import Cell, text_of

_GENERATED = re.compile(r"gerado em (\S+)")


@dataclass(frozen=True)
class Marked(Number):
    """SND writes some columns with a decimal point and others with a comma, in the same row."""

    mark: Mark = ","

    def read(self, cell: Cell, style: Style) -> Any:
        return super().read(cell, Style(self.mark))


class SndLayout(Layout):
    """A picture of the day on which it was downloaded, which its title gives."""

    def read(self, document: Document) -> Table:
        assert self.template
        table = read_table(document, self.template)
        day = _day_in_title(document) or document.day or timezone.localdate()
        table.columns["data"] = [day] * len(table)
        self.check(table)
        return table

    def day(self, table: Table) -> date:
        return table["data"][0]


def _day_in_title(document: Document) -> date | None:
    for sheet in document.sheets:
        for _, row in sheet.head:
            if found := _GENERATED.search(fold(" ".join(map(text_of, row)))):
                with suppress(ParseError):
                    return parse_date(found[1])
    return None
