"""Stocks as custodians send them."""

from datetime import timedelta
from decimal import Decimal

import pytest

from instruments.models import Stock
from mam.core.importing import Report
from mam.core.reading import BadFile
from tests.made_up import DAY, load, price_day
from tests.pricing.valuation.fidc.book import rows_of, stock

pytestmark = pytest.mark.django_db

HEADER = (
    "NOME_FUNDO;DATA_REFERENCIA;NOME_SACADO;DATA_AQUISICAO;VALOR_AQUISICAO;"
    "NOME_CEDENTE;SEU_NUMERO;NU_DOCUMENTO;DATA_VENCIMENTO_ORIGINAL;VALOR_NOMINAL;VALOR_PRESENTE;"
    "VALOR_PDD"
)


def send(*rows, later=0, header=HEADER):
    start = f"FIDC A;{DAY + timedelta(later)};Loja;02/01/2025;90"
    batch = stock(*(f"{start};{row}" for row in rows), header=header)
    stored = Stock.objects.latest("pk").receivables.order_by("pk")
    return list(stored.values_list("code", flat=True)), said(batch)


def said(batch):
    return " ".join(map(str, Report.from_json(batch.report).warnings.kept))


@pytest.mark.parametrize(
    ("case", "values", "net_assets", "warning"),
    [
        ("number-per-assignor", "9700 4900 1950", "16467.25", "goes by 000045~"),
        ("residual-rows", "9700", "9651.50", "left out as settled"),
        # Less 0.5% of each, truncated: 1.20, 1.97, 3.51 and 0.48.
        ("rounding", "240.37 395.21 702.55 96.13", "1427.10", "nearest cent"),
    ],
)
def test_the_reported_stocks(case, values, net_assets, warning, shared_data, tasks_run):
    path = shared_data.parent / "cases" / "public" / f"stock-{case}" / "estoque.csv"
    assert warning in said(load(path.read_text()))
    value = price_day().fund_values.get()
    assert [row[2] for row in rows_of(value).values()] == list(map(Decimal, values.split()))
    assert value.net_assets == Decimal(net_assets)


def test_a_receivable_keeps_its_id_as_others_with_its_number_come_and_go():
    alfa, beta = "Alfa;45;A;11/04/2025;100;95;0", "Beta;45;B;11/04/2025;100;95;0"
    again, twin = "Alfa;45;A;12/05/2025;100;95;0", "Alfa;45;C;12/05/2025;100;95;0"
    assert send(alfa)[0] == ["45"]
    ids, _ = send(beta, again, twin, alfa, later=1)
    assert ids[3] == "45" and len(set(ids)) == 4
    part_paid = beta.replace(";100;", ";96;")
    assert send(twin, part_paid, later=2)[0] == [ids[2], ids[0]]
    assert send(part_paid.replace("Beta", "Beta S.A."), later=3)[0] == [ids[0]]
    with pytest.raises(BadFile, match="already in row 2"):
        send(alfa, alfa, later=4)


def test_in_the_template_an_assignor_has_an_id_once():
    header = HEADER.replace("SEU_NUMERO", "id")
    first = "Alfa;45;A;11/04/2025;100;95;0"
    assert len(set(send(first, first.replace("Alfa", "Beta"), header=header)[0])) == 2
    with pytest.raises(BadFile, match="already in row 2"):
        send(first, first.replace("04/", "05/"), header=header)


@pytest.mark.parametrize(
    ("figures", "kept"),
    [
        (["100;95;0", "100;0;0", "100;-1;0", "0,001;;0"], ["0"]),
        # One that is provided for is still owed, and a column of zeros says nothing.
        (["100;95;0", "100;0;100"], ["0", "1"]),
        (["100;0;0", "100;0;0"], ["0", "1"]),
        (["0;-1;0", "-3;-3;0"], []),
    ],
)
def test_only_what_is_settled_is_left_out(figures, kept):
    ids, warnings = send(*(f"Alfa;{n};A;11/04/2025;{one}" for n, one in enumerate(figures)))
    assert ids == kept
    assert ("as settled" in warnings) == (len(kept) < len(figures))


def test_a_negative_face_with_a_present_value_is_refused():
    with pytest.raises(BadFile, match="below zero"):
        send("Alfa;1;A;11/04/2025;-100;95;0")
