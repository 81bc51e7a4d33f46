import pytest
from django.db import connection

from mam.core import triggers


@pytest.fixture
def tamper(db):
    """Run SQL as the database's owner could, past the triggers. The test's rollback undoes it."""

    def run(*statements):
        connection.check_constraints()
        triggers.remove()
        with connection.cursor() as cursor:
            for statement in statements:
                cursor.execute(statement)

    return run
