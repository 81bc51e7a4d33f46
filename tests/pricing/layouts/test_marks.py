from decimal import Decimal

import pytest

from mam.core.batches import batch_void
from mam.core.importing import Report, import_many
from mam.core.models import User
from mam.core.reading import BadFile
from mam.core.wording import say
from marketdata.models import Mark, VendorPrice
from pricing.publishing.services import day_publish
from tests.books import shared
from tests.made_up import DAY, load, price_day, publish
from tests.pricing.sources.unquoted import CDI_PERCENT, bullet, flat_curve, register

HEADER = "data;sistema;codigo;pu;taxa;uso\n"


@pytest.fixture(autouse=True)
@shared
def _register(db):
    for code in ("CDB1", "CDB2", "DEB1"):
        register(code)
    register("CDI1", **CDI_PERCENT)
    register("VELHO", vencimento="03/02/2025")
    load("codigo;tipo\nFICT3;ACAO")
    load(f"fundo;data;codigo;quantidade\nAlfa;{DAY};SEM-TERMOS;1")
    flat_curve(DAY, 13)
    publish(DAY, {"DEB1": ("12", "1000")})
    load(f"{HEADER}10/02/2025;Sistema Velho;CDB2;1000;;abertura")


def warnings(rows):
    return [say(one) for one in Report.from_json(load(HEADER + rows).report).warnings.kept]


def test_marks_are_told_from_vendors_prices_and_compare_by_default():
    load(f"data;fornecedor;codigo;pu;taxa\n{DAY};Fulano;CDB1;999;12")
    load(f"Sistema;Data;Código;PU;Taxa\nSISTEMA VELHO;{DAY};cdb1;1.001,5;12")
    assert VendorPrice.objects.get().pu == 999
    found = Mark.objects.get(day=DAY)
    assert (found.system, found.pu, found.use) == ("Sistema Velho", Decimal("1001.5"), "comparacao")


@pytest.mark.parametrize(
    ("rows", "column", "cause"),
    [
        ("11/02/2025;A;CBD1;1000;;abertura", "codigo", "No asset has the code CBD1"),
        ("11/02/2025;A;CDB1;1000;;saldo", "uso", "not one of: comparacao, abertura"),
        ("11/02/2025;A;CDB1;0;;abertura", "pu", "zero"),
        ("08/02/2025;A;CDB1;1000;;abertura", "data", "such as 2025-02-07"),
        ("30/12/2024;A;CDB1;1000;;abertura", "data", "issued only on 2025-01-02"),
        ("10/02/2025;A;CDB2;1001;;abertura", "pu", "from Sistema Velho"),
        ("11/02/2025;A;CDB1;1000;;abertura\n11/02/2025;B;CDB1;999;;abertura", "pu", "from B"),
        ("11/02/2025;A;CDB1;1000;;\n11/02/2025;a;CDB1;999;;", "pu", "Keep one of them"),
    ],
)
def test_a_file_that_would_start_a_wrong_price_is_refused_whole(rows, column, cause):
    with pytest.raises(BadFile) as refusal:
        load(f"{HEADER}11/02/2025;A;CDI1;1000;;abertura\n{rows}")
    first = refusal.value.problems[0]
    assert first.column == column and cause in say(first.message)
    assert Mark.objects.count() == 1


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("CDB1;10000;;abertura", "the PU par is 1,012"),
        ("CDB1;101;;abertura", "the PU par is 1,012"),
        ("CDB1;1190;;abertura", "gives a spread of -"),
        ("CDI1;10000;;abertura", "the face value is 1,000"),
        (f"CDB1;{bullet(14):.6f};13;abertura", "The mark's PU counts"),
        (f"CDB1;{bullet(14):.6f};14;abertura", None),
        ("DEB1;1000;;abertura", "ANBIMA publishes a price"),
        ("FICT3;10;;abertura", "take no opening mark (1): FICT3"),
        ("VELHO;1000;;abertura", "had matured"),
        ("SEM-TERMOS;1000;;abertura", "lack terms"),
        ("CDB2;1000;;abertura", "start again from this one"),
        ("CDB2;10000;;comparacao", None),
    ],
)
def test_an_unlikely_or_idle_mark_is_kept_with_a_warning(row, warning):
    found = warnings(f"{DAY};A;{row}")
    assert [warning in one for one in found] == ([True] if warning else [])
    assert Mark.objects.filter(day=DAY).count() == 1


def test_a_correction_is_reported_and_a_comparison_replaces_no_opening_mark():
    rows = "10/02/2025;Sistema Velho;CDB2;1001;;abertura\n10/02/2025;Sistema Velho;CDB2;990;;"
    (change,) = Report.from_json(load(HEADER + rows).report).changes.kept
    assert say(change) == "CDB2 on 2025-02-10, pu: 1,000 → 1,001"


def test_an_asset_that_mam_published_takes_no_mark_but_its_own_is_corrected(
    analyst, person, tasks_run, monkeypatch
):
    monkeypatch.setattr("pricing.publishing.report.make_once", lambda _: None)
    lots = f"Alfa;{DAY};CDB1;1;13;{DAY}\nAlfa;{DAY};CDB2;1;;"
    load(f"fundo;data;codigo;quantidade;taxa_compra;data_compra\n{lots}")
    run = price_day()
    day_publish(actor=person("analyst"), run=run)
    batch_void(actor=analyst, batch=Mark.objects.get().batch, reason="A typo")

    rows = f"{DAY};A;CDB1;990;;abertura\n{DAY};A;CDI1;1000;;abertura\n"
    (warning,) = warnings(f"{rows}10/02/2025;A;CDB2;1001;;abertura")
    assert "MaM has published" in warning and "(1): CDB1." in warning
    uses = dict(Mark.objects.filter(system="A").values_list("asset__code", "use"))
    assert uses == {"CDB1": "comparacao", "CDI1": "abertura", "CDB2": "abertura"}
    before, after = (one.prices.get(asset__code="CDB1").pu for one in (run, price_day()))
    assert before == after


def test_rows_to_compare_that_name_no_asset_go_in_once_it_is_registered():
    rows = f"{DAY};A;CDB1;1000;;\n{DAY};A;NOVO;1000;;"
    assert "left out (1): NOVO" in warnings(rows)[0]
    register("NOVO")
    assert warnings(rows) == []
    assert Mark.objects.filter(asset__code="NOVO").exists()


def test_marks_may_come_before_the_file_that_registers_their_assets():
    files = {
        "a.csv": f"{HEADER}{DAY};A;FICT4;10;;abertura",
        "b.csv": "codigo;tipo\nFICT4;ACAO",
    }
    sources = [(name, text.encode) for name, text in files.items()]
    assert all(one.batch for one in import_many(actor=User.objects.system(), sources=sources))
