"""Publishers' JSON: a list of records, read into a table."""

import json
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

from mam.core.messages import msg
from mam.core.parsing import ParseError
from mam.core.reading import bounds
from mam.core.reading.document import Document
from mam.core.reading.kinds import Kind, Style
from mam.core.reading.problems import BadFile, Problem, no_rows
from mam.core.reading.table import Table

Record = dict[str, Any]
# Where a list of records may be wrapped: by OData, and by ANBIMA's pages.
_WRAPPERS = ("value", "content")


def json_start(document: Document) -> str:
    """The beginning of a JSON file, and nothing for any other."""
    if document.is_workbook or document.is_xml:
        return ""
    start = document.text[:20_000].lstrip()
    return start if start.startswith(("[", "{")) else ""


def has_keys(document: Document, *keys: str) -> bool:
    start = json_start(document)
    return all(f'"{key}"' in start for key in keys)


def json_content(document: Document) -> Any:
    """Numbers stay text, and so exact."""
    text = document.text
    bounds.check_tree(text.count("{") + text.count("["), text.count(","))
    try:
        return json.loads(text, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        cause = msg("The JSON is cut off or damaged. Download it again.")
        raise BadFile([Problem(cause, getattr(error, "lineno", 0))]) from None


def records_in(content: Any) -> list[Record]:
    """A list of objects, bare or wrapped, or one object alone."""
    if isinstance(content, dict):
        content = next((content[key] for key in _WRAPPERS if key in content), [content])
    if not isinstance(content, list) or not all(isinstance(row, dict) for row in content):
        raise BadFile(msg("The JSON is not a list of records."))
    return content


def json_records(document: Document) -> list[Record]:
    return records_in(json_content(document))


def json_table(
    records: Mapping[int, Record] | Iterable[tuple[int, Record]],
    fields: Mapping[str, tuple[str, Kind]],
    optional: Collection[str] = (),
) -> Table:
    """Each record comes with its place in the list. `fields` give each column's key and kind.

    A key such as `emissao.emissor.nome` leads into nested objects.
    """
    if not (placed := list(records.items() if isinstance(records, Mapping) else records)):
        raise no_rows()
    table = Table.empty(published=True)
    table.lines = [place for place, _ in placed]
    for name, (key, kind) in fields.items():
        table.titles[name], blank = key, None if name in optional else ""
        table.columns[name] = [_text_at(row, key) or blank for _, row in placed]
        table.convert(name, partial(read_filled, kind, Style(".")))
    return table


def _text_at(value: Any, path: str) -> str:
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    # JSON can spell half of a character, and a NUL, which no database stores.
    text = "" if value is None else str(value).replace("\0", "")
    return text.encode(errors="replace").decode().strip()


def read_filled(kind: Kind, style: Style, cell: Any) -> Any:
    if cell == "":
        raise ParseError(msg("A value is required."))
    return kind.read(cell, style)
