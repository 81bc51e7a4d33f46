"""B3's over-the-counter trades in each of their layouts, and the Banco Central's."""

from datetime import date
from decimal import Decimal

import pytest

from mam.core.batches import CURRENT, Snapshot, batch_void
from mam.core.importing import Report, import_file
from mam.core.models import User
from mam.core.reading import BadFile
from mam.core.wording import say
from marketdata.models import ListedClose, Trade
from marketdata.trades import counted_trades
from scripts.fuzz_samples import PUBLISHED
from tests.made_up import load

pytestmark = pytest.mark.django_db
BULLETIN = (
    "Data negócio;Instrumento financeiro;Emissor;Código IF;Quantidade negociada;Preço negócio;"
    "Volume financeiro (R$);Data negócio;Cód. identificador do negócio;Código ISIN;Situação negócio"
)


@pytest.fixture
def case(shared_data):
    def bring(name, change=lambda data: data):
        path = shared_data.parent / "cases" / name
        data = change(path.read_bytes())
        return import_file(actor=User.objects.system(), name=path.name, data=data).batch

    return bring


def bulletin(*numbers, product="DEB", pu="1.000,50", status="Confirmado"):
    row = f"12/02/2025;{product};FICTICIA;FICT{product};1.000;{pu};1.000.500,00;11/02/2025"
    return "\n".join([BULLETIN, *(f"{row};{number};-;{status}" for number in numbers)])


def counted(*names, snapshot=CURRENT):
    rows = counted_trades(snapshot).order_by("pk")
    return list(rows.values_list(*names, flat=len(names) == 1))


def notes(batch, kind):
    return [say(note) for note in getattr(Report.from_json(batch.report), kind).kept]


@pytest.mark.parametrize(
    ("name", "volumes"),
    [
        ("files/b3-trades-adjusted/negocios_balcao.csv", [100_000, 50_050, 70_140]),
        ("files/b3-trades-adjusted/bdi_export.csv", [100_050, 50_050, 70_140]),
        ("public/b3-trades-2022/NegociosBalcao.csv", [101_050, 39_930]),
        ("public/b3-trades-2022/sem-nul.csv", [101_050, 39_930]),
    ],
)
def test_each_of_b3s_layouts(case, name, volumes):
    batch = case(name)
    assert (batch.kind, counted("volume"), notes(batch, "warnings")) == ("b3_negocios", volumes, [])


def test_a_download_padded_with_nuls_is_still_refused(case):
    with pytest.raises(BadFile, match="damaged"):
        case("public/b3-trades-2022/NegociosBalcao.csv", lambda data: data + b"\0" * 50)


def test_of_two_dates_the_second_is_the_trades():
    load(bulletin("#1"))
    assert counted("day", "quantity") == [(date(2025, 2, 11), 1000)]


def test_a_later_layout_that_lost_its_status_is_refused():
    with pytest.raises(BadFile, match="Situação Negócio"):
        load(bulletin("#1").replace("Situação negócio", "Estado"))


def test_a_trade_that_a_new_issue_drops_stops_counting():
    load(bulletin("#1", "#2", "-", "-"))
    load(bulletin("#9", product="CRI"))
    before = Snapshot.freeze()
    again = load(bulletin("#1", "#3"))
    assert counted("reference") == ["#9", "#1", "#3"]
    assert sum("no longer listed" in note for note in notes(again, "changes")) == 3
    assert counted("reference", snapshot=before) == ["#1", "#2", "", "", "#9"]
    batch_void(actor=User.objects.system(), batch=again, reason="Test")
    assert counted("reference") == ["#1", "#2", "", "", "#9"]


@pytest.mark.parametrize("numbers", [[1, 2], [99]])
def test_a_part_of_the_day_drops_nothing(numbers):
    load(bulletin(*range(1, 31)))
    (warning,) = notes(load(bulletin(*numbers)), "warnings")
    assert "a part of that day" in warning
    assert set(counted("reference")) == set(map(str, [*range(1, 31), *numbers]))


def test_a_row_that_was_set_aside_is_not_a_dropped_trade():
    load(bulletin(1, 2, 3))
    load(bulletin(1, 2) + "\n" + bulletin(3, pu="?").splitlines()[1])
    assert sorted(counted("reference")) == ["1", "2", "3"]


def test_federal_bonds_count_without_their_strips(case):
    batch = case("public/selic-trades/NegE202502.CSV")
    assert counted("code", "quantity", "pu", "rate", "volume") == [
        ("LTN 2026-01-01", 50_000, Decimal("883.174"), 15, 44_158_700),
        ("NTN-B 2028-08-15", 8000, Decimal("4295.5"), None, 34_364_000),
    ]
    assert notes(batch, "warnings") == [
        "Rows of strips and rare bonds were left out (1): NTN-B 760197."
    ]


def test_the_months_file_adds_only_what_is_new():
    month = PUBLISHED["bcb_negocios"]
    load(month)
    next_day = month.splitlines()[-1].replace("11/02", "12/02")
    batch = load(f"{month}\n{next_day}\n{next_day.replace('01/01/2022', '01/07/2023')}")
    assert [trade.day.day for trade in Trade.objects.filter(batch=batch)] == [12, 12]
    load(month.replace("883,174", "884,174"))
    assert counted("pu") == [Decimal("883.174"), Decimal("883.174"), Decimal("884.174")]


def test_cotahists_trailer_counts_records_with_or_without_itself(case):
    name = "files/cotahist-trailer/COTAHIST_D06112026.TXT"
    with pytest.raises(BadFile, match="trailer counts 3"):
        case(name, lambda data: data.replace(b"2026110600000000002", b"2026110600000000003"))
    assert case(name).row_count == ListedClose.objects.count() == 2
