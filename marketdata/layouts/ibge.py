"""The IPCA's index numbers, from table 1737 of IBGE's SIDRA."""

import re
from datetime import date
from decimal import Decimal

from mam.core.importing import register
from mam.core.messages import msg, noop
from mam.core.parsing import ParseError, excerpt
from mam.core.reading import BadFile, Document, Number, Table, Text
from mam.core.reading.json_files import has_keys, json_records, json_table
from mam.core.reading.kinds import squeeze
from mam.core.reading.outlines import Keys
from marketdata.layouts.series_files import SeriesFile

INDEX_NUMBER = "2266"
_NOT_AVAILABLE = ("...", "..", "-", "X")


@register
class Sidra(SeriesFile):
    key = "ibge_sidra"
    label = noop("IBGE's IPCA")
    description = noop("The index numbers of SIDRA's table 1737, variable 2266, as JSON.")
    outline = Keys(("V", "D1C", "D2C"))
    file_names = r"sidra"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return (3, 0) if has_keys(document, "D1C", "V") else None

    def read(self, document: Document) -> Table:
        header, *records = json_records(document) or [{}]
        # The dimensions are numbered in the order in which the address asked for them.
        keys = {squeeze(str(title)): key for key, title in header.items()}
        month, variable = keys.get("mescodigo"), keys.get("variavelcodigo", "")
        numbers = {
            place: record
            for place, record in enumerate(records, start=2)
            if record.get(variable) == INDEX_NUMBER and record.get("V") not in _NOT_AVAILABLE
        }
        if not month or not numbers:
            raise BadFile(
                msg(
                    "It has no index number of the IPCA. Ask SIDRA for table 1737 and variable "
                    "2266, with the header and the codes."
                )
            )
        table = json_table(numbers, {"data": (month, Text()), "valor": ("V", Number())})
        table.convert("data", _month)
        table.convert("valor", _without_padding)
        return self.as_series(table, ["IPCA"] * len(table))


def _month(code: str) -> date:
    if not re.fullmatch(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])", code):
        raise ParseError(msg("“%(text)s” is not a month.", text=excerpt(code)))
    return date(int(code[:4]), int(code[4:]), 1)


def _without_padding(value: Decimal) -> Decimal:
    return round(value, 2) if value == round(value, 2) else value
