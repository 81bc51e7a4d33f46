from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.wording import say
from pricing.models import Publication
from pricing.publishing import tasks
from pricing.publishing.replay import replay_open


class Command(commands.Command):
    help = "Recompute every version of a published day from what was known then."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--date", type=commands.day_argument, help="default: every day")

    def handle(self, *args: Any, **options: Any) -> None:
        publications = Publication.objects.order_by("day", "version")
        if day := options["date"]:
            publications = publications.filter(day=day)
            if not publications:
                raise Refused(msg("%(day)s has not been published.", day=day))
        if not publications:
            raise Refused(msg("No day has been published yet."))
        if failed := sum(not self.is_reproduced(one) for one in publications):
            raise Refused(msg("Versions that were not reproduced: %(count)s.", count=failed))

    def is_reproduced(self, publication: Publication) -> bool:
        job = replay_open(actor=User.objects.system(), publication=publication)
        tasks.publication_replay(job.pk)
        job.refresh_from_db()
        which: dict[str, Any] = {"day": publication.day, "version": publication.version}
        if publication.is_withdrawn:
            self.tell(msg("%(day)s, version %(version)s was withdrawn.", **which))
        for correction in job.corrections:
            self.explain(correction, which)
        if job.succeeded and not job.difference_count:
            if job.corrections:
                return True
            self.tell(
                msg(
                    "%(day)s, version %(version)s: equal to the last digit "
                    "(assets: %(assets)s, funds: %(funds)s).",
                    assets=publication.run.asset_count,
                    funds=publication.run.fund_count,
                    **which,
                )
            )
            return True
        for cause in [job.failure] if job.failure else job.differences:
            why = Message.from_json(cause)
            self.warn(msg("%(day)s, version %(version)s: %(why)s", why=why, **which))
        if more := job.difference_count - len(job.differences):
            self.warn(msg("Further differences: %(count)s.", count=more))
        return False

    def explain(self, correction: dict[str, Any], which: dict[str, Any]) -> None:
        self.tell(
            msg(
                "%(day)s, version %(version)s: differences within the reach of a correction in "
                "engine %(engine)s: %(count)s. %(name)s",
                engine=correction["version"],
                count=correction["count"],
                name=Message.from_json(correction["name"]),
                **which,
            )
        )
        for difference in correction["differences"]:
            self.tell(f"  {say(difference)}")
        if more := correction["count"] - len(correction["differences"]):
            self.tell(f"  {say(msg('Further differences: %(count)s.', count=more))}")
