"""Writing a file that holds secrets or evidence."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO


@contextmanager
def written_whole(path: Path) -> Iterator[IO[bytes]]:
    """`path` appears whole or not at all, and only its owner can read it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".mam-", dir=path.parent) as folder:
        draft = Path(folder, "draft")
        draft.touch(0o600)
        with draft.open("r+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    # The name must outlast a power cut too, because rows that need the file may be committed next.
    with suppress(OSError), ExitStack() as stack:
        stack.callback(os.close, parent := os.open(path.parent, os.O_RDONLY))
        os.fsync(parent)
