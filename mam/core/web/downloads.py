"""Responses that a browser saves and never runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Self

from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.utils.http import content_disposition_header
from django.utils.translation import gettext

from mam.core import limits, storage
from mam.core.errors import Refused
from mam.core.exporting import FORMATS, Rows
from mam.core.messages import msg
from mam.core.models import StoredFile

_ANY_BYTES = "application/octet-stream"
# In place of an extension, it asks for an `Unwritten`.
UNWRITTEN = "rows"


@dataclass(frozen=True)
class Stamp:
    """What an export says of itself, since it leaves its page's heading and notices behind."""

    # Ends the file's name.
    suffix: str = ""
    # By their headers, cells that end every row. A table that has such a column keeps its own.
    cells: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of_day(cls, day: date) -> Self:
        return cls(f"-{day}", {gettext("Date"): day})


class Unwritten(HttpResponse):
    """One day's table, for the export of a period to join to the others."""

    def __init__(self, header: Sequence[str], rows: Rows) -> None:
        super().__init__(status=404)
        self.header, self.rows = header, rows


def attachment(data: bytes, name: str, content_type: str = _ANY_BYTES) -> HttpResponse:
    return HttpResponse(data, content_type, headers={"Content-Disposition": _saved_as(name)})


def stored_download(
    file: StoredFile, name: str, content_type: str = _ANY_BYTES
) -> HttpResponseBase:
    """Nothing is sent unless it matches its hash. A large file is sent in pieces."""
    file.require_kept()
    try:
        stream = storage.open_intact(file.path, file.sha256, name)
    except OSError:
        raise Refused(msg("The stored file cannot be read. Tell an administrator.")) from None
    if file.size <= limits.MB:
        with stream:
            return attachment(stream.read(), name, content_type)
    response = FileResponse(stream, content_type=content_type)
    response["Content-Disposition"] = _saved_as(name)
    return response


def _saved_as(name: str) -> str:
    printable = "".join(character for character in name if character.isprintable())
    return content_disposition_header(True, printable) or "attachment"


def table_download(
    header: Sequence[str], rows: Rows, name: str, extension: str, stamp: Stamp | None = None
) -> HttpResponse:
    if extension not in (*FORMATS, UNWRITTEN):
        raise Http404
    if stamp:
        added = {label: value for label, value in stamp.cells.items() if label not in header}
        header, name = [*header, *added], name + stamp.suffix
        rows = ([*row, *added.values()] for row in rows)
    if extension == UNWRITTEN:
        return Unwritten(header, rows)
    kind = FORMATS[extension]
    return attachment(kind.write(header, rows), f"{name}.{extension}", kind.content_type)
