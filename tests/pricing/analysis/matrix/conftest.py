import pytest

from tests.books import shared
from tests.made_up import DAY, approve, load, use_sources
from tests.pricing.market.credit.book import bullet, curve, flat_curve, issuer_id


@pytest.fixture
@shared
def banks(db):
    """A fund with R$ 1 million of face value at Alfa for a year, and 2 million at Beta for two.

    Alfa has a row of its own, and Beta takes that of its bucket.
    """
    flat_curve()
    use_sources(bank=["consensus", "spread_curve"])
    bullet("A1", 252, issued=DAY, emissor="Banco Alfa")
    bullet("B1", 504, issued=DAY, emissor="Banco Beta")
    load(
        f"fundo;data;codigo;quantidade\nFundo Fictício;{DAY};A1;1000\nFundo Fictício;{DAY};B1;2000"
    )
    approve(curve({252: "0.8", 504: "1"}, bucket="", issuer=issuer_id("Banco Alfa")))
    approve(curve({252: "1", 504: "1.2"}))
