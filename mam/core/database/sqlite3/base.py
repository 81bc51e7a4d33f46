"""SQLite, where a statement that finds another writer is tried again: see `waiting`."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any
from weakref import WeakSet

from django.db.backends.sqlite3 import base

from mam.core.database import waiting
from mam.core.database.spool import spooled


class Cursor(base.SQLiteCursorWrapper):
    # The cursors from which its connection's `iterator()` calls are reading.
    streams: WeakSet["Cursor"]
    _rest: Iterator[Any] | None = None

    def execute(self, query: str, params: Any = None) -> Any:
        try:
            return super().execute(query, params)
        except sqlite3.OperationalError as error:
            if not self._must_wait(error):
                raise
        # A connection that is still reading an older state can never write.
        for stream in self.streams - {self}:
            stream.read_ahead()
        with closing(waiting.further_tries()) as tries:
            for _ in tries:
                try:
                    return super().execute(query, params)
                except sqlite3.OperationalError as error:
                    if not self._must_wait(error) or _is_outdated(error):
                        raise
        raise waiting.DatabaseBusy("database is locked")

    def executemany(self, query: str, param_list: Any) -> Any:
        if self.connection.in_transaction:
            return super().executemany(query, param_list)
        # The wait comes first, because half of the rows could not be tried again.
        self.execute("BEGIN IMMEDIATE")
        with self.connection:
            return super().executemany(query, param_list)

    def fetchmany(self, size: int | None = 1) -> list[Any]:
        return super().fetchmany(size) if self._rest is None else list(islice(self._rest, size))

    def close(self) -> None:
        self.streams.discard(self)
        super().close()

    def read_ahead(self) -> None:
        self.streams.discard(self)
        self._rest = spooled(super().fetchmany)

    def _must_wait(self, error: sqlite3.Error) -> bool:
        is_busy = getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")
        return is_busy and not self.connection.in_transaction


def _is_outdated(error: sqlite3.Error) -> bool:
    return error.sqlite_errorcode == sqlite3.SQLITE_BUSY_SNAPSHOT


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: Any) -> Any:
        opened = super().get_new_connection(conn_params)
        # Of one try. SQLite's own wait cannot be interrupted, even by Ctrl+C.
        opened.execute("PRAGMA busy_timeout = 100")
        self._streams: WeakSet[Cursor] = WeakSet()
        return opened

    def create_cursor(self, name: str | None = None) -> Cursor:
        cursor = self.connection.cursor(factory=Cursor)
        cursor.streams = self._streams
        return cursor

    def chunked_cursor(self) -> Any:
        wrapper = self.cursor()
        self._streams.add(wrapper.cursor)
        return wrapper
