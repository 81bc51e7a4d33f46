from argparse import ArgumentTypeError
from typing import Any

from django.core.management.base import CommandParser
from django.core.wsgi import get_wsgi_application
from django.db import connections
from waitress.server import create_server

from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.wording import say

LOOPBACK = "127.0.0.1"
THREADS = 8


def port_argument(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 2**16):
        raise ArgumentTypeError(say(msg("A port is a number from 1 to 65535.")))
    return int(text)


class Command(commands.Command):
    help = "Serve the application until interrupted."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default=LOOPBACK, help="default: %(default)s")
        parser.add_argument("--port", type=port_argument, default=8000, help="default: 8000")

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        application = get_wsgi_application()
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        try:
            server = create_server(application, listen=address, threads=THREADS, ident="MaM")
        except (OSError, ValueError) as error:
            raise Refused(
                msg(
                    "Cannot listen on %(address)s (%(cause)s). Choose another with --port.",
                    address=address,
                    cause=str(error),
                )
            ) from error
        connections.close_all()
        self.tell(msg("MaM is at %(url)s (Ctrl+C stops it).", url=f"http://{address}/"))
        self.stdout.flush()
        server.run()
