"""An encrypted backup: the archive cut into parts, each an age file, inside a plain zip.

The passphrase opens `key.age`, and that key opens the parts. With parts, any place in the archive
can be read without holding all of it in memory or writing a clear copy.
"""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, cast

import pyrage
from django.views.decorators.debug import sensitive_variables

from mam.core.errors import Refused
from mam.core.messages import msg

KEY = "key.age"
PART_BYTES = 8 * 1024**2


@sensitive_variables()
@contextmanager
def writing(stream: IO[bytes], passphrase: str) -> Iterator[IO[bytes]]:
    """What is written to the result reaches `stream` encrypted."""
    identity = pyrage.x25519.Identity.generate()
    with zipfile.ZipFile(stream, "w") as outer:
        outer.writestr(KEY, pyrage.passphrase.encrypt(f"{identity}\n".encode(), passphrase))
        parts = _Writer(outer, identity.to_public())
        yield cast(IO[bytes], parts)
        parts.finish()


@sensitive_variables()
def opened(path: Path, stream: IO[bytes], passphrase: Callable[[], str]) -> IO[bytes]:
    """The archive inside `stream`, or `stream` itself if it is not encrypted."""
    outer = zipfile.ZipFile(stream)
    if KEY not in outer.namelist():
        return stream
    try:
        key = pyrage.passphrase.decrypt(outer.read(KEY), passphrase())
    except pyrage.DecryptError as error:
        raise Refused(
            msg(
                "The passphrase does not open %(path)s (%(cause)s). Nothing was restored.",
                path=str(path),
                cause=str(error),
            )
        ) from None
    return io.BufferedReader(_Reader(outer, pyrage.x25519.Identity.from_str(key.decode().strip())))


def _part_name(number: int) -> str:
    return f"part-{number:07}.age"


class _Writer(io.RawIOBase):
    def __init__(self, outer: zipfile.ZipFile, recipient: Any) -> None:
        self.outer, self.recipient = outer, recipient
        self.waiting, self.count = bytearray(), 0

    def write(self, data: Any) -> int:
        self.waiting += data
        while len(self.waiting) > PART_BYTES:
            self._write_part()
        return len(data)

    def finish(self) -> None:
        self._write_part()

    def _write_part(self) -> None:
        part = pyrage.encrypt(bytes(self.waiting[:PART_BYTES]), [self.recipient])
        self.outer.writestr(_part_name(self.count), part)
        del self.waiting[:PART_BYTES]
        self.count += 1


class _Reader(io.RawIOBase):
    """Parts that were dropped or swapped are found by the hashes in the archive's manifest."""

    def __init__(self, outer: zipfile.ZipFile, identity: Any) -> None:
        self.outer, self.identity = outer, identity
        self.number, self.part, self.position = -1, b"", 0
        last = len(outer.namelist()) - 2
        self.part_bytes = len(self._part(0))
        self.size = last * self.part_bytes + len(self._part(last))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if (position := offset + (0, self.position, self.size)[whence]) < 0:
            raise OSError("Before the start of the archive.")
        self.position = position
        return position

    def readinto(self, buffer: Any) -> int:
        if self.position >= self.size:
            return 0
        number, start = divmod(self.position, self.part_bytes)
        data = self._part(number)[start : start + len(buffer)]
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)

    def _part(self, number: int) -> bytes:
        if number != self.number:
            try:
                self.part = pyrage.decrypt(self.outer.read(_part_name(number)), [self.identity])
            except pyrage.DecryptError as error:
                raise zipfile.BadZipFile from error
            self.number = number
        return self.part
