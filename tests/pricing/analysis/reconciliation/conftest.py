from tests.pricing.analysis.reconciliation.book import priced  # noqa: F401
