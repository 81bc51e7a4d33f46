from getpass import getpass
from typing import Any

from django.contrib.auth.forms import SetPasswordForm
from django.core.management.base import CommandError, CommandParser

from mam.core import accounts, commands
from mam.core.messages import msg
from mam.core.models import User


class Command(commands.Command):
    """It takes the place of Django's, which would leave nothing in the audit log."""

    help = "Set a person's password."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username", help="whose password it is")

    def handle(self, *args: Any, username: str, **options: Any) -> None:
        person = accounts.person_named(username)
        form = SetPasswordForm(person)
        typed = {name: getpass(f"{field.label}: ") for name, field in form.fields.items()}
        if errors := SetPasswordForm(person, typed).errors:
            raise CommandError(" ".join(str(one) for field in errors.values() for one in field))
        password = typed["new_password1"]
        accounts.password_set(actor=User.objects.system(), person=person, password=password)
        self.tell(msg("The password was changed."))
