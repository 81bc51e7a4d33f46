"""Running one measurement in a process, a database and a data folder of its own."""

import multiprocessing
import os
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Any
from urllib.parse import urlsplit

import django
import psycopg

SERVER = "postgresql://127.0.0.1/postgres"


def in_throwaway(server: str, function: str, *arguments: Any, **environment: str) -> Any:
    """Call `module:name` with Django set up on an empty database, which is dropped afterwards."""
    name = f"mam_benchmark_{uuid.uuid4().hex[:8]}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        try:
            url = urlsplit(server)._replace(path=f"/{name}").geturl()
            return in_scratch(function, *arguments, DATABASE_URL=url, **environment)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def in_scratch(function: str, *arguments: Any, **environment: str) -> Any:
    """The same in a temporary data folder, and so on SQLite unless `DATABASE_URL` is given."""
    with (
        tempfile.TemporaryDirectory(prefix="mam-benchmark-") as folder,
        process_in(folder, **environment) as call,
    ):
        return call(function, *arguments)


@contextmanager
def process_in(folder: str, **environment: str) -> Iterator[Callable[..., Any]]:
    """One process on that data folder, and a way to call `module:name` in it, again and again."""
    environment |= {"DJANGO_SETTINGS_MODULE": "mam.settings", "MAM_DATA_DIR": folder}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        yield lambda name, *arguments: process.submit(_call, environment, name, arguments).result()


def _call(environment: dict[str, str], function: str, arguments: tuple[Any, ...]) -> Any:
    # Nothing of the installation that the shell is set up for may be reached.
    for name in list(os.environ):
        if name.startswith("MAM_") or name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL"):
            del os.environ[name]
    os.environ.update(environment)
    # Standard output is for the table alone, and the workers write there too.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    django.setup()
    return resolve_name(function)(*arguments)
