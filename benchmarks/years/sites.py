"""An installation that outlives a process: a database, and a data folder of the same name."""

import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import psycopg

from benchmarks.installation import process_in


class Site(NamedTuple):
    server: str
    folder: Path

    @property
    def database(self) -> str:
        return self.folder.name

    def beside(self, suffix: str) -> "Site":
        return Site(self.server, self.folder.with_name(f"{self.database}_{suffix}"))

    def exists(self) -> bool:
        return bool(self._execute(f"SELECT FROM pg_database WHERE datname = '{self.database}'"))

    def create(self) -> None:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._execute(f"CREATE DATABASE {self.database} ENCODING 'UTF8' TEMPLATE template0")

    def copy_to(self, other: "Site") -> None:
        """The database comes last, so a copy that exists is whole."""
        other.remove()
        shutil.copytree(self.folder, other.folder)
        self._execute(f"CREATE DATABASE {other.database} TEMPLATE {self.database}")

    def remove(self) -> None:
        self._execute(f"DROP DATABASE IF EXISTS {self.database} WITH (FORCE)")
        shutil.rmtree(self.folder, ignore_errors=True)

    def process(self) -> AbstractContextManager[Callable[..., Any]]:
        url = urlsplit(self.server)._replace(path=f"/{self.database}").geturl()
        return process_in(str(self.folder), DATABASE_URL=url)

    def call(self, function: str, *arguments: Any) -> Any:
        with self.process() as call:
            return call(function, *arguments)

    def _execute(self, statement: str) -> int:
        with psycopg.connect(self.server, autocommit=True) as connection:
            return max(connection.execute(statement).rowcount, 0)
