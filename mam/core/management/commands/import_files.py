from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from django.urls import reverse

from mam.core import commands, progress
from mam.core.errors import Refused
from mam.core.importing import Outcome, import_many
from mam.core.importing.bundles import unbundled
from mam.core.importing.folders import files_in, load
from mam.core.messages import msg
from mam.core.models import User
from mam.core.wording import say


class Command(commands.Command):
    help = (
        "Import files or folders, in any order. A template goes in whole or not at all. Of a "
        "publisher's file, odd rows are set aside and listed, and the rest goes in."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="files or folders")
        parser.add_argument(
            "--date", type=commands.day_argument, help="the date of files that carry none"
        )
        parser.add_argument(
            "--again",
            action="store_true",
            help="import anew a file that is already in, if a later one stands over it",
        )

    def handle(self, *args: Any, paths: list[Path], date: date | None, **options: Any) -> None:
        files = [file for path in paths for file in files_in(Path(path)) or [Path(path)]]
        sources = list(unbundled((str(file), partial(load, file)) for file in files))
        refused = 0
        outcomes = import_many(
            actor=User.objects.system(), sources=sources, day=date, again=options["again"]
        )
        state = progress.Progress()
        for _source in sources:
            with self._progress_bar(state):
                outcome = next(outcomes)
            refused += bool(outcome.problems)
            self._describe(outcome)
        if refused:
            raise Refused(
                msg("Files refused: %(count)s of %(total)s.", count=refused, total=len(sources))
            )

    @contextmanager
    def _progress_bar(self, state: progress.Progress) -> Iterator[None]:
        """Only on a terminal, and wiped before each file's result is written."""
        if not self.stderr.isatty():
            yield
            return
        from rich import progress as bars
        from rich.console import Console

        columns = (bars.BarColumn(), bars.TaskProgressColumn())
        words = bars.TextColumn("{task.description}", markup=False)
        with bars.Progress(*columns, words, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("")

            def show(state: progress.Progress) -> None:
                bar.update(task, completed=state.percent, description=say(state.words))

            with progress.watch(show, state):
                yield

    def _describe(self, outcome: Outcome) -> None:
        write = self.warn if outcome.problems else self.tell
        write(f"{outcome.name}: {say(outcome.summary)}")
        for problem in outcome.problems:
            self.warn(f"{outcome.name}: {say(problem.message)}")
        if outcome.superseded_by:
            advice = msg("To make this file count, import it with --again.")
            self.warn(f"{outcome.name}: {say(advice)}")
        report = outcome.report
        if report.mapping:
            write(f"  {say(report.mapping)}")
        if outcome.mappable:
            advice = msg(
                "To match its columns to a template, send it once at %(address)s. Files with the "
                "same headers then import by themselves.",
                address=f"{settings.MAM_BASE_URL}{reverse('files:upload')}",
            )
            self.warn(f"{outcome.name}: {say(advice)}")
        notes = [
            *report.additions.kept,
            *(msg("Changed: %(change)s", change=note) for note in report.changes.kept),
            *(msg("Warning: %(warning)s", warning=note) for note in report.cautions),
        ]
        if more := report.changes.left_out + report.warnings.left_out + report.set_aside.left_out:
            notes.append(msg("More changes and warnings: %(count)s.", count=more))
        for note in notes:
            self.tell(f"  {say(note)}")
