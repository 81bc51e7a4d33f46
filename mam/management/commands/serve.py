import os
from argparse import ArgumentTypeError
from typing import Any

from django.core.management.base import CommandParser
from django.db import connection

from mam.core import commands
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.wording import say
from mam.operations import server

LOOPBACK = "127.0.0.1"
THREADS, MOST_PROCESSES = 8, 4


def port_argument(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 2**16):
        raise ArgumentTypeError(say(msg("A port is a number from 1 to 65535.")))
    return int(text)


def count_argument(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) <= 64):
        raise ArgumentTypeError(say(msg("Give a number from 1 to 64.")))
    return int(text)


class Command(commands.Command):
    help = "Serve the application until interrupted."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default=LOOPBACK, help="default: %(default)s")
        parser.add_argument("--port", type=port_argument, default=8000, help="default: 8000")
        parser.add_argument(
            "--processes",
            type=count_argument,
            help=f"default: 1 on SQLite, else one for each core, up to {MOST_PROCESSES}",
        )
        parser.add_argument(
            "--threads", type=count_argument, default=THREADS, help="in each; default: %(default)s"
        )

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        try:
            listener = server.listen(host, port)
        except OSError as error:
            raise Refused(
                msg(
                    "Cannot listen on %(address)s (%(cause)s). Choose another with --port.",
                    address=address,
                    cause=str(error),
                )
            ) from error
        cores = min(os.cpu_count() or 1, MOST_PROCESSES) if connection.vendor != "sqlite" else 1
        application = server.load()
        self.tell(msg("MaM is at %(url)s (Ctrl+C stops it).", url=f"http://{address}/"))
        self.stdout.flush()
        server.run(application, listener, options["processes"] or cores, options["threads"])
