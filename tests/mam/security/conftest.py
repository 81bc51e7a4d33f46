from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from tests.conftest import PASSWORD
from tests.pages import url


@pytest.fixture
def wait():
    """Stop the clock, and move it by the given `timedelta` arguments."""
    with time_machine.travel(datetime(2026, 3, 2, 15, tzinfo=UTC), tick=False) as clock:
        yield lambda **span: clock.shift(timedelta(**span))


def log_in(client, username="ana", password=PASSWORD, **more):
    return client.post(url("login"), {"username": username, "password": password, **more})


def is_in(client):
    return client.get(url("people:password")).status_code == 200


def actions():
    from mam.core.models import AuditEvent

    return [e.action.rpartition(".")[2] for e in AuditEvent.objects.order_by("pk")]
