import pytest

from tests.books import shared
from tests.pricing.quotes.book import set_up


@pytest.fixture
@shared
def book(db, tasks_run):
    set_up()
