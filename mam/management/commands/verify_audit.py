import time
from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands, integrity
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.rotation import Reading
from mam.trail import checks

SHOW_EVERY_SECONDS = 5


class Command(commands.Command):
    help = "Check the audit chain, prices and stored files, and name the first thing altered."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--resume",
            action="store_true",
            help="Keep the check on record, and go on from where an interrupted one stopped.",
        )

    def handle(self, *args: Any, resume: bool = False, **options: Any) -> None:
        self.shown_at = time.monotonic()
        if resume:
            self._run_on_record()
        else:
            for result in integrity.verify(Reading(on_progress=self._show)):
                self.tell(result)

    def _run_on_record(self) -> None:
        if not (check := checks.check_open(actor=User.objects.system())):
            raise Refused(
                msg("Another check is under way, or stopped less than ten minutes ago. Try later.")
            )
        checks.check_run(check.pk, show=self._show)
        check.refresh_from_db()
        for result in check.passed:
            self.tell(Message.from_json(result))
        if check.failure:
            raise Refused(Message.from_json(check.failure))

    def _show(self, reading: Reading) -> None:
        """Only on a terminal: a scheduler would mail these lines as errors."""
        if self.stderr.isatty() and time.monotonic() - self.shown_at >= SHOW_EVERY_SECONDS:
            self.warn(reading.words)
            self.shown_at = time.monotonic()
