from tests.committee.conftest import called_meeting, committee, open_meeting, rules  # noqa: F401
from tests.pricing.analysis.reconciliation.book import priced  # noqa: F401
