"""A report's contents as a zip of JSON files. The same contents always give the same bytes.

Each table of details is a file of its own, so that a page reads only the one that it shows.
Sealed reports are read back through this, so a class here may gain fields only with defaults.
"""

import io
import json
import zipfile
from dataclasses import fields, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from committee.oversight.tables import Chart, Contents, Figure, Link, Section, Stat, Table
from mam.core import bulk
from mam.core.messages import Message

_SUMMARY = "report.json"
_CLASSES: dict[str, Any] = {
    one.__name__: one for one in (Chart, Contents, Figure, Link, Message, Section, Stat, Table)
}
_FIELDS = {kind: [field.name for field in fields(kind)] for kind in _CLASSES.values()}
_TEXTS: dict[str, Any] = {
    "Decimal": Decimal,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
}


@bulk.without_collection()
def pack(contents: Contents) -> bytes:
    summary = replace(contents, sections=[replace(one, details=[]) for one in contents.sections])
    parts = {_SUMMARY: summary} | {_name(table.key): table for table in contents["details"]}
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, part in parts.items():
            text = json.dumps(part, default=_to_json, ensure_ascii=False, separators=(",", ":"))
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return output.getvalue()


def summary_in(data: bytes) -> Contents:
    """Without the tables of details."""
    return _read(data, _SUMMARY)


def detail_in(data: bytes, key: str) -> Table | None:
    return _read(data, _name(key))


def _name(key: str) -> str:
    return f"rows/{key}.json"


@bulk.without_collection()
def _read(data: bytes, name: str) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if name not in archive.namelist():
            return None
        return json.loads(archive.read(name), object_hook=_from_json)


def _to_json(value: Any) -> dict[str, Any]:
    if isinstance(value, Decimal):
        return {"$Decimal": f"{value:f}"}
    if isinstance(value, date):
        return {"$datetime" if isinstance(value, datetime) else "$date": value.isoformat()}
    kind: Any = type(value)
    return {f"${kind.__name__}": {name: getattr(value, name) for name in _FIELDS[kind]}}


def _from_json(found: dict[str, Any]) -> Any:
    if len(found) != 1 or not (mark := next(iter(found))).startswith("$"):
        return found
    kind, value = mark[1:], found[mark]
    return _TEXTS[kind](value) if kind in _TEXTS else _CLASSES[kind](**value)
