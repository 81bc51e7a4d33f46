"""PostgreSQL, reached directly or through a pooler such as PgBouncer.

A pooler may give each transaction another session, so nothing may outlive a transaction there.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Self

from django.db.backends.postgresql import base

from mam.core.database.spool import spooled

# A pooler makes up the process id that it tells its client. On large tables, compiling a query
# takes longer than running it.
_JIT_OFF_IF_DIRECT = "SELECT set_config('jit', 'off', false) WHERE pg_backend_pid() = %s"
# Django's stubs leave out its methods.
_ServerSideCursor: Any = base.ServerSideCursor


class SpooledCursor(_ServerSideCursor):
    """Reads its rows in a transaction of its own, where Django's would stay in the session."""

    _rest: Iterator[Any]

    def execute(self, *args: Any, **options: Any) -> Self:
        with self.connection.transaction():
            super().execute(*args, **options)
            self._rest = spooled(super().fetchmany)
        return self

    def fetchmany(self, size: int = 1) -> list[Any]:
        return list(islice(self._rest, size))

    def close(self) -> None:
        # The server closed it with its transaction, and the next may be in another session.
        self._closed = True


class DatabaseWrapper(base.DatabaseWrapper):
    is_pooled = False

    def init_connection_state(self) -> None:
        super().init_connection_state()
        with self.wrap_database_errors, self.connection.cursor() as cursor:
            cursor.execute(_JIT_OFF_IF_DIRECT, [self.connection.info.backend_pid])
            self.is_pooled = cursor.fetchone() is None

    def create_cursor(self, name: str | None = None) -> Any:
        if name and self.is_pooled and self.connection.autocommit:
            return SpooledCursor(self.connection, name=name, scrollable=False)
        return super().create_cursor(name)
