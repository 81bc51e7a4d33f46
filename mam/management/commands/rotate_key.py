from typing import Any

from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.messages import msg
from mam.core.models import User
from mam.operations import rotation


class Command(commands.Command):
    help = "Encrypt second-factor keys and webhooks' secrets under a new key. Work may go on."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--reason", required=True, help="for the audit log")
        parser.add_argument(
            "--key-is-lost", action="store_true", help="go on without what cannot be read"
        )

    def handle(self, *args: Any, reason: str, key_is_lost: bool, **options: Any) -> None:
        name, count = rotation.key_rotate(
            actor=User.objects.system(), reason=reason, key_is_lost=key_is_lost
        )
        self.tell(
            msg(
                "The encryption key is now %(name)s. Secrets moved to it: %(count)s.",
                name=name,
                count=count,
            )
        )
        if owners := rotation.unreadable():
            self.warn(rotation.to_replace(owners))
