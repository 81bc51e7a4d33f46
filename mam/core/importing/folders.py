"""Files to import from a folder."""

from collections.abc import Iterator
from pathlib import Path

from mam.core.errors import Refused
from mam.core.importing.service import read_file
from mam.core.messages import msg

# Hidden files, Excel's lock files, and what Windows and macOS leave in folders.
_CLUTTER = (".", "~$", "thumbs.db", "desktop.ini", "__macosx")


def is_clutter(path: Path) -> bool:
    return path.name.lower().startswith(_CLUTTER)


def files_in(folder: Path) -> list[Path]:
    return list(_walk(folder)) if folder.is_dir() else []


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if is_clutter(path):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _walk(path)


def load(path: Path) -> bytes:
    if path.is_dir():
        raise Refused(msg("The folder holds no files."))
    try:
        with path.open("rb") as stream:
            return read_file(stream)
    except FileNotFoundError:
        raise Refused(msg("There is no such file or folder.")) from None
    except OSError as error:
        raise Refused(msg("The file could not be read: %(cause)s", cause=error.strerror)) from None
