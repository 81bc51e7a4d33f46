"""Reads `stored_format.toml`, which says what each digest covers whatever Python calls it."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple


class StoredColumn(NamedTuple):
    # What digests call it.
    name: str
    # What Python calls it today.
    field: str
    # Its text when it holds nothing.
    blank: str | None


class StoredTable(NamedTuple):
    # What digests call it.
    name: str
    # The label of its model today.
    model: str
    columns: tuple[StoredColumn, ...]
    # The foreign key to the observation that its rows belong to, unless it is one itself.
    part_of: str = ""


@cache
def stored_tables(section: str) -> dict[str, StoredTable]:
    """By the label of today's model, the tables of `batches` or of `runs`."""
    written = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    tables = (stored_table(name, entry) for name, entry in written[section].items())
    return {table.model: table for table in tables}


def stored_table(name: str, entry: dict[str, Any]) -> StoredTable:
    renamed, columns = entry.get("renamed", {}), []
    for word in " ".join(entry["columns"].values()).split():
        column, has_blank, blank = word.partition("=")
        columns.append(
            StoredColumn(column, renamed.get(column, column), blank if has_blank else None)
        )
    return StoredTable(name, entry.get("model", name), tuple(columns), entry.get("part_of", ""))
