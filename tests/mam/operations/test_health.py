import json
import logging
import socket
import sys
from types import SimpleNamespace

import pytest
from django.db.migrations.recorder import MigrationRecorder
from django.urls import reverse

from mam.core.tokens import token_create
from mam.operations import health, logs, presence

pytestmark = pytest.mark.django_db


def test_a_sound_installation_is_well(client, bucket):
    response = client.get("/health/")

    assert (response.status_code, response.json()["status"]) == (200, "ok")
    assert list(response.json()["checks"].values()) == ["ok"] * 4 + ["unused"] * 3
    assert not bucket.objects


@pytest.mark.parametrize(
    ("free", "status", "state"), [(40_000, 503, "failed"), (200 * 2**20, 200, "warning")]
)
def test_a_disk_that_is_nearly_full_is_noticed(client, monkeypatch, tmp_path, free, status, state):
    def usage(folder):
        return SimpleNamespace(free=free if folder == tmp_path else 2**40)

    monkeypatch.setattr(health.shutil, "disk_usage", usage)
    response = client.get("/health/")

    assert (response.status_code, response.json()["checks"]["storage"]) == (status, state)
    assert f"free on the disk of {tmp_path}" in str(health.examine()[2].detail)


def test_only_administrators_see_the_causes(client, bucket, person, settings):
    bucket.is_full = True
    MigrationRecorder.Migration.objects.filter(app="pricing").delete()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.REDIS_URL = f"redis://127.0.0.1:{deaf.getsockname()[1]}/0"
        response = client.get("/health/")
        client.force_login(person("admin"))
        pages = [client.get(reverse(name)).text for name in ("home", "operations:health")]

    failed = [key for key, state in response.json()["checks"].items() if state == "failed"]
    assert (response.status_code, failed) == (503, ["migrations", "storage", "redis", "workers"])
    assert "no room" not in response.text
    for page in pages:
        assert "no room" in page and "No worker is up" in page and "hunter2" not in page


def test_a_worker_with_a_data_folder_of_its_own_is_a_fault(settings, tmp_path):
    worker = presence.Process(presence.WORKER, "far", presence.setup())
    assert health._workers([worker])[0] == health.OK

    settings.DATA_DIR = tmp_path / "another"
    settings.DATA_DIR.mkdir()

    assert health._workers([worker])[0] == health.FAILED


def test_a_log_line_is_json_without_secrets(analyst, settings):
    from django.contrib.auth.tokens import default_token_generator

    _token, api = token_create(actor=analyst, name="Test", role="analyst")
    secrets = [api, default_token_generator.make_token(analyst), settings.SECRET_KEY, "hunter2"]
    text = "{} /reset/MQ/{}/ {}\npostgres://mam:{}@db/mam".format(*secrets)
    try:
        raise ValueError(text)
    except ValueError:
        record = logging.LogRecord("mam", logging.ERROR, "", 0, text, None, sys.exc_info())

    line = logs.JsonFormatter().format(record)

    assert "\n" not in line and "ValueError" in json.loads(line)["exception"]
    assert json.loads(line)["message"] == "*** /reset/MQ/***/ ***\npostgres://***@db/mam"
    assert not [one for one in secrets if one in line + logs.TextFormatter().format(record)]


def test_an_unknown_host_is_refused_plainly(client):
    assert client.get("/login/", headers={"Host": "other.example.test"}).status_code == 400


def test_a_request_id_that_is_not_plain_is_replaced(client):
    answer = client.get("/health/", headers={"X-Request-ID": 'a "quoted" id'})

    assert answer["X-Request-ID"].isalnum()
