import os
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from mam.core import commands
from mam.core.messages import msg
from mam.delivery.selectors import has_destination
from mam.operations import archive, passphrases
from mam.operations.restore import backup_restore


class Command(commands.Command):
    help = "Fill an empty installation from a backup, made on either database."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("path", type=Path, metavar="PATH", help="the zip that backup wrote")
        passphrases.add_argument(parser)

    def handle(self, *args: Any, path: Path, **options: Any) -> None:
        manifest, secret = backup_restore(
            path, lambda: passphrases.read(options["passphrase_file"])
        )
        self.tell(
            msg(
                "Restored the backup of %(day)s at %(hour)s, with %(count)s stored files. "
                "Now run verify_audit and replay.",
                day=timezone.localdate(manifest.made_at),
                hour=f"{timezone.localtime(manifest.made_at):%H:%M}",
                count=len(manifest.under(archive.FILES)),
            )
        )
        if has_destination():
            self.warn(
                msg("Deliveries are paused. Resume each destination once you know what it has.")
            )
        if (os.environ.get("MAM_SECRET_KEY") or secret) != secret:
            self.warn(
                msg("MAM_SECRET_KEY is not the backup's secret. Unset it to use the restored one.")
            )
