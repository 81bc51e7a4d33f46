import pytest

from tests.books import shared
from tests.mam.core.conftest import tamper
from tests.pricing.market.estimates.book import set_up

__all__ = ["tamper"]


@pytest.fixture(autouse=True)
@shared
def bullets(db):
    set_up()
