"""Servers that accept a connection and say nothing.

Webhooks, the identity provider, publishers and the timestamp authority have such a test beside
their others.
"""

import socket
from unittest.mock import Mock

import pytest
from celery import Celery
from django.core.mail import send_mail
from django.db import OperationalError
from django.db.utils import ConnectionHandler

from mam.core import background
from mam.core.errors import Refused
from mam.operations import health
from mam.security import rates


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        yield silent.getsockname()[1]


def test_a_silent_redis_refuses_tasks_and_stops_no_request(port, settings):
    short = dict.fromkeys(settings.REDIS_LIMITS, 0.02)
    settings.REDIS_URL = settings.CELERY_BROKER_URL = f"redis://127.0.0.1:{port}/0"
    settings.REDIS_LIMITS = short
    options = settings.CELERY_BROKER_TRANSPORT_OPTIONS
    assert short.keys() <= options.keys()
    settings.CELERY_BROKER_TRANSPORT_OPTIONS = options | short

    with Celery(set_as_current=False, fixups=[]) as app:
        app.config_from_object("django.conf:settings", namespace="CELERY")
        task = Mock(delay=lambda: app.send_task("nothing"))
        with pytest.raises(Refused, match=r"Redis did not take the task.*Timeout"):
            background._dispatch(task, ())

    assert rates.seconds_to_wait(f"silent:{port}", limit=1) == 0
    assert next(health._background()).state == health.FAILED


def test_a_silent_mail_server_is_left(port, settings):
    assert settings.EMAIL_TIMEOUT
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.EMAIL_TIMEOUT = "127.0.0.1", port, 0.02
    with pytest.raises(OSError, match="timed out"):
        send_mail("Subject", "Text", None, ["ana@example.test"])


@pytest.mark.services
def test_a_silent_postgresql_is_left(port, settings, db):
    ours = settings.DATABASES["default"]
    assert ours["OPTIONS"]["connect_timeout"]
    # The shortest that psycopg takes.
    silent = ours | {"HOST": "127.0.0.1", "PORT": port, "OPTIONS": {"connect_timeout": 2}}
    with pytest.raises(OperationalError, match="timeout"):
        ConnectionHandler({"default": silent})["default"].ensure_connection()
