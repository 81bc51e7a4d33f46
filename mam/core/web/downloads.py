"""Responses that a browser saves and never runs."""

from collections.abc import Sequence

from django.http import Http404, HttpResponse
from django.utils.http import content_disposition_header

from mam.core.errors import Refused
from mam.core.exporting import FORMATS, Rows
from mam.core.messages import msg
from mam.core.models import StoredFile

_ANY_BYTES = "application/octet-stream"


def attachment(data: bytes, name: str, content_type: str = _ANY_BYTES) -> HttpResponse:
    printable = "".join(character for character in name if character.isprintable())
    disposition = content_disposition_header(True, printable)
    return HttpResponse(data, content_type, headers={"Content-Disposition": disposition})


def stored_download(file: StoredFile, name: str, content_type: str = _ANY_BYTES) -> HttpResponse:
    try:
        return attachment(file.read(), name, content_type)
    except OSError:
        raise Refused(msg("The stored file cannot be read. Tell an administrator.")) from None


def table_download(header: Sequence[str], rows: Rows, name: str, extension: str) -> HttpResponse:
    if extension not in FORMATS:
        raise Http404
    kind = FORMATS[extension]
    return attachment(kind.write(header, rows), f"{name}.{extension}", kind.content_type)
