"""One long writer on SQLite, which is a second connection to the tests' database file."""

import re
import sqlite3
import threading
from contextlib import closing, contextmanager
from datetime import timedelta
from html import unescape
from unittest.mock import Mock

import pytest
from django.core.files.base import ContentFile
from django.core.management import CommandError, call_command
from django.db import connection
from django.urls import reverse

from mam.core.database import waiting
from mam.core.models import Token, User
from mam.core.tokens import token_create
from mam.core.web import submissions
from tests.conftest import PASSWORD

pytestmark = pytest.mark.django_db(transaction=True)


@contextmanager
def long_writer():
    name = connection.settings_dict["NAME"]
    with closing(sqlite3.connect(name, isolation_level=None, check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        other.execute("UPDATE core_user SET last_name = 'Outro'")
        yield other


def requests_give_up_and_keep_what_was_typed(client, ana):
    secret = token_create(actor=ana, name="First", role="analyst")[1]
    bearer = {"Authorization": f"Bearer {secret}"}
    client.force_login(ana)
    typed = "name=%22%3E%3Cb%3EA%C3%A7%C3%A3o&role=analyst&csrfmiddlewaretoken=" + "t" * 64
    form = {"content_type": "application/x-www-form-urlencoded"}

    file = ContentFile(b"fundo;data;codigo;quantidade\nAlfa;11/02/2025;ALFA11;1\n", "lotes.csv")

    with long_writer():
        page = client.post(reverse("api:tokens"), typed, **form)
        login = client.post(reverse("login"), f"username=ana&password={PASSWORD}", **form)
        api = client.post(reverse("api:v1:files"), {"arquivo": file}, headers=bearer)
        reads = [client.get(reverse(name)) for name in ("home", "operations:probe")]
        reads.append(client.get(reverse("api:v1:prices"), headers=bearer))

    assert [one.status_code for one in (page, login, api)] == [503] * 3
    assert [one.status_code for one in reads] == [200, 200, 404]
    assert (api.json()["erro"], api["Retry-After"]) == ("ocupado", "15")
    assert "data-reload" in login.text and PASSWORD not in login.text
    kept = {n: unescape(v) for n, v in re.findall(r'name="(\w+)" value="([^"]*)"', page.text)}
    assert kept == {"name": '"><b>Ação', "role": "analyst", "csrfmiddlewaretoken": "t" * 64}
    assert Token.objects.count() == 1
    client.post(reverse("api:tokens"), kept)
    assert Token.objects.latest("pk").name == '"><b>Ação'


def other_work_waits_even_while_it_reads():
    with long_writer() as other:
        (end := threading.Timer(0.25, other.commit)).start()
        for pk in User.objects.values_list("pk", flat=True).iterator(1):
            User.objects.filter(pk=pk).update(first_name="Esperou")
        end.join()
    assert set(User.objects.values_list("first_name", "last_name")) == {("Esperou", "Outro")}


def a_request_that_has_written_goes_on_to_its_end():
    with waiting.at_most(0):
        User.objects.update(first_name="Começou")
        other_work_waits_even_while_it_reads()


def a_forms_answer_does_not_wait_for_the_import_that_it_started(monkeypatch):
    monkeypatch.setattr(submissions, "SETTLE_SECONDS", 0)
    monkeypatch.setattr(submissions, "threading", later := Mock())
    claim = submissions.Claim("form", "content", timedelta(1), timedelta(1))
    with waiting.at_most(0):
        claim.take()
        with long_writer(), pytest.raises(waiting.DatabaseBusy):
            User.objects.update(first_name="Não")
        User.objects.update(first_name="Sim")
        with long_writer():
            claim.release()
    assert later.Thread.called


def a_command_says_why_it_stopped_waiting(monkeypatch):
    monkeypatch.setattr("mam.core.commands._require_migrated", lambda: None)
    monkeypatch.setattr(waiting, "TOLD_AFTER_SECONDS", 0)
    monkeypatch.setattr(waiting, "PATIENT_SECONDS", 0)
    with long_writer(), pytest.raises(CommandError, match="busy with a long task"):
        call_command("reprice", "--date", "2025-02-11")


def test_what_each_database_does_about_waiting(client, person, settings, monkeypatch):
    """One test, since each would have to empty the database."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SHOW jit")
            assert (cursor.fetchone(), connection.is_pooled) == (("off",), False)
        return
    settings.BUSY_SECONDS = 0.01
    ana, *_others = (person("analyst", username=name) for name in ("ana", "bia", "caio", "davi"))
    requests_give_up_and_keep_what_was_typed(client, ana)
    other_work_waits_even_while_it_reads()
    a_request_that_has_written_goes_on_to_its_end()
    a_forms_answer_does_not_wait_for_the_import_that_it_started(monkeypatch)
    a_command_says_why_it_stopped_waiting(monkeypatch)
