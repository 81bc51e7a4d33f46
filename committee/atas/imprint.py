"""What an ata says of itself in its PDF keywords, so that a program can read the signed bytes."""

import re
from io import BytesIO
from typing import Any, NamedTuple

from committee.models import Ata

_KEYWORD = re.compile(r"mam-ata:([\w-]+):(\d+):([0-9a-f]{64})")


class Imprint(NamedTuple):
    code: str
    head_number: int
    head_hash: str

    @property
    def keyword(self) -> str:
        return f"mam-ata:{self.code}:{self.head_number}:{self.head_hash}"


def imprint_of(ata: Ata) -> Imprint:
    return Imprint(ata.code, ata.head_number, ata.head_hash)


def imprint_in(pdf: bytes) -> Imprint | None:
    """Read the imprint from the PDF's first revision.

    Every signature covers that revision, so no signer's tool can replace it.
    """
    from pyhanko.pdf_utils.reader import PdfFileReader

    first: Any = PdfFileReader(BytesIO(pdf)).get_historical_resolver(0).trailer_view
    try:
        found = _KEYWORD.fullmatch(str(first["/Info"]["/Keywords"]))
    except KeyError:
        return None
    return Imprint(found[1], int(found[2]), found[3]) if found else None
