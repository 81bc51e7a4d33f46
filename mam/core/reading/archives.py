"""The one file inside a download: a zip, a gzip, a tar or a self-extracting `.ex_`, even nested."""

import gzip
import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import PurePosixPath
from typing import IO, Any

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading import bounds
from mam.core.reading.excel import ZIP_MARK
from mam.core.reading.problems import BadFile

_ZIP_MARKS = (ZIP_MARK, b"PK\x05\x06", b"MZ")
_GZIP_MARK = b"\x1f\x8b"
_TAR_MARK = re.compile(rb".{257}ustar(?:\x0000|  \x00)", re.DOTALL)
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    EOFError,
    NotImplementedError,
    OSError,
    ValueError,
)
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_CLUTTER = re.compile(r"(^|/)(\.[^./]|~\$|__macosx/|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
# B3 packs each release of a day's report; their names agree up to the date.
_RELEASE = re.compile(r"(BVBG\.\d{3}\.\d\d_BV\d{14})\d+\.xml$")
# CVM's register is one publication in three files.
_PART = re.compile(r"(^|/)registro_(fundo|classe|subclasse)\.csv$", re.IGNORECASE)


@dataclass(frozen=True)
class PackedFile:
    """`unpack()` gives a new stream, which never holds more than `size` bytes."""

    path: str
    size: int
    unpack: Callable[[], Any]
    # The rest of a publication that has several files.
    others: tuple["PackedFile", ...] = ()

    @property
    def name(self) -> str:
        return "".join(c if c.isprintable() else "_" for c in PurePosixPath(self.path).name)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.unpack() as stream:
                yield stream
        except _DAMAGE as error:
            raise _damaged() from error

    def read(self) -> bytes:
        _check_size(self.size, limits.FILE_MB)
        with self.open() as stream:
            return stream.read(self.size + 1)


class SeveralFiles(BadFile):
    """The archive is a folder of files, which only those who take many files can use."""

    def __init__(self, members: list[PackedFile]) -> None:
        cause = msg(
            "The archive holds %(count)s files. Unpack it and send them together.",
            count=len(members),
        )
        super().__init__(cause)
        self.members = members


def find_member(name: str, data: bytes) -> PackedFile | None:
    """None if `data` is no archive. A workbook is none, though it is a zip."""
    member: PackedFile | None = None
    inner: PackedFile | None
    packed = len(data)
    for _ in range(limits.NESTING):
        if data.startswith(_GZIP_MARK):
            inner = _in_gzip(name, data, packed)
        else:
            inner = _in_tar(data, packed) if _TAR_MARK.match(data) else _in_zip(name, data, packed)
        if inner is None:
            return member
        member = inner
        _check_unpacked(packed, member.size + sum(other.size for other in member.others))
        with member.open() as stream:
            start = stream.read(tarfile.BLOCKSIZE)
        if not (start.startswith((*_ZIP_MARKS, _GZIP_MARK)) or _TAR_MARK.match(start)):
            return member
        name, data = member.name, member.read()
    raise BadFile(msg("Archives are nested more than %(limit)s deep.", limit=limits.NESTING))


def _in_gzip(name: str, data: bytes, packed: int) -> PackedFile:
    """A gzip declares no size that can be trusted, so it is unpacked once to be measured."""

    def unpack() -> gzip.GzipFile:
        return gzip.GzipFile(fileobj=io.BytesIO(data))

    size = 0
    with PackedFile(name, size, unpack).open() as stream:
        while chunk := stream.read(limits.MB):
            size += len(chunk)
            _check_unpacked(packed, size)
    return PackedFile(re.sub(r"(?i)\.t?gz$", "", name), size, unpack)


def _in_tar(data: bytes, packed: int) -> PackedFile:
    try:
        archive = tarfile.TarFile(fileobj=io.BytesIO(data))
        # Folders and clutter are entries too.
        most = 4 * limits.FILES
        entries = list(islice(archive, most + 1))
    # A chain of extended headers is read by recursion.
    except (*_DAMAGE, RecursionError, OverflowError, IndexError) as error:
        raise _damaged() from error
    if len(entries) > most:
        raise _too_many_files()
    entries = [entry for entry in entries if entry.isreg()]
    if any(entry.size < 0 or entry.issparse() for entry in entries):
        raise _damaged()
    files = [
        (e.mtime, PackedFile(e.name, e.size, partial(archive.extractfile, e))) for e in entries
    ]
    return _choose(files, packed)


def _in_zip(name: str, data: bytes, packed: int) -> PackedFile | None:
    if not data.startswith(_ZIP_MARKS):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE as error:
        # A damaged workbook, or text that starts with MZ, is for its own reader to judge.
        if name.lower().endswith((".zip", ".ex_")):
            raise _damaged() from error
        return None
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        return None
    entries = [entry for entry in archive.infolist() if entry.filename and not entry.is_dir()]
    # zipfile never reads past the declared size.
    files = [
        (e.date_time, PackedFile(e.filename, e.file_size, partial(_unzip, archive, e)))
        for e in entries
    ]
    return _choose(files, packed)


def _unzip(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    if entry.flag_bits & 1 or entry.compress_type not in bounds.ZIP_METHODS:
        raise BadFile(msg("The archive has a password or an unusual compression. Unpack it first."))
    return archive.open(entry)


def _choose(files: list[tuple[Any, PackedFile]], packed: int) -> PackedFile:
    """The one to read, given each file with its time."""
    files = [(time, member) for time, member in files if not _CLUTTER.search(member.path)]
    if not files:
        raise BadFile(msg("The archive holds no file."))
    members = [member for _, member in files]
    if len(members) <= 3 and all(_PART.search(member.path) for member in members):
        return replace(members[0], others=tuple(members[1:]))
    if len({found[1] if (found := _RELEASE.search(m.path)) else m for m in members}) > 1:
        if len(members) > limits.FILES:
            raise _too_many_files()
        _check_unpacked(packed, sum(member.size for member in members))
        raise SeveralFiles(members)
    return max(files, key=lambda file: (file[0], file[1].path))[1]


def _too_many_files() -> BadFile:
    return BadFile(
        msg("The archive holds more than %(limit)s files. Split it.", limit=limits.FILES)
    )


def _check_unpacked(packed: int, size: int) -> None:
    _check_size(size, limits.STREAMED_MB)
    bounds.check_expansion(packed, size)


def _check_size(size: int, megabytes: int) -> None:
    if size > megabytes * limits.MB:
        raise BadFile(msg("The archive expands to more than %(size)s MB.", size=megabytes))


def _damaged() -> BadFile:
    return BadFile(msg("The archive is cut off or damaged. Download it again."))
