import hashlib
from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from instruments.models import Asset, Fund, Position
from mam.core.batches import CURRENT, batch_void
from mam.core.errors import NotAllowed
from mam.core.importing import Report, import_file
from mam.core.models import AuditEvent, Batch
from marketdata.models import Curve, IndexValue, PublishedPrice

CDI = "serie;data;valor", "CDI;11/02/2025;13,15"
POSITIONS = "fundo;data;codigo;quantidade"


def cdi():
    return CURRENT.latest(IndexValue.objects.all(), "series")["CDI"].value


def test_a_file_is_kept_with_its_hash_and_audited(send):
    outcome = send(*CDI, name="pasta/posicoes.csv")
    batch, data = Batch.objects.get(), b"serie;data;valor\nCDI;11/02/2025;13,15\n"
    assert (batch.kind, batch.name, batch.row_count) == ("indices", "posicoes.csv", 1)
    assert batch.file.read() == data
    assert AuditEvent.objects.last().details["sha256"] == hashlib.sha256(data).hexdigest()
    assert Report.from_json(batch.report) == outcome.report
    assert outcome.report.preview == [[2, "CDI", date(2025, 2, 11), Decimal("13.15")]]


@pytest.mark.parametrize("day", [None, date(2020, 1, 2)])
def test_the_same_file_twice_changes_nothing(send, day):
    first = send(*CDI)
    events = AuditEvent.objects.count()
    second = send(*CDI, name="copia.csv", day=day)
    assert (second.repeated, second.batch) == (True, first.batch)
    assert (IndexValue.objects.count(), AuditEvent.objects.count()) == (1, events)


def test_an_undated_file_may_serve_another_day(send):
    lines = "curva;dias_uteis;taxa", "PRE;21;13,2"
    send(*lines, day=date(2025, 2, 11))
    assert send(*lines, day=date(2025, 2, 11)).repeated
    assert "same bytes" in str(send(*lines, day=date(2025, 2, 12)).report.warnings.kept[0])
    assert Curve.objects.count() == 2


def test_a_correction_supersedes_and_voiding_undoes_it(send, analyst):
    send(*CDI)
    wrong = "serie;data;valor", "CDI;11/02/2025;31,15"
    outcome = send(*wrong)
    assert list(map(str, outcome.report.changes.kept)) == [
        "CDI on 2025-02-11, valor: 13.15 → 31.15"
    ]
    assert cdi() == Decimal("31.15")
    batch_void(actor=analyst, batch=outcome.batch, reason="Digits swapped")
    assert cdi() == Decimal("13.15")
    assert "Digits swapped" in str(send(*wrong).report.warnings.kept[0])
    assert cdi() == Decimal("31.15")


def test_one_bad_row_stores_nothing(faults):
    found = faults(POSITIONS, "A;11/02/2025;X;1", "A;11/02/2025;Y;um", "A;ontem;Z;3")
    assert [fault[:2] for fault in found] == [(3, "quantidade"), (4, "data")]
    assert not any(model.objects.exists() for model in (Batch, Fund, Asset, Position))


def test_only_an_analyst_imports(person):
    with pytest.raises(NotAllowed):
        import_file(actor=person("reader"), name="a.csv", data="\n".join(CDI).encode())


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("fundo;data;codigo", "quantidade is missing"),
        ("fundo;data;papel;lote", "Positions need codigo"),
        ("fundo;dia;papel;lote", "not recognised"),
        ("codigo;emissao;vencimento", "tipo is missing"),
        ("data;taxa;pu", "is missing"),
        ("data;titulo;resgate;taxa;pu", "these headers: data, titulo, resgate, taxa, pu."),
    ],
)
def test_an_incomplete_header_is_not_taken_for_another_template(faults, header, cause):
    row = ";".join(["11/02/2025"] * len(header.split(";")))
    assert cause in faults(header, row)[0][2]


def test_the_summary_of_a_history_gives_both_its_ends(send):
    one = send("serie;data;valor", "CDI;11/02/2025;13,15")
    assert str(one.summary).startswith("Indices of 2025-02-11.")
    several = send("serie;data;valor", "CDI;13/02/2025;13,15", "CDI;12/02/2025;13,15")
    assert str(several.summary).startswith("Indices from 2025-02-12 to 2025-02-13.")


def test_a_misspelt_curve_draws_a_warning(send):
    rows = ("PRE;11/02/2025;21;13,2", "DI x Pré;11/02/2025;42;13,4", "CUPOM_CAD;11/02/2025;21;3")
    (warning,) = send("curva;data;dias_uteis;taxa", *rows).report.warnings.kept
    assert "Row 3, column curva: The curve DI X PRE is unknown" in str(warning)


def test_a_code_that_is_a_cnpj_gets_its_zeros_back(send):
    send("codigo;tipo", "08213823000107;COTA")
    # The second has wrong check digits, so it is some other numbering.
    send(POSITIONS, "Alfa;11/02/2025;8213823000107;10", "Alfa;11/02/2025;8213823000108;10")
    assert set(Asset.objects.values_list("code", flat=True)) == {"08213823000107", "8213823000108"}


def test_the_command_imports_the_good_files_and_lists_every_fault(db, tmp_path):
    files = {
        "a.csv": f"{POSITIONS}\n11.222.333/0001-81;11/02/2025;X;1\n",
        "b.csv": "serie;data;valor\nCDI;11/02/2025;x\nCDI;32/02/2025;13\n",
        "c.csv": "curva;dias_uteis;taxa\nPRE;21;13,2\n",
        "z.csv": "fundo;cnpj\nAlfa;11222333000181\n",
        "~$a.xlsx": "lock",
        ".DS_Store": "clutter",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    out, err = StringIO(), StringIO()
    with pytest.raises(CommandError, match="2 of 5"):
        call_command(
            "import_files", tmp_path, "gone.csv", "--date=11/02/2025", stdout=out, stderr=err
        )
    assert {batch.name for batch in Batch.objects.all()} == {"a.csv", "c.csv", "z.csv"}
    assert "New funds (1): Alfa" in out.getvalue()
    for line in (
        "b.csv: Row 2, column valor",
        "b.csv: Row 3, column data",
        "gone.csv: There is no",
    ):
        assert line in err.getvalue()


def test_a_real_day(db, shared_data):
    out = StringIO()
    call_command("import_files", shared_data / "2025-02-11", shared_data / "indices", stdout=out)
    assert "Warning" not in out.getvalue()
    assert Asset.objects.count() == Asset.objects.exclude(terms=None).count() == 838 + 49
    assert PublishedPrice.objects.count() == 1049 + 49
    assert (Fund.objects.count(), Position.objects.count()) == (2, 175)
    price = PublishedPrice.objects.get(code="LTN 2025-04-01")
    assert (price.rate, price.pu, price.row) == (Decimal("13.4305"), Decimal("983.632786"), 4)


def test_defaulted_paper_gives_no_price(analyst, shared_data):
    data = (shared_data / "anbima/d24nov08.xls").read_bytes()
    report = import_file(actor=analyst, name="d24nov08.xls", data=data).report
    assert PublishedPrice.objects.filter(code="UNDAC2", day=date(2024, 11, 8)).exists()
    assert not PublishedPrice.objects.filter(code="LIGHD3").exists()
    assert "LIGHD3" in str(report.warnings.kept[0])
    assert not Asset.objects.exists()


def test_a_republished_file_reports_its_changes_and_its_shortness(analyst, shared_data):
    data = (shared_data / "2025-02-11/ms250211.txt").read_bytes()
    import_file(actor=analyst, name="ms250211.txt", data=data)
    short = b"".join(data.replace(b"983,632786", b"983,6").splitlines(keepends=True)[:10])
    report = import_file(actor=analyst, name="ms250211.txt", data=short).report
    assert list(map(str, report.changes.kept)) == [
        "LTN 2025-04-01 on 2025-02-11, pu: 983.632786 → 983.6"
    ]
    assert "had 49" in str(report.warnings.kept[0])
