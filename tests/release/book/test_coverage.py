"""The recorded book leaves out no product, source, style or kind of policy."""

import pytest

from instruments.products import INDEXES, PRODUCTS
from pricing.models import Policy
from pricing.policies.content import all_kinds
from pricing.policies.kinds.methodology import house_style
from pricing.policies.styles import STYLE_LABELS
from pricing.sources import all_sources
from pricing.valuation.valuer import price_papers
from tests.release.book import recording

pytestmark = pytest.mark.django_db
BOOK = "tests/release/book"


@pytest.fixture(scope="module")
def priced():
    """The recorded figures of each asset that got a price, under each methodology."""
    _, recorded = recording.read()
    return [one for results in recorded.values() for one in results.values() if "pu" in one]


def test_every_product_is_priced(priced):
    missing = PRODUCTS.keys() - {figures.get("product") for figures in priced}
    assert not missing, (
        f"No asset of {sorted(missing)} has a price. Add one, with the data that its source reads, "
        f"to the module of its subject in {BOOK}/, and run `make record`."
    )


def test_every_index_is_priced(priced):
    missing = set(INDEXES) - {figures.get("index") for figures in priced}
    assert not missing, (
        f"No paper that follows {sorted(missing)} has a price. Add one to {BOOK}/credit.py, "
        "and its series and curve to market.py."
    )


def test_every_source_prices_an_asset(priced):
    missing = all_sources().keys() - {figures["source"] for figures in priced} - {"unapproved"}
    assert not missing, (
        f"{sorted(missing)} priced nothing. Add an asset that no earlier source prices, with its "
        f"data, to the module of its subject in {BOOK}/. If no house style reaches the source, "
        "also name it in CUSTOM_WATERFALLS, in policies.py. Then run `make record`."
    )


def test_a_kind_with_no_method_is_passed_over(recorded_book):
    inputs = recorded_book.methodologies()["pmr"]
    prices = price_papers(inputs, list(inputs.of_products("OUTRO").values()))
    passed = {key for price in prices if price.pu is None for key, *_ in price.passed_over}
    assert "unapproved" in passed, (
        f"Keep an asset of the type OUTRO whose kind has no approved method in {BOOK}/equities.py."
    )


def test_every_style_is_a_methodology(recorded_book):
    used = [inputs.methodology for inputs in recorded_book.methodologies().values()]
    missing = [style for style in STYLE_LABELS if house_style(style) not in used]
    assert not missing, f"Add the styles {missing} to variants(), in {BOOK}/policies.py."


def test_every_kind_of_policy_that_affects_prices_is_in_force(recorded_book):
    in_force = Policy.objects.filter(pk__in=recorded_book.methodologies()["pmr"].policy_ids)
    kinds = {key for key, kind in all_kinds().items() if kind.affects_prices}
    missing = kinds - set(in_force.values_list("kind", flat=True))
    assert not missing, (
        f"No policy of {sorted(missing)} is in force. Add one that changes a price or a fund's "
        f"value to store(), in {BOOK}/policies.py."
    )
