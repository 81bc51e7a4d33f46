from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from marketdata.fetching.feeds import FEEDS
from marketdata.fetching.services import describe, fetch_missing


class Command(commands.Command):
    help = "Fetch the public files that a day or a period lacks, and the index history up to it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--date", type=commands.day_argument, required=True, help="the first day"
        )
        parser.add_argument(
            "--until", type=commands.day_argument, help="also each business day up to this one"
        )
        parser.add_argument("--only", nargs="+", choices=FEEDS, default=(), help="just these feeds")

    def handle(self, *args: Any, **options: Any) -> None:
        days = commands.days_between(options["date"], options["until"] or options["date"])
        attempts, failures = fetch_missing(
            actor=User.objects.system(), days=days, only=options["only"]
        )
        unknown = [key for key in options["only"] if not FEEDS[key].address]
        for key in unknown:
            text = msg(
                "%(feed)s has no public address. Import its files, or give one in %(variable)s.",
                feed=key,
                variable=f"MAM_FETCH_URL_{key.upper()}",
            )
            self.warn(text)
        for attempt in attempts:
            (self.tell if attempt.batch else self.warn)(describe(attempt))
        if failures:
            raise Refused(
                msg(
                    "Requests that failed: %(count)s of %(total)s.",
                    count=failures,
                    total=len(attempts),
                )
            )
        if not attempts and not unknown:
            self.tell(msg("Nothing was missing."))
