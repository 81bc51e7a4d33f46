from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.onboarding.history_fetching import history_fetch, untried
from mam.onboarding.history_plan import Part, plan, usual_day
from marketdata.fetching.book import first_position
from marketdata.fetching.services import describe
from marketdata.models import FetchResult


class Command(commands.Command):
    help = "Fetch the past files that a new installation needs. Run it again to resume."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--date",
            type=commands.day_argument,
            help="the first day to price; default: that of the files already imported",
        )
        parser.add_argument(
            "--again", action="store_true", help="also ask for days that a publisher did not have"
        )
        parser.add_argument("--list", action="store_true", help="only say what is lacking")

    def handle(self, *args: Any, **options: Any) -> None:
        asked = options["date"] or usual_day()
        [day] = commands.days_between(asked, asked)
        failures = 0 if options["list"] else self._fetch(day, options["again"])
        parts = list(plan(day))
        self.tell(msg("What %(day)s needs:", day=day))
        for part in parts:
            self.tell(
                Message("  %(label)s: %(state)s", {"label": part.label, "state": _state(part)})
            )
        if not first_position():
            self.tell(
                msg(
                    "No positions have been imported. Fetch the history again once they are in, "
                    "for the curves and indices that they need."
                )
            )
        if failures:
            raise Refused(msg("Requests that failed: %(count)s. Run it again.", count=failures))
        if not options["list"] and any(part.is_essential and part.lacking for part in parts):
            raise Refused(msg("Some paper has no price until its index is complete."))

    def _fetch(self, day: date, again: bool) -> int:
        left = sum(len(part.asks(day) if again else untried(part, day)) for part in plan(day))
        if left:
            self.tell(msg("Requests left: about %(left)s.", left=left))
        attempts, failures = history_fetch(actor=User.objects.system(), day=day, again=again), 0
        for number, attempt in enumerate(attempts, start=1):
            self.tell(
                Message("%(number)s. %(line)s", {"number": number, "line": describe(attempt)})
            )
            self.stdout.flush()
            failures += attempt.result in (FetchResult.FAILED, FetchResult.REFUSED)
        return failures


def _state(part: Part) -> Message:
    if not part.lacking:
        return msg("Complete")
    sentences = {"gap": part.gap, "remedy": part.remedy}
    if part.cause:
        return Message("%(gap)s %(cause)s %(remedy)s", sentences | {"cause": part.cause})
    return Message("%(gap)s %(remedy)s", sentences)
