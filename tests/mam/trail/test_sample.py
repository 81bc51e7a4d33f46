"""The pack of a list of assets and dates."""

import json
import zipfile
from datetime import date, timedelta
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.utils import timezone

from mam.core.exporting import to_xlsx
from mam.core.models import EvidencePack, User
from mam.core.reading import BadFile
from mam.evidence.sample_list import from_text
from tests.made_up import DAY, load, price_day
from tests.mam.trail.test_evidence import unpacked
from tests.pages import submit, url

EVE, SATURDAY = date(2025, 2, 10), date(2025, 2, 15)


@pytest.fixture
def auditor(person, client):
    auditor = person("auditor")
    scope = {"period_start": EVE, "period_end": SATURDAY}
    tomorrow = timezone.localdate() + timedelta(1)
    User.objects.filter(pk=auditor.pk).update(access_until=tomorrow, **scope)
    auditor.refresh_from_db()
    client.force_login(auditor)
    return auditor


def test_an_auditor_gets_those_assets_and_nothing_of_any_other(book, auditor, client):
    rows = [("beta11", DAY), ("BETA11", DAY), ("BETA11", SATURDAY)]
    file = SimpleUploadedFile("lista.xlsx", to_xlsx(("Ativo", "Data"), rows))
    submit(client, url("evidence:sample"), file=file, reason="Amostra")
    pack = EvidencePack.objects.get()
    assert pack.succeeded, pack.failure
    with zipfile.ZipFile(BytesIO(client.get(url("evidence:download", pack)).getvalue())) as zipped:
        files = {name: zipped.read(name).decode(errors="ignore") for name in zipped.namelist()}
    for name, text in files.items():
        assert not any(word in text for word in ("ALFA11", "GAMA11", "Fundo Alfa")), name
    (price,) = (json.loads(text) for name, text in files.items() if name.startswith("assets/"))
    assert float(price["pu"]) == float(price["registros"]["precos_publicados"][0]["pu"]) == 990.5
    assert price["fluxos"] and "Fundo Beta" in files["positions.csv"]
    assert book.published.file.sha256 in files["files.csv"]
    for gap in (
        "The price of BETA11 on 2025-02-11 is not published",
        "2025-02-15 is no business day: see 2025-02-14",
        "BETA11 is missing: 2025-02-14 has no prices",
    ):
        assert gap in files["README.txt"]


def test_a_pasted_list_takes_any_code_and_names_each_fault(book, auditor):
    load("codigo;tipo;codigo_interno\nFICT3;ACAO;77-A")
    load(f"fundo;data;codigo;quantidade\nFundo Alfa;{EVE};LTN 2026-01-01;1")
    text = "Código\tData\n77-a\t11/02/2025\n\n2025-02-10;FICT3\nLTN 2026-01-01 11/02/2025\n"
    assert from_text(auditor, text) == [(EVE, "FICT3"), (DAY, "FICT3"), (DAY, "LTN 2026-01-01")]
    with pytest.raises(BadFile) as refused:
        from_text(auditor, "NADA11 11/02/2025\nALFA11\nALFA11 31/02/2025\nALFA11 03/03/2025")
    faults = [(one.row, one.column) for one in refused.value.problems]
    assert faults == [(1, "codigo"), (2, ""), (3, ""), (4, "data")]


def test_the_command_takes_a_list(book, tmp_path):
    (path := tmp_path / "lista.csv").write_text(f"codigo;data\nALFA11;{DAY}\nNADA11;{DAY}\n")
    with pytest.raises(CommandError, match="was refused"):
        call_command("evidence_pack", "--assets", str(path), "--output", str(tmp_path))
    assert not EvidencePack.objects.exists()
    path.write_text(f"codigo;data\nALFA11;{DAY}\n")
    folder = unpacked(tmp_path, "--assets", str(path))
    assert "987.65" in (folder / f"policies/{book.policy.pk}-manual_price.json").read_text()
    assert "No sealed ata records policy" in (folder / "README.txt").read_text()


def test_a_periods_pack_names_the_days_and_prices_that_it_lacks(book, tmp_path):
    price_day(DAY + timedelta(1))
    readme = unpacked(tmp_path, "--date", str(EVE), "--until", "2025-02-12") / "README.txt"
    assert "never priced: 2025-02-10." in (text := readme.read_text())
    assert "With no price on 2025-02-12: ALFA11" in text
    assert "Incomplete on 2025-02-12: Fundo Alfa" in text
