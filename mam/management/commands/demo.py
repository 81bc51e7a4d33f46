import os
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import CommandParser

from mam.core import commands
from mam.core.messages import msg
from mam.demo import loading, people
from mam.demo.world import DAYS, FEWEST_DAYS
from mam.management.commands.serve import port_argument


class Command(commands.Command):
    help = "Load the demonstration, unless it is there already, and serve it on this machine."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--no-serve", action="store_true", help="only load it")
        parser.add_argument("--port", type=port_argument, default=8000, help="default: 8000")
        parser.add_argument(
            "--days",
            type=int,
            choices=range(FEWEST_DAYS, DAYS + 1),
            default=DAYS,
            metavar="N",
            help=f"business days to price, from {FEWEST_DAYS} to {DAYS}, which is the default",
        )

    def handle(self, *args: Any, no_serve: bool, port: int, **options: Any) -> None:
        loading.refuse_real_data()
        if not os.environ.get("MAM_BASE_URL"):
            # Set before loading, because the sealed atas print this address.
            settings.MAM_BASE_URL = f"http://127.0.0.1:{port}"
        call_command("migrate", verbosity=0, interactive=False)
        for doing in loading.load(length=options["days"]):
            self.tell(doing)
            self.stdout.flush()
        self.tell(
            msg(
                "The demonstration is ready. These logins have the password %(password)s:",
                password=people.PASSWORD,
            )
        )
        for user in people.logins():
            self.tell(f"  {user.username:15}{', '.join(user.role_labels)}")
        if not no_serve:
            call_command("serve", port=port, stdout=self.stdout)
