import pytest

from tests.books import shared
from tests.pricing.analysis.fixes import book


@pytest.fixture
@shared
def debentures(analyst):
    book.build()
