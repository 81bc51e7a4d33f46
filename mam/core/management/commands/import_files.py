from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.errors import Refused
from mam.core.importing import Outcome, import_many
from mam.core.importing.folders import files_in, load
from mam.core.messages import msg
from mam.core.models import User
from mam.core.wording import say


class Command(commands.Command):
    help = "Import files or folders, in any order. Each file goes in whole or not at all."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")
        parser.add_argument(
            "--date", type=commands.day_argument, help="the date of files that carry none"
        )

    def handle(self, *args: Any, paths: list[Path], date: date | None, **options: Any) -> None:
        files = [file for path in paths for file in files_in(Path(path)) or [Path(path)]]
        sources = [(str(file), partial(load, file)) for file in files]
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
