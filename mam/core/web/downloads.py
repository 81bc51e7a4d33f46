"""Responses that a browser saves and never runs."""

from collections.abc import Sequence

from django.http import Http404, HttpResponse
from django.utils.http import content_disposition_header

from mam.core.exporting import FORMATS, Rows


def attachment(
    data: bytes, name: str, content_type: str = "application/octet-stream"
) -> HttpResponse:
    printable = "".join(character for character in name if character.isprintable())
    disposition = content_disposition_header(True, printable)
    return HttpResponse(data, content_type, headers={"Content-Disposition": disposition})


def table_download(header: Sequence[str], rows: Rows, name: str, extension: str) -> HttpResponse:
    if extension not in FORMATS:
        raise Http404
    kind = FORMATS[extension]
    return attachment(kind.write(header, rows), f"{name}.{extension}", kind.content_type)
