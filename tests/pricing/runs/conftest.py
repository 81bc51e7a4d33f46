import pytest

from tests.books import shared
from tests.pricing.runs.week import fill


@pytest.fixture
@shared
def week(db):
    fill()
