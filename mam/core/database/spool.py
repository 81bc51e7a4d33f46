"""The rest of a query's rows, kept on disk so that the database need not hold them."""

import pickle
from collections.abc import Callable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, Any

ROWS_AT_ONCE = 2_000
BYTES_IN_MEMORY = 2**20


def spooled(fetch: Callable[[int], list[Any]]) -> Iterator[Any]:
    """Fetch every row now, and give them later."""
    file = SpooledTemporaryFile(BYTES_IN_MEMORY)  # noqa: SIM115
    parts = 0
    while rows := fetch(ROWS_AT_ONCE):
        pickle.dump(rows, file)
        parts += 1
    return _read(file, parts)


def _read(file: IO[bytes], parts: int) -> Iterator[Any]:
    with file:
        file.seek(0)
        for _ in range(parts):
            yield from pickle.load(file)
