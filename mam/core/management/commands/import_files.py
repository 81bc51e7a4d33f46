from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.errors import Refused
from mam.core.importing import Outcome, import_many
from mam.core.importing.service import MAX_FILE_BYTES
from mam.core.messages import msg
from mam.core.models import User
from mam.core.wording import say

# Hidden files, Excel's lock files, and what Windows and macOS leave in folders.
_CLUTTER = (".", "~$", "thumbs.db", "desktop.ini", "__macosx")


class Command(commands.Command):
    help = "Import files or folders, in any order. Each file goes in whole or not at all."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")
        parser.add_argument(
            "--date", type=commands.day_argument, help="the date of files that carry none"
        )

    def handle(self, *args: Any, paths: list[Path], date: date | None, **options: Any) -> None:
        files = [file for path in paths for file in _files_in(Path(path)) or [Path(path)]]
        sources = [(str(file), partial(_load, file)) for file in files]
        refused = 0
        for outcome in import_many(actor=User.objects.system(), sources=sources, day=date):
            refused += bool(outcome.problems)
            self._describe(outcome)
        if refused:
            raise Refused(
                msg("Files refused: %(count)s of %(total)s.", count=refused, total=len(files))
            )

    def _describe(self, outcome: Outcome) -> None:
        write = self.warn if outcome.problems else self.tell
        write(f"{outcome.name}: {say(outcome.summary)}")
        for problem in outcome.problems:
            self.warn(f"{outcome.name}: {say(problem.message)}")
        report = outcome.report
        for note in report.additions.kept:
            self.tell(f"  {say(note)}")
        for note in report.changes.kept:
            self.tell(f"  {say(msg('Changed: %(change)s', change=note))}")
        for note in report.warnings.kept:
            self.tell(f"  {say(msg('Warning: %(warning)s', warning=note))}")
        if more := report.changes.left_out + report.warnings.left_out:
            self.tell(f"  {say(msg('More changes and warnings: %(count)s.', count=more))}")


def _files_in(folder: Path) -> list[Path]:
    return list(_walk(folder)) if folder.is_dir() else []


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.lower().startswith(_CLUTTER):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _walk(path)


def _load(path: Path) -> bytes:
    if path.is_dir():
        raise Refused(msg("The folder holds no files."))
    try:
        with path.open("rb") as stream:
            # One byte past the limit is enough for the refusal.
            return stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise Refused(msg("There is no such file or folder.")) from None
    except OSError as error:
        raise Refused(msg("The file could not be read: %(cause)s", cause=error.strerror)) from None
