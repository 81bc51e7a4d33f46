from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.management.base import CommandParser
from django.db import Error

from instruments.models import Asset
from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.wording import say
from pricing.models import CatchUp, Outcome, Run
from pricing.models.horizon import against_day
from pricing.runs import catch_ups
from pricing.runs.services import run_start, run_wait

# Up to this many assets that have no price and that no fund holds are listed. More are counted.
LISTED = 200


class Command(commands.Command):
    help = "Price every live asset, value every fund, and wait for the end."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--date", type=commands.day_argument, required=True, help="the first day"
        )
        parser.add_argument(
            "--until", type=commands.day_argument, help="also each business day up to this one"
        )
        parser.add_argument(
            "--catch-up",
            action="store_true",
            help="leave out the days that are up to date, are published or have no files",
        )
        parser.add_argument(
            "--patience",
            type=float,
            default=300,
            help="seconds without progress before giving up on the workers (default: 300)",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        actor, first, last = User.objects.system(), options["date"], options["until"]
        if why := against_day(last or first):
            self.warn(
                msg(
                    "Warning: %(why)s Such a day is priced, but no page opens on it and nobody can "
                    "publish it.",
                    why=why,
                )
            )
        if last or options["catch_up"]:
            days = commands.days_between(first, last or first)
            self.price_period(actor, days, not options["catch_up"], options["patience"])
        else:
            self.report(run_wait(run_start(actor=actor, day=first), options["patience"]))

    def price_period(self, actor: User, days: list[date], every: bool, patience: float) -> None:
        job = catch_ups.catch_up_open(
            actor=actor,
            days=days,
            by_command=True,
            fresh=every,
            published=every,
            without_files=every,
        )
        try:
            for run in catch_ups.go_on(job.pk, waits=True, patience=patience):
                self.report(run)
        except BaseException as error:
            cause = (
                error.message if isinstance(error, Refused) else msg("The command was cut short.")
            )
            with suppress(Error):
                catch_ups.fail(job.pk, cause)
            raise
        job.refresh_from_db()
        self.report_period(job)

    def report_period(self, job: CatchUp) -> None:
        for outcome, days in job.days_by_outcome.items():
            if outcome == Outcome.NO_FILES:
                self.tell(f"{outcome.label}: {', '.join(map(say, days))}.")
            elif outcome != Outcome.PRICED:
                self.tell(f"{outcome.label}: {len(days)}.")
        if job.stopped_by:
            who, day = str(job.stopped_by), job.days_left[0]
            raise Refused(msg("%(who)s stopped it at %(day)s.", who=who, day=day))
        if job.failure:
            raise Refused(Message.from_json(job.failure))

    def report(self, run: Run) -> None:
        self.report_unpriced(run)
        for value in run.fund_values.filter(net_assets=None).select_related("fund"):
            self.tell(
                msg(
                    "Incomplete: %(fund)s. %(code)s: %(reason)s",
                    fund=str(value.fund),
                    code=str(Asset.objects.filter(pk=value.problems[0][0]).first() or "FIDC"),
                    reason=Message.from_json(value.problems[0][1]),
                )
            )
        self.tell(
            msg(
                "%(day)s: %(priced)s of %(assets)s assets priced, "
                "%(complete)s of %(funds)s funds complete.",
                day=run.day,
                priced=run.priced_count,
                assets=run.book_count,
                complete=run.complete_count,
                funds=run.fund_count,
            )
        )
        self.stdout.flush()

    def report_unpriced(self, run: Run) -> None:
        unpriced = run.prices.filter(pu=None).order_by("asset__code")
        lots = run.lots.filter(portfolio__in=run.fund_values.values("portfolio"))
        others = unpriced.exclude(asset__in=lots.values("asset")).count()
        if others > LISTED:
            unpriced = unpriced.filter(asset__in=lots.values("asset"))
        for code, reason in unpriced.values_list("asset__code", "reason"):
            cause = Message.from_json(reason or {})
            self.tell(msg("No price: %(code)s. %(reason)s", code=code, reason=cause))
        if others > LISTED:
            text = msg(
                "No price, and held by no fund: %(count)s assets. `export prices` has the reasons.",
                count=Decimal(others),
            )
            self.tell(text)
