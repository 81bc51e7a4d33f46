import pytest


@pytest.fixture(autouse=True)
def _stored(db, tasks_run):
    """Most tests here import or price something."""
