from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.operations.backup import backup_write


class Command(commands.Command):
    help = "Write the database, the stored files and the keys as one archive. Work may go on."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--output", type=Path, required=True, help="a zip, or a folder for it")

    def handle(self, *args: Any, output: Path, **options: Any) -> None:
        made = backup_write(actor=User.objects.system(), output=output)
        self.tell(msg("Wrote %(path)s. SHA-256: %(hash)s", path=str(made.path), hash=made.sha256))
        if made.spoilt:
            raise Refused(
                msg(
                    "The backup has everything else, but these stored files are missing or were "
                    "altered: %(names)s",
                    names=", ".join(made.spoilt),
                )
            )
