import json
from datetime import date
from functools import partial
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction
from django.urls import reverse

from mam.core.importing import import_file
from mam.core.models import AuditEvent, Batch, Installation, User
from mam.demo import days, loading, people
from pricing.models import Run

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

TODAY = date(2026, 11, 25)


@pytest.fixture
def short(monkeypatch, short_pdfs):
    monkeypatch.setattr(loading, "load", partial(loading.load, length=2))


def load():
    return list(loading.load(TODAY))


def command(*args):
    output = StringIO()
    call_command(*map(str, args), stdout=output, stderr=StringIO())
    return output.getvalue()


def test_an_interrupted_load_resumes_and_a_finished_one_changes_nothing(short, monkeypatch):
    def interrupt(run):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(days, "run_wait", interrupt)
        load()
    assert Run.objects.count() == 1

    assert len(list(loading.load(date(2027, 3, 1)))) == 2
    assert [run.day.day for run in Run.objects.order_by("day")] == [23, 23, 24]
    events = AuditEvent.objects.count()
    assert load() == []
    assert AuditEvent.objects.count() == events


def test_real_data_is_refused_and_left_alone():
    data = b"fundo;cnpj\nFundo de Teste;\n"
    import_file(actor=User.objects.system(), name="fundos.csv", data=data)

    with pytest.raises(CommandError, match="holds real data"):
        command("demo", "--no-serve")

    assert not Installation.get().is_demo
    assert (Batch.objects.count(), people.logins()) == (1, [])


def test_an_ordinary_installation_shows_no_logins(client):
    assert people.PASSWORD not in client.get(reverse("login")).text


@pytest.mark.long
def test_a_real_day_prices_as_on_an_empty_installation(short, shared_data, tmp_path):
    def priced(*folders):
        command("import_files", *(shared_data / folder for folder in folders))
        command("reprice", "--date", "2025-02-11")
        exports = {}
        for what in ("prices", "funds", "positions"):
            path = tmp_path / "export.json"
            command("export", what, "--date", "2025-02-11", "--format", "json", "--output", path)
            exports[what] = json.loads(path.read_text())
        return exports

    with transaction.atomic():
        lacking_indices, expected = priced("2025-02-11"), priced("indices")
        transaction.set_rollback(True)
    load()

    assert len(expected["prices"]) == 49 + 838
    assert priced("2025-02-11") == lacking_indices
    assert priced("indices") == expected
