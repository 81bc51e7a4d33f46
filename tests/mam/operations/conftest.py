import pytest
from django.core.files.storage import storages

from mam.operations import health


@pytest.fixture(autouse=True)
def bucket(settings, tmp_path):
    settings.DATA_DIR = tmp_path
    settings.STORAGES = settings.STORAGES | {
        "default": {"BACKEND": "tests.mam.operations.bucket.Bucket"}
    }
    health._examined_at.cache_clear()
    yield storages["default"]
    health._examined_at.cache_clear()
