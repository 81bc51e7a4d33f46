"""The one file inside a download: a zip, a zip of zips, or a self-extracting `.ex_`."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading import bounds
from mam.core.reading.excel import ZIP_MARK
from mam.core.reading.problems import BadFile

_EMPTY_ZIP_MARK = b"PK\x05\x06"
_PROGRAM_MARK = b"MZ"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_CLUTTER = re.compile(r"(^|/)(\.[^./]|__macosx/|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
# B3 packs each release of a day's report; their names agree up to the date.
_RELEASE = re.compile(r"(BVBG\.\d{3}\.\d\d_BV\d{14})\d+\.xml$")


@dataclass(frozen=True)
class Member:
    archive: zipfile.ZipFile
    entry: zipfile.ZipInfo

    @property
    def name(self) -> str:
        name = PurePosixPath(self.entry.filename).name
        return "".join(c if c.isprintable() else "_" for c in name)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.archive.open(self.entry) as stream:
                yield stream
        except _DAMAGE as error:
            raise _damaged() from error

    def read(self) -> bytes:
        _check_size(self.entry, limits.FILE_MB)
        with self.open() as stream:
            return stream.read(self.entry.file_size + 1)


def find_member(name: str, data: bytes) -> Member | None:
    """None if `data` is no archive. A workbook is none, though it is a zip."""
    member, packed = None, len(data)
    for _ in range(limits.NESTING):
        archive = _open(name, data)
        if archive is None:
            return member
        member = Member(archive, _choose(archive))
        bounds.check_expansion(packed, member.entry.file_size)
        with member.open() as stream:
            if not _may_be_archive(stream.read(4)):
                return member
        name, data = member.name, member.read()
    raise BadFile(msg("Archives are nested more than %(limit)s deep.", limit=limits.NESTING))


def _may_be_archive(start: bytes) -> bool:
    return start.startswith((ZIP_MARK, _EMPTY_ZIP_MARK, _PROGRAM_MARK))


def _open(name: str, data: bytes) -> zipfile.ZipFile | None:
    if not _may_be_archive(data):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE as error:
        # A damaged workbook, or text that starts with MZ, is for its own reader to judge.
        if name.lower().endswith((".zip", ".ex_")):
            raise _damaged() from error
        return None
    return None if _WORKBOOK_PARTS.intersection(archive.namelist()) else archive


def _choose(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    entries = [
        entry
        for entry in archive.infolist()
        if entry.filename and not entry.is_dir() and not _CLUTTER.search(entry.filename)
    ]
    if not entries:
        raise BadFile(msg("The archive holds no file."))
    reports = {found[1] if (found := _RELEASE.search(e.filename)) else e for e in entries}
    if len(reports) > 1:
        cause = msg(
            "The archive holds %(count)s files. Unpack it and send them together.",
            count=len(entries),
        )
        raise BadFile(cause)
    entry = max(entries, key=lambda entry: (entry.date_time, entry.filename))
    if entry.flag_bits & 1 or entry.compress_type not in bounds.ZIP_METHODS:
        raise BadFile(msg("The archive has a password or an unusual compression. Unpack it first."))
    _check_size(entry, limits.STREAMED_MB)
    return entry


def _check_size(entry: zipfile.ZipInfo, megabytes: int) -> None:
    """Checking the declared size is enough, because zipfile never reads past it."""
    if entry.file_size > megabytes * limits.MB:
        raise BadFile(msg("The archive expands to more than %(size)s MB.", size=megabytes))


def _damaged() -> BadFile:
    return BadFile(msg("The archive is cut off or damaged. Download it again."))
