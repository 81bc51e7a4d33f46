from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.operations import passphrases
from mam.operations.backup import backup_write


class Command(commands.Command):
    help = "Write the database, the stored files and the keys as one archive. Work may go on."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--output", type=Path, required=True, help="a zip, or a folder for it")
        parser.add_argument(
            "--encrypt", action="store_true", help="ask for a passphrase, if none is given"
        )
        passphrases.add_argument(parser)

    def handle(self, *args: Any, output: Path, **options: Any) -> None:
        file, passphrase = options["passphrase_file"], None
        if options["encrypt"] or passphrases.is_given(file):
            passphrase = passphrases.read(file, is_new=True)
        made = backup_write(actor=User.objects.system(), output=output, passphrase=passphrase)
        self.tell(msg("Wrote %(path)s. SHA-256: %(hash)s", path=str(made.path), hash=made.sha256))
        if made.spoilt:
            raise Refused(
                msg(
                    "The backup has everything else, but these stored files are missing or were "
                    "altered: %(names)s",
                    names=", ".join(made.spoilt),
                )
            )
