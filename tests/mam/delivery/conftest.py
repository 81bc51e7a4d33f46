from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.utils import timezone

from mam.delivery import sending
from tests.books import shared
from tests.mam.delivery.receivers import Http, Smtp, serving
from tests.pricing.publishing.book import JUMP, QUIET, open_day
from tests.pricing.publishing.conftest import make_report  # noqa: F401


@pytest.fixture
@shared
def house(person, tasks_run):
    """A priced day on which Alfa may go out, and an exception holds Beta."""
    return SimpleNamespace(
        admin=person("admin", username="adao"),
        analyst=person("analyst", username="ana"),
        member=person("member", username="bia"),
        run=open_day(ALFA11=QUIET, BETA11=JUMP),
    )


@pytest.fixture
def outbox(settings, tmp_path):
    (root := tmp_path / "out").mkdir()
    settings.DELIVERY_FOLDERS = [str(root)]
    return root


@pytest.fixture
def http(settings):
    with serving(Http) as server:
        settings.WEBHOOK_HOSTS = [f"127.0.0.1:{server.port}"]
        server.url = f"http://127.0.0.1:{server.port}/precos"
        yield server


@pytest.fixture
def smtp(settings):
    with serving(Smtp) as server:
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", server.port
        yield server


@pytest.fixture
def later(time_machine):
    """`later(minutes=2)` moves the clock on, and sweeps as the schedule would."""

    def move(**span):
        time_machine.move_to(timezone.now() + timedelta(**span), tick=False)
        sending.sweep()

    return move
