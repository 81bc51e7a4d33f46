from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.evidence import services


class Command(commands.Command):
    help = "Write a period's atas, policies, prices, source files and log as one signed zip."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--date", type=commands.day_argument, required=True, help="the first day"
        )
        parser.add_argument("--until", type=commands.day_argument, help="default: that one day")
        parser.add_argument("--output", type=Path, required=True, help="a zip, or a folder for it")

    def handle(self, *args: Any, **options: Any) -> None:
        first, output = options["date"], options["output"]
        pack = services.pack_request(
            actor=User.objects.system(), first_day=first, last_day=options["until"] or first
        )
        if output.is_dir():
            output /= str(pack)
        services.pack_build(pack.pk, output)
        pack.refresh_from_db()
        if pack.failure:
            raise Refused(Message.from_json(pack.failure))
        self.tell(msg("Wrote %(path)s. SHA-256: %(hash)s", path=str(output), hash=pack.sha256))
