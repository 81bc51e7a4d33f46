"""The PDF that is stored when a version is registered. Here a PDF is its HTML."""

import zipfile
from datetime import date
from hashlib import sha256

import pytest
from django.core.files.base import ContentFile
from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from committee.manual import document, services
from committee.models import ManualRegistration
from mam.core import audit, integrity, pdf, storage, triggers
from mam.core.errors import Unchanged
from mam.core.models import AuditEvent
from tests.committee.manual.test_manual import with_contributors
from tests.pages import url

AFRESH = "gerado de novo"


@pytest.fixture
def entry(person, monkeypatch, settings, tmp_path):
    settings.DATA_DIR = tmp_path
    monkeypatch.setattr(pdf, "from_html", str.encode)
    policy = with_contributors(7, date(2025, 1, 2))
    return {"policy": policy, "protocol": "P-1", "registered_on": timezone.localdate()}


@pytest.fixture
def officer(person):
    return person("compliance")


def test_an_upgrade_leaves_the_copy_as_it_was(
    entry, officer, analyst_client, monkeypatch, tmp_path
):
    file = services.manual_register(actor=officer, **entry).file
    with pytest.raises(Unchanged):
        services.manual_register(actor=officer, **entry)
    monkeypatch.setattr(pdf, "from_html", lambda html: f"upgraded{html}".encode())
    monkeypatch.setattr("mam.evidence.contents.as_pdf", document.as_pdf)

    copy = analyst_client.get(url("manual:pdf")).text
    drawn = analyst_client.get(url("manual:pdf"), {"afresh": ""}).text
    call_command("evidence_pack", "--date", "2025-01-09", "--output", str(tmp_path / "pack.zip"))

    event = AuditEvent.objects.get(action=services.REGISTERED.code)
    assert sha256(copy.encode()).hexdigest() in event.data
    assert "P-1" in copy and AFRESH not in copy and "(em vigor)" not in copy
    assert drawn.startswith("upgraded") and AFRESH in drawn
    assert "Registered manual" in analyst_client.get(file.get_absolute_url()).text
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        *_, fresh, stored = pack.read("manual/versions.csv").decode().strip().split(";")
        assert pack.read(stored).decode() == copy and AFRESH in pack.read(fresh).decode()


def test_a_changed_or_detached_copy_fails_the_check(entry, officer):
    file = services.manual_register(actor=officer, **entry).file
    content = file.read()
    storage.put(file.path, ContentFile(b"another"))
    with pytest.raises(integrity.Altered, match=file.sha256[:10]):
        list(integrity.verify())

    storage.put(file.path, ContentFile(content))
    triggers.remove()
    connection.cursor().execute("UPDATE committee_manualregistration SET file_id = NULL")
    with pytest.raises(integrity.Altered, match="P-1"):
        list(integrity.verify())


def test_a_registration_with_no_copy_is_drawn_and_says_so(entry, officer, analyst_client):
    done = ManualRegistration.objects.create(officer=officer, **entry)
    facts = entry | {"policy": entry["policy"].pk}
    audit.record(services.REGISTERED, actor=officer, subject=done, **facts)

    assert "o sistema não tem cópia" in analyst_client.get(url("manual:pdf")).text
    assert list(integrity.verify())
