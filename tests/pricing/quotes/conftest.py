import pytest

from tests.pricing.quotes.book import set_up


@pytest.fixture
def book(db, tasks_run):
    set_up()
