from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.reading import BadFile
from mam.evidence import sample_list, services


class Command(commands.Command):
    help = "Write a period's atas, policies, prices, source files and log as one signed zip."

    def add_arguments(self, parser: CommandParser) -> None:
        what = parser.add_mutually_exclusive_group(required=True)
        what.add_argument("--date", type=commands.day_argument, help="the first day")
        what.add_argument(
            "--assets", type=Path, help="only the assets and dates of this file: codigo;data"
        )
        parser.add_argument("--until", type=commands.day_argument, help="default: that one day")
        parser.add_argument("--output", type=Path, required=True, help="a zip, or a folder for it")

    def handle(self, *args: Any, **options: Any) -> None:
        first, output, actor = options["date"], options["output"], User.objects.system()
        if options["assets"] and options["until"]:
            raise Refused(msg("--until needs the period's first day in --date."))
        if path := options["assets"]:
            pack = services.sample_request(actor=actor, items=self.items(actor, path))
        else:
            last = options["until"] or first
            pack = services.pack_request(actor=actor, first_day=first, last_day=last)
        if output.is_dir():
            output /= str(pack)
        services.pack_build(pack.pk, output)
        pack.refresh_from_db()
        if pack.failure:
            raise Refused(Message.from_json(pack.failure))
        self.tell(msg("Wrote %(path)s. SHA-256: %(hash)s", path=str(output), hash=pack.sha256))

    def items(self, actor: User, path: Path) -> list[sample_list.Item]:
        try:
            return sample_list.from_file(actor, path.name, path.read_bytes())
        except BadFile as bad:
            for problem in bad.problems:
                self.warn(problem.message)
            raise Refused(
                msg("%(name)s was refused: no pack was written.", name=path.name)
            ) from None
