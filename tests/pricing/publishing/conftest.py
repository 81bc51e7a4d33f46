import pytest

from pricing.publishing import report
from tests.books import shared


@pytest.fixture(autouse=True)
def make_report(monkeypatch):
    """Rendering takes seconds, so only the tests that call this get a report."""
    make = report.make_once
    monkeypatch.setattr(report, "make_once", lambda _: None)
    return make


@pytest.fixture
@shared
def second(person, tasks_run):
    return person("member", username="bia")
