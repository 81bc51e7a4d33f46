from typing import Any

from mam.core import commands, integrity


class Command(commands.Command):
    help = "Check the audit chain, prices and stored files, and name the first thing altered."

    def handle(self, *args: Any, **options: Any) -> None:
        for result in integrity.verify():
            self.tell(result)
