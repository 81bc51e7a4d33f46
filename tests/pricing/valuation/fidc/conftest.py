import pytest


@pytest.fixture(autouse=True)
def _priced_in_process(db, tasks_run):
    pass
