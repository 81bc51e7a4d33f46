"""The refusals of files that pass the limits."""

import zipfile

from mam.core import limits
from mam.core.messages import Message, msg
from mam.core.reading.problems import OverLimit, Problem

# zipfile cannot bound what the other methods expand to in one step.
ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# Up to this size, an archive may be packed as tightly as it likes.
ALWAYS_UNPACKED = 16 * limits.MB


def check_expansion(packed: int, unpacked: int) -> None:
    if unpacked > max(ALWAYS_UNPACKED, packed * limits.EXPANSION):
        raise OverLimit(
            msg("The file expands to more than %(times)s times its size.", times=limits.EXPANSION)
        )


def check_rows(count: int) -> None:
    if count > limits.ROWS:
        raise OverLimit(msg("The file has more than %(limit)s rows. Split it.", limit=limits.ROWS))


def check_tree(records: int, values: int) -> None:
    """For JSON or XML that is parsed whole, from a count of its punctuation."""
    check_rows(records)
    if values > limits.CELLS:
        raise too_many_cells()


def long_line(data: bytes) -> int:
    """The number of the first line that is too long, or zero."""
    start = 0
    while (end := start + limits.LINE_BYTES + 1) <= len(data):
        last = max(data.rfind(b"\n", start, end), data.rfind(b"\r", start, end))
        if last < 0:
            return line_breaks(data, start) + 1
        start = last + 1
    return 0


def line_breaks(data: bytes, end: int | None = None) -> int:
    returns, both = data.count(b"\r", 0, end), data.count(b"\r\n", 0, end)
    feeds = data.count(b"\n", 0, end)
    # CR LF is one break. In UTF-16 a zero byte separates the two, so the pairs are estimated.
    return feeds + returns - (both or min(feeds, returns))


def line_too_long(row: int) -> OverLimit:
    cause = msg("The line is longer than %(limit)s characters.", limit=limits.LINE_BYTES)
    return OverLimit([Problem(cause, row)])


def too_many_cells() -> OverLimit:
    return OverLimit(msg("The file has more than %(limit)s cells. Split it.", limit=limits.CELLS))


def too_many_columns() -> Message:
    return msg("There are more than %(limit)s columns.", limit=limits.COLUMNS)
