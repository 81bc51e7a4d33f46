from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.models import User
from marketdata.fetching.services import describe
from pricing.management.commands import reprice
from pricing.runs.evening import evening_day, evening_fire, stalled_runs_resume
from pricing.runs.services import run_wait


class Command(reprice.Command):
    help = "Take the inbox, fetch what is missing, and price the day once it is ready. For cron."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--date",
            type=commands.day_argument,
            help="default: the last business day whose evening has begun",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        asked = options["date"] or evening_day()
        [day] = commands.days_between(asked, asked)
        stalled_runs_resume()
        evening = evening_fire(actor=User.objects.system(), day=day)
        for line in [*map(describe, evening.attempts), *evening.notes]:
            self.tell(line)
        if evening.run:
            self.report(run_wait(evening.run))
