from typing import Any

from django.core.management.base import CommandParser

from instruments.models import Asset
from mam.core import commands
from mam.core.messages import Message, msg
from mam.core.models import User
from pricing.models import Run
from pricing.runs.services import run_start, run_wait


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
            "--patience",
            type=float,
            default=300,
            help="seconds without progress before giving up on the workers (default: 300)",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        actor = User.objects.system()
        for day in commands.days_between(options["date"], options["until"]):
            self.report(run_wait(run_start(actor=actor, day=day), options["patience"]))

    def report(self, run: Run) -> None:
        for price in run.prices.filter(pu=None).select_related("asset").order_by("asset__code"):
            reason = Message.from_json(price.reason or {})
            self.tell(msg("No price: %(code)s. %(reason)s", code=price.asset.code, reason=reason))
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
                assets=run.asset_count,
                complete=run.complete_count,
                funds=run.fund_count,
            )
        )
