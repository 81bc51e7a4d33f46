from pathlib import Path

import pytest
from hypothesis import settings as hypothesis_settings

hypothesis_settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None
)
hypothesis_settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The publishers' real files, which are read in place and never copied here."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the reference files in ../shared/data are absent")
    return SHARED_DATA
