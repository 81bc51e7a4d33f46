"""B3's COTAHIST and CVM's daily quotas."""

from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from mam.core.batches import CURRENT, Snapshot, batch_void
from mam.core.reading import BadFile
from marketdata.closes import last_closes
from marketdata.models import FundQuota, ListedClose
from tests.made_up import load
from tests.marketdata.layouts.test_odd_rows import places
from tests.marketdata.layouts.test_series_files import send

pytestmark = pytest.mark.django_db

CNPJ = "11222333000181"


def quotas(*rows):
    header = "TP_FUNDO_CLASSE;CNPJ_FUNDO_CLASSE;ID_SUBCLASSE;DT_COMPTC;VL_TOTAL;VL_QUOTA;NR_COTST"
    lines = (f'"FI;{CNPJ};{sub};2025-02-{day};1.00;{quota};1' for sub, day, quota in rows)
    return load("\n".join([header, *lines]))


def last_quotas(snapshot, day, cnpjs):
    rows = snapshot.filter(FundQuota.objects.filter(cnpj__in=cnpjs, day__lte=day))
    return {(row.cnpj, row.subclass): row for row in rows.order_by("day", "batch_id", "pk")}


def last(snapshot=CURRENT):
    found = last_quotas(snapshot, date(2025, 2, 11), [CNPJ])
    return {subclass: str(row.quota) for (_, subclass), row in found.items()}


@pytest.mark.parametrize(("name", "rows"), [("04012016", 1743), ("07012026", 13583)])
def test_prices_for_one_unit_account_for_the_volume(shared_data, name, rows):
    send(shared_data / f"b3/COTAHIST_D{name}.TXT")
    assert ListedClose.objects.count() == rows
    in_lots = ListedClose.objects.filter(factor__gt=1, market=10)
    assert in_lots
    for row in in_lots:
        # The average is cut at the cent of a lot.
        assert abs(row.volume / row.quantity - row.average) <= Decimal("0.01") / row.factor


def test_the_last_close_up_to_a_day(shared_data, analyst_client, django_assert_num_queries):
    send(shared_data / "b3/COTAHIST_D03022022.TXT")
    before = Snapshot.freeze()
    send(shared_data / "b3/COTAHIST_D04022022.TXT")

    def close(snapshot, day):
        return last_closes(snapshot, date(2022, 2, day), ["A1AP34", "NONE3"])["A1AP34"].close

    with django_assert_num_queries(1):
        assert close(CURRENT, 7) == Decimal("75.04")
    assert close(CURRENT, 3) == close(before, 7) == Decimal("77.41")
    share = last_closes(CURRENT, date(2022, 2, 4), ["PETR4"])["PETR4"]
    calls = ListedClose.objects.filter(isin=share.isin, market=70, day=share.day)
    assert (share.market, share.strike, share.expiry) == (10, None, None)
    assert calls
    assert all(call.strike > 0 and call.expiry >= share.day for call in calls)
    page = analyst_client.get(reverse("marketdata:closes"), {"q": "a1ap34", "market": 10})
    assert [row.day.day for row in page.context["table"].data] == [4, 3]


def test_a_lost_line_refuses_the_file_and_an_edited_one_is_set_aside(shared_data):
    lines = (shared_data / "b3/COTAHIST_D04012016.TXT").read_text("latin-1").splitlines()
    with pytest.raises(BadFile, match="counts 1745 lines, and the file has 1744"):
        load("\n".join(lines[:5] + lines[6:]))
    lines[5] = lines[5][:115] + "X" + lines[5][116:]
    batch = load("\n".join([*lines[:9], f"{lines[-1][:31]}{8:011}"]))
    assert (batch.row_count, places(batch)) == (7, ["Row 6, column fechamento"])


def test_both_of_cvms_layouts(shared_data, analyst_client):
    outcomes = send(*(shared_data / "cvm").iterdir())
    assert not any(outcome.report.warnings for outcome in outcomes)
    found = last_quotas(CURRENT, date(2024, 10, 6), ["00017024000153", "01597187000115"])
    assert {key: row.quota for key, row in found.items()} == {
        ("00017024000153", ""): Decimal("34.5715242"),
        ("01597187000115", ""): Decimal("363.153941"),
    }
    page = analyst_client.get(reverse("marketdata:quotas"), {"q": "00.017.024/0001-53"})
    assert [row.cnpj for row in page.context["table"].data] == ["00017024000153"]


def test_a_growing_file_stores_only_what_is_new(analyst):
    first = quotas(("", 10, "1.10"), ("A", 10, "2.10"))
    before = Snapshot.freeze()
    rows = ("", 10, "1.10"), ("A", 10, "2.15"), ("", 12, "1.20")
    assert quotas(*rows).report["changes"]["count"] == 1
    assert FundQuota.objects.count() == 4
    assert (last(before), last()) == ({"": "1.10", "A": "2.10"}, {"": "1.10", "A": "2.15"})
    batch_void(actor=analyst, batch=first, reason="Test")
    again = quotas(*rows)
    assert last() == {"": "1.10", "A": "2.15"}
    assert quotas(*rows) == again


def test_two_quotas_for_one_day_are_both_left_out():
    batch = quotas(("", 10, "1.10"), ("", 10, "1.10"), ("", 11, "1.20"), ("", 11, "1.30"))
    assert (last(), batch.rows_set_aside) == ({"": "1.10"}, 2)


def test_a_fault_in_a_later_part_has_its_own_row(monkeypatch):
    monkeypatch.setattr("marketdata.layouts.cvm.PART_LINES", 2)
    batch = quotas(("", 10, "1.10"), ("", 11, "1.20"), ("", 12, "abc"))
    assert places(batch) == ["Row 4, column VL_QUOTA"]
