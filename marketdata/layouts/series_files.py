"""What the publishers' files of index series share: they end as rows of the `indices` template."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

from mam.core.messages import msg
from mam.core.parsing import ParseError
from mam.core.reading import BadFile, Document, Problem, Table, bounds
from mam.core.reading.kinds import Kind, Style
from mam.core.reading.problems import no_rows
from marketdata.layouts.checks import ZERO
from marketdata.layouts.indices import PROJECTIONS, Indices

_MAY_BE_ZERO = ("TR", *PROJECTIONS)


class SeriesFile(Indices):
    template = None
    subject_column, keeps_odd_rows = "serie", True

    def as_series(self, table: Table, names: list[Any]) -> Table:
        """Complete and check a table that has `data` and `valor`, given each row's series."""
        table.columns = {
            "serie": names,
            "data": table["data"],
            "valor": table["valor"],
            "divulgacao": table.columns.get("divulgacao") or [None] * len(table),
        }
        for index in table.where("valor", [0]):
            if names[index] not in _MAY_BE_ZERO:
                table.refuse(index, "valor", ZERO)
        self.check(table)
        return table


def json_start(document: Document) -> str:
    """The beginning of a JSON file, and nothing for any other."""
    if document.is_workbook or document.is_xml:
        return ""
    start = document.text[:2000].lstrip()
    return start if start.startswith(("[", "{")) else ""


def json_records(document: Document) -> list[dict[str, Any]]:
    """A list of objects, bare or under OData's `value`. Numbers stay text, and so exact."""
    text = document.text
    bounds.check_tree(text.count("{") + text.count("["), text.count(","))
    try:
        content = json.loads(text, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        cause = msg("The JSON is cut off or damaged. Download it again.")
        raise BadFile([Problem(cause, getattr(error, "lineno", 0))]) from None
    records = content.get("value") if isinstance(content, dict) else content
    if not isinstance(records, list) or not all(isinstance(row, dict) for row in records):
        raise BadFile(msg("The JSON is not a list of records."))
    return records


def json_table(records: Mapping[int, dict[str, Any]], fields: dict[str, tuple[str, Kind]]) -> Table:
    """`records` are by their place in the list, and `fields` give each column's key and kind."""
    if not records:
        raise no_rows()
    table = Table.empty(published=True)
    table.lines = list(records)
    for name, (key, kind) in fields.items():
        table.titles[name] = key
        table.columns[name] = [str(row.get(key) or "").strip() for row in records.values()]
        table.convert(name, partial(read_filled, kind, Style(".")))
    return table


def read_filled(kind: Kind, style: Style, cell: Any) -> Any:
    if cell == "":
        raise ParseError(msg("A value is required."))
    return kind.read(cell, style)
