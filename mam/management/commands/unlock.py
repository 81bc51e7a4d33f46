from typing import Any

from django.core.management.base import CommandParser

from mam.core import accounts, commands, lockout
from mam.core.messages import msg
from mam.core.models import User
from mam.security import second_factor


class Command(commands.Command):
    help = "Unlock an account, for when no administrator can log in to do it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username", help="whose account it is")
        parser.add_argument("--reason", required=True, help="for the audit log")
        parser.add_argument(
            "--second-factor", action="store_true", help="remove the second factor instead"
        )

    def handle(self, *args: Any, username: str, reason: str, **options: Any) -> None:
        service = second_factor.remove if options["second_factor"] else lockout.person_unlock
        service(actor=User.objects.system(), person=accounts.person_named(username), reason=reason)
        self.tell(msg("Saved."))
