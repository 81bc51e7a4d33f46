"""Named locks, held to the end of the transaction."""

import zlib

from django.db import connection


def hold(name: str) -> None:
    """Wait for whoever holds `name`. On SQLite, every transaction already excludes the others."""
    if not connection.in_atomic_block:
        raise RuntimeError("A lock needs a transaction.")
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(name.encode())])
