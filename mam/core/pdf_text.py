"""The words of a PDF that someone sent, for searching."""

import logging
import time
from contextlib import suppress
from io import BytesIO
from itertools import islice

from mam.core.errors import Refused
from mam.core.messages import msg

MOST_PAGES = 300
MOST_CHARACTERS = 1_000_000
# A page's drawing commands are parsed whole. More than this is a picture, and slow to parse.
_MOST_PAGE_BYTES = 1_000_000
_PATIENCE_SECONDS = 20

# It logs each flaw that it reads past.
logging.getLogger("pypdf").setLevel(logging.CRITICAL)


def text_of(data: bytes, pages: int = MOST_PAGES) -> str:
    """Empty for a scan, or under a password. Raises `Refused` for what does not open as a PDF."""
    # Imported here, since no command and no other page needs it.
    from pypdf import PdfReader

    if b"%PDF-" not in data[:1024]:
        raise Refused(msg("It is not a PDF. Save or scan it as one."))
    try:
        reader = PdfReader(BytesIO(data))
        if reader.is_encrypted and not reader.decrypt(""):
            return ""
        wanted = list(islice(reader.pages, pages))
    except Exception as error:  # A damaged file raises errors of many kinds.
        raise Refused(msg("The PDF is damaged or cut short, and does not open.")) from error
    texts, deadline = [], time.monotonic() + _PATIENCE_SECONDS
    for page in wanted:
        with suppress(Exception):
            contents = page.get_contents()
            if contents is not None and len(contents.get_data()) <= _MOST_PAGE_BYTES:
                texts.append(page.extract_text())
        if time.monotonic() > deadline:
            break
    text = "\n".join(texts)[:MOST_CHARACTERS]
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
