"""Secrets at rest, a missing key, and rotation. The upgrade is in `tests/release`."""

from concurrent.futures import ThreadPoolExecutor
from io import StringIO
from threading import Event

import pytest
from django.apps import apps
from django.contrib.sessions.models import Session
from django.core.management import CommandError, call_command
from django.db import connections, transaction

from mam.core import encryption, lockout
from mam.core.errors import NotAllowed
from mam.core.models import User
from mam.delivery import secret
from mam.delivery.models import Destination
from mam.operations import health, logs, presence, rotation, tables
from mam.security import second_factor
from tests.mam.security.conftest import actions, is_in
from tests.mam.security.test_second_factor import OWN, app_code, enter, set_up, shown_key

OLD, NEW = "o" * 32, "n" * 32


@pytest.fixture(autouse=True)
def folder(settings, tmp_path):
    settings.DATA_DIR = tmp_path
    return tmp_path / encryption.FOLDER


def stored_secrets(client, wait):
    """A phone's key, its recovery codes, and a webhook's two secrets, the newest first."""
    key, codes = set_up(client)
    hook = Destination(name="Custodiante", channel="webhook", tables=[])
    made = [secret.renew(hook), secret.renew(hook)]
    hook.save()
    wait(seconds=60)
    return key, codes, made[::-1]


def work(key, made):
    return is_in(enter(app_code(key))) and secret.in_use(Destination.objects.get()) == made


def rotate(*flags):
    call_command("rotate_key", *flags, reason="Yearly", stdout=(out := StringIO()), stderr=out)
    return out.getvalue()


def state():
    return health._part("encryption", health._encryption).state


def test_the_database_holds_no_secret_in_the_clear(analyst_client, wait, folder):
    offered = shown_key(analyst_client)
    assert offered.hex() not in str([one.get_decoded() for one in Session.objects.all()])
    key, _, made = stored_secrets(analyst_client, wait)

    everything = str([list(t._base_manager.values()) for t in tables.tables_of(apps).values()])
    [file] = folder.iterdir()
    for clear in (key.hex(), file.read_text(), *(one[6:-1] for one in made)):
        assert clear not in everything
    assert (key, file.stat().st_mode & 0o777) == (offered, 0o600)
    assert work(key, made) and state() == health.OK


@pytest.mark.parametrize("is_wrong", [False, True])
def test_without_its_key_a_second_factor_stays_on(
    is_wrong, analyst, analyst_client, client, person, wait, folder, settings
):
    key, codes, made = stored_secrets(analyst_client, wait)
    [file] = folder.iterdir()
    right = file.read_text()
    file.unlink()
    if is_wrong:
        file.write_text(OLD)
        settings.ENCRYPTION_KEYS = [NEW]

    refused = enter(app_code(key))
    assert f"{file.stem} is missing or wrong" in refused.answer.text and not is_in(refused)
    assert second_factor.is_enabled(analyst) and not lockout.safeguard_of(analyst).failures
    assert is_in(enter(codes[0])) and state() == health.FAILED
    client.force_login(person("admin"))
    assert "is missing or wrong" in client.get(OWN).text
    with pytest.raises(CommandError, match="nothing was changed: Custodiante, ana"):
        rotate()

    settings.ENCRYPTION_KEYS = [*settings.ENCRYPTION_KEYS, right]
    assert work(key, made) and state() == health.OK


def test_an_interrupted_rotation_breaks_nothing_and_is_run_again(
    analyst, analyst_client, wait, folder, monkeypatch
):
    key, _, made = stored_secrets(analyst_client, wait)
    with pytest.raises(NotAllowed):
        rotation.key_rotate(actor=analyst, reason="Yearly")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(rotation, "_move_destinations", lambda: 1 / 0)
        rotate()
    assert work(key, made) and state() == health.WARNING
    earlier = list(folder.iterdir())

    assert "moved to it: 3" in rotate()

    assert actions()[-2:] == ["key_changed", "secrets_moved"]
    for file in earlier:
        file.unlink()
    wait(seconds=60)
    assert work(key, made) and state() == health.OK


def test_hosts_take_a_new_key_one_at_a_time(analyst_client, wait, folder, settings, monkeypatch):
    settings.ENCRYPTION_KEYS = [OLD]
    key, _, made = stored_secrets(analyst_client, wait)
    behind = presence.Process(presence.WORKER, "far", presence.setup(), encryption.in_variable())
    with pytest.raises(CommandError, match="already in use"):
        rotate()

    settings.ENCRYPTION_KEYS = [NEW, OLD]
    # Until the rotation, a host that has the new key writes what the others can read.
    assert encryption.key_of(encryption.encrypt("x")) in behind.keys
    settings.REDIS_URL = "unused"
    monkeypatch.setattr(rotation, "_workers", lambda: [behind])
    with pytest.raises(CommandError, match="worker on far lacks"):
        rotate()
    settings.REDIS_URL = ""
    rotate()

    settings.ENCRYPTION_KEYS = [NEW]
    assert work(key, made) and not folder.exists()
    assert health._part("workers", lambda: health._workers([behind])).state == health.FAILED
    assert logs.hidden(f"key {NEW}") == "key ***"


def test_after_a_key_is_lost_each_secret_is_replaced(analyst, analyst_client, wait, folder):
    key, *_ = stored_secrets(analyst_client, wait)
    next(folder.iterdir()).unlink()

    assert "cannot be read: Custodiante, ana" in rotate("--key-is-lost")

    assert not is_in(enter(app_code(key))) and state() == health.WARNING
    second_factor.remove(actor=User.objects.system(), person=analyst, reason="Lost key")
    made = secret.renew(hook := Destination.objects.get())
    hook.save()
    assert secret.in_use(hook) == [made] and state() == health.OK


@pytest.mark.services
@pytest.mark.django_db(transaction=True)
def test_a_second_factor_set_up_during_a_rotation_gets_the_new_key(analyst, monkeypatch):
    encryption.encrypt("The first key is made.")
    is_waiting, key, real = Event(), second_factor.new_key(), lockout.held

    def held(person):
        if person == analyst:
            is_waiting.set()
        return real(person)

    def rotate_elsewhere():
        rotate()
        connections.close_all()

    # Without the audit log's lock, which would make the rotation wait before it began.
    with ThreadPoolExecutor() as elsewhere, transaction.atomic():
        guard = real(analyst)
        guard.totp_key = encryption.encrypt(key)
        guard.save()
        monkeypatch.setattr(lockout, "held", held)
        rotating = elsewhere.submit(rotate_elsewhere)
        assert is_waiting.wait(30)
    rotating.result()

    stored = lockout.safeguard_of(analyst).totp_key
    assert stored != guard.totp_key and encryption.key_of(stored) == encryption.current()
    assert encryption.decrypt(stored) == key
