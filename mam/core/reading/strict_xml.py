"""An XML parser that takes no DOCTYPE, and so no entity, and holds no endless tag."""

from typing import NoReturn
from xml.parsers import expat

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading.problems import BadFile

LONGEST_TAG = 4 * limits.MB
DEEPEST = 100


class StrictParser:
    def __init__(self) -> None:
        self.fed = self.parsed = 0
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = _refuse_doctype

    def feed(self, chunk: bytes) -> None:
        """An empty chunk ends the file. Raises `ExpatError` where it is damaged."""
        self.parser.Parse(chunk, not chunk)
        self.fed += len(chunk)
        # Expat may put off a long tag until more has come, and then reports no place.
        if (place := self.parser.CurrentByteIndex) >= 0:
            self.parsed = place
        if self.fed - self.parsed > LONGEST_TAG:
            raise expat.ExpatError("A tag or comment does not end.")


def _refuse_doctype(*_: object) -> NoReturn:
    raise BadFile(msg("The XML has a DOCTYPE, which is not read. Send the file unchanged."))
