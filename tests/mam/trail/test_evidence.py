import re
import shutil
import subprocess
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.hashes import SHA256
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.utils import timezone

from mam.core.errors import NotAllowed
from mam.core.models import AuditEvent, EvidencePack
from mam.core.signing import authority
from mam.evidence.archive import safe_name
from mam.evidence.services import pack_request
from marketdata.quotes.services import Entry, Evidence, quotes_save
from pricing.models import RunFit
from pricing.publishing.services import day_publish
from tests.made_up import DAY, load, publish
from tests.pages import submit, url
from tests.pricing.publishing.book import justify_all

needs_tools = pytest.mark.skipif(
    not all(map(shutil.which, ("openssl", "sha256sum", "python3", "bash"))),
    reason="needs openssl, sha256sum, python3 and bash",
)


def unpacked(tmp_path, *period):
    output = tmp_path / "pack.zip"
    call_command("evidence_pack", *(period or ("--date", str(DAY))), "--output", str(output))
    with zipfile.ZipFile(output) as archive:
        archive.extractall(tmp_path / "pack")
    return tmp_path / "pack"


def failing_steps(folder):
    """Run the README's commands as they are printed."""
    steps = re.findall(r"```\n(.*?)\n```", (folder / "README.txt").read_text(), re.DOTALL)
    assert len(steps) == 4
    results = [
        subprocess.run(["bash", "-o", "pipefail", "-c", s], cwd=folder, capture_output=True)
        for s in steps
    ]
    assert results[2].stdout.endswith(b"OK\n") == (results[2].returncode == 0)
    return [number for number, result in enumerate(results, 1) if result.returncode]


@needs_tools
def test_the_readmes_commands_pass_and_any_change_fails(book, tmp_path):
    folder = unpacked(tmp_path)
    assert failing_steps(folder) == []
    for name, at, steps in (
        (f"days/{DAY}/prices.csv", 100, [3]),
        ("MANIFEST.sha256", 5, [2, 3]),
        ("MANIFEST.p7s", -5, [2]),
        ("log/events.jsonl", 8, [3, 4]),
    ):
        original = (folder / name).read_bytes()
        changed = bytearray(original)
        changed[at] = ord("0") if changed[at] != ord("0") else ord("1")
        (folder / name).write_bytes(changed)
        assert failing_steps(folder) == steps, name
        (folder / name).write_bytes(original)
    (folder / "slipped-in.pdf").touch()
    assert failing_steps(folder) == [3]


def test_the_pack_has_the_period_and_what_it_relied_on(book, tmp_path):
    other = publish(DAY.replace(day=12), {"BETA11": ("12,5", "991,5")})
    folder = unpacked(tmp_path)
    sources = {path.read_bytes() for path in (folder / "sources/files").iterdir()}
    used = [book.published, *book.terms.values(), *book.lots.values()]
    assert sources == {batch.file.read() for batch in used}
    assert other.file.read() not in sources
    assert "987,65" in (folder / f"days/{DAY}/prices.csv").read_text()
    assert (folder / f"days/{DAY}/fit.json").read_text() == RunFit.objects.get().data
    assert "987.65" in (folder / f"policies/{book.policy.pk}-manual_price.json").read_text()
    assert "Posições ALFA11.csv" in (folder / "files.csv").read_text()


def test_the_pack_has_the_evidence_of_a_quote_entered_late(analyst, tmp_path):
    load("contribuidor;desde\nAlfa Fictícia;01/01/2025")
    entry = Entry(
        "alfa ficticia", "CDB-A", {"rate": Decimal(14)}, Evidence("email", "", "a", b"14")
    )
    quotes_save(actor=analyst, day=DAY, entries=[entry])
    folder = unpacked(tmp_path, "--date", str(timezone.localdate()))
    assert [path.read_bytes() for path in folder.glob("sources/quotes/*")] == [b"14"]


def test_the_pack_has_the_sealed_reports_and_the_provisions(book, analyst, person, tmp_path):
    justify_all(analyst, book.run)
    report = day_publish(actor=person("member"), run=book.run).report
    report.refresh_from_db()
    day = unpacked(tmp_path) / f"days/{DAY}"
    assert (day / f"precos-{DAY}-v1.pdf").read_bytes() == report.file.read()
    assert "dias_atraso" in (day / "provisions.csv").read_text()


@pytest.mark.parametrize("spoiled", ["file", "price", "event"])
def test_nothing_altered_is_signed(book, tamper, tmp_path, spoiled):
    if spoiled == "file":
        Path(default_storage.path(book.published.file.path)).write_bytes(b"other")
    elif spoiled == "price":
        tamper("UPDATE pricing_price SET pu = '1'")
    else:
        tamper("UPDATE audit_event SET reason = 'x' WHERE id = 1")
    with pytest.raises(CommandError, match="altered"):
        unpacked(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_bad_requests_are_refused(analyst, tmp_path):
    with pytest.raises(CommandError, match="ends before it starts"):
        unpacked(tmp_path, "--date", "2025-02-11", "--until", "2025-02-10")
    with pytest.raises(NotAllowed):
        pack_request(actor=analyst, first_day=DAY, last_day=DAY)


def test_compliance_builds_downloads_and_removes_a_pack(book, officer, client):
    assert client.get(url("evidence:packs")).status_code == 200
    submit(client, url("evidence:new"), first_day=DAY, last_day=DAY, reason="Inspection")
    pack = EvidencePack.objects.get()
    assert (pack.percent_done, pack.sha256) == (100, AuditEvent.objects.last().details["sha256"])
    assert "Download the zip" in client.get(pack.get_absolute_url()).text
    assert "Inspection" in client.get(url("evidence:packs")).text
    assert len(client.get(url("evidence:download", pack)).getvalue()) == pack.size
    client.post(pack.get_absolute_url())
    assert client.get(url("evidence:download", pack)).status_code == 404


def test_the_page_shows_the_newest_root_of_two(book, officer, client, monkeypatch):
    old = authority.issue("A signer").chain[0]
    with monkeypatch.context() as patch:
        patch.setattr(authority, "lasts", lambda certificate, life: certificate != old)
        new = authority.issue("A later signer").chain[0]
    submit(client, url("evidence:new"), first_day=DAY, last_day=DAY, reason="Inspection")

    page = client.get(EvidencePack.objects.get().get_absolute_url()).text

    assert authority.roots() == [old, new]
    assert new.fingerprint(SHA256()).hex(":").upper() in page


def test_names_are_made_safe():
    names = ["../Cotações 1.XLSX", "a\\b\n.pdf", "..", "価格"]
    assert list(map(safe_name, names)) == ["cotacoes-1.xlsx", "ab.pdf", "file", "file"]
