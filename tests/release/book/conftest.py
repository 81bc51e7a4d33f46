import pytest
from django.db import transaction

from tests.release import book


@pytest.fixture(scope="package")
def recorded_book(django_db_setup, django_db_blocker):
    """Loaded once for these tests, which need the `django_db` mark. It is never committed."""
    with django_db_blocker.unblock(), transaction.atomic():
        book.load()
        yield book
        transaction.set_rollback(True)
