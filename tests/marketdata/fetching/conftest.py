from datetime import datetime

import pytest
from django.utils import timezone

from mam.publishers import addresses
from tests.marketdata.fetching.stand_ins import stand_in


@pytest.fixture
def publishers(settings):
    with stand_in() as server:
        settings.FETCH_ADDRESSES = addresses({"MAM_FETCH_MIRROR": server.address})
        yield server


@pytest.fixture(autouse=True)
def inbox(settings, tmp_path):
    settings.INBOX_DIR, settings.INBOX_QUIET_SECONDS = tmp_path, 0
    return tmp_path


@pytest.fixture
def clock(monkeypatch):
    """`clock("2025-02-11 19:00")` stops the time there, in São Paulo."""

    class Stopped(datetime):
        @classmethod
        def now(cls, tz=None):
            return cls.moment.astimezone(tz)

    def stop(text):
        Stopped.moment = datetime.fromisoformat(f"{text}-03:00")
        monkeypatch.setattr(timezone, "datetime", Stopped)

    return stop
