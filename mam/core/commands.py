"""The base of our commands: status 1 and a plain cause, never a traceback."""

from argparse import ArgumentTypeError
from datetime import date
from typing import Any, NoReturn

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError, InterfaceError, connection
from django.db.migrations.executor import MigrationExecutor

from mam.core import background
from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.database.waiting import DatabaseBusy
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.parsing import parse_date
from mam.core.wording import say


def day_argument(text: str) -> date:
    """An argparse type for `2025-02-11` or `11/02/2025`."""
    try:
        return parse_date(text)
    except Refused as error:
        raise ArgumentTypeError(say(error.message)) from None


def days_between(first: date, last: date | None) -> list[date]:
    """What `--date` and `--until` name: that one day, or the business days of the period."""
    if last is None:
        return [first]
    inside = FIRST_DAY < first <= last < LAST_DAY
    if days := inside and CURRENT.calendar(last).business_days(first, last):
        return days
    raise Refused(
        msg("There is no business day from %(first)s to %(last)s.", first=first, last=last)
    )


class Command(BaseCommand):
    needs_database = True
    # They would load every page, and with them libraries that most commands never use.
    requires_system_checks: list[str] | tuple[str, ...] = ()

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)

        def refuse(message: str) -> NoReturn:
            # argparse would exit with 2, and schedulers are promised 0 or 1.
            if parser.called_from_command_line:
                parser.exit(1, f"{parser.prog}: {message}\n")
            raise CommandError(message)

        parser.error = refuse  # type: ignore[method-assign]
        return parser

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            if self.needs_database:
                _require_migrated()
            with background.inline():
                return super().execute(*args, **options)
        except (Refused, DatabaseBusy) as error:
            raise CommandError(say(error.message)) from error
        except (DatabaseError, InterfaceError) as error:
            cause = msg("The database failed: %(cause)s", cause=str(error).strip())
            raise CommandError(say(cause)) from error
        except OSError as error:
            raise CommandError(str(error)) from error

    def tell(self, message: Message | str) -> None:
        self.stdout.write(say(message))

    def warn(self, message: Message | str) -> None:
        self.stderr.write(say(message))


def _require_migrated() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Refused(msg("The database is not set up for this version. Run the migrate command."))
