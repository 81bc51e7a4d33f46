from datetime import date
from decimal import Decimal

import pytest

from pricing.analysis.exports import EXPORTS
from pricing.analysis.provisions import ageing, roll_forwards
from pricing.policies.kinds.provisions import ProvisionOverride
from tests.made_up import approve, load, price_day, publish
from tests.pages import url
from tests.pricing.valuation.provisions.conftest import DUE, record, valued

FEBRUARY, MARCH = date(2025, 2, 1), date(2025, 3, 1)


def test_a_holding_rolls_forward_through_a_reversal_and_a_write_off(book, analyst_client):
    record("COUP11", "missed", amount=40)
    approve(ProvisionOverride(asset="COUP11", percent=50), date(2025, 2, 13), date(2025, 2, 13))
    record("COUP11", "write_off", date(2025, 3, 6))
    publish(date(2025, 3, 5), {"COUP11": ("12", "900")})
    for day in (DUE, date(2025, 2, 13), date(2025, 2, 28), date(2025, 3, 6)):
        valued(day)
    (february,), (march,) = roll_forwards(FEBRUARY), roll_forwards(MARCH)
    # 0.5%, 50% and 1% of 94,000, and then all of it.
    assert february[1:] == (0, 47_000, 46_060, 0, 940)
    assert march[1:] == (940, 93_060, 0, 94_000, 0)
    assert [age.provision for age in ageing([february.value])] == [0, 940, 0, 0, 0, 0, 0]
    address, asked = url("provisions:roll_forward"), {"month": FEBRUARY}
    assert "46,060.00" in analyst_client.get(address, asked).text
    (exported,) = analyst_client.get(address, asked | {"export": "json"}).json()
    assert Decimal(exported["Closing provision"]) == 940
    assert (exported["Version"], exported["Publication"]) == (None, "Not published")
    both = {"since": "01/02/2025", "until": "31/03/2025", "export": "json"}
    (exported,) = analyst_client.get(address, both).json()
    assert [*map(Decimal, [*exported.values()][2:7])] == [0, 47_000 + 93_060, 46_060, 94_000, 0]
    assert b"<svg" in analyst_client.get(url("provisions:ageing_chart"), asked).content


@pytest.mark.parametrize("between", [(), (date(2025, 3, 17), date(2025, 3, 18))])
@pytest.mark.parametrize(("paid_on", "reversed_"), [(18, 0), (6, 60)])
def test_a_recovery_and_a_write_off_roll_forward_whichever_days_were_priced(
    book, between, paid_on, reversed_
):
    record("BULL11", "missed", amount=1000)
    record("BULL11", "recovery", date(2025, 3, paid_on), 600)
    record("BULL11", "write_off", date(2025, 3, 18))
    for day in (date(2025, 2, 28), *between, date(2025, 3, 31)):
        valued(day)
    # 1% of 10,000 opens the month. On its own day, the recovery frees 1% of 6,000.
    (march,) = roll_forwards(MARCH)
    assert march[1:] == (100, 3900 + reversed_, reversed_, 4000, 0)


def test_a_write_off_with_no_provision_is_added_and_written_off(book):
    assert valued(date(2025, 2, 28)).net_assets > 0
    record("COUP11", "worsening", date(2025, 3, 6))
    record("COUP11", "write_off", date(2025, 3, 7))
    publish(date(2025, 3, 6), {"COUP11": ("12", "880")})
    valued(date(2025, 3, 31))
    (march,) = roll_forwards(MARCH)
    assert (march.fund.name, *march[1:]) == ("Cupom", 0, 88_000, 0, 88_000, 0)


def test_arrears_that_came_and_went_between_priced_days_are_shown(book):
    record("BULL11", "missed", amount=1000)
    record("BULL11", "recovery", date(2025, 2, 20), in_full=True)
    valued(date(2025, 2, 28))
    assert [one[1:] for one in roll_forwards(FEBRUARY)] == [(0, 50, 50, 0, 0)]


def test_the_export_lists_the_lot_and_its_claim(book):
    record("COUP11", "missed", amount=40)
    valued(day := date(2025, 2, 27))
    assert list(EXPORTS["provisions"].rows(None)) == [
        ("Cupom", day, "COUP11", 90_000, 15, 1, 900, False, None),
        ("Cupom", day, "COUP11:vencido", 4000, 15, 1, 40, False, None),
    ]


@pytest.mark.usefixtures("db", "tasks_run")
def test_receivables_roll_forward_one_by_one():
    def stock(day, *rows):
        header = "fundo;data;id;sacado;data_aquisicao;vencimento;valor_aquisicao;valor_nominal"
        lines = (f"FIDC;{day};{name};{name};2024-01-02;{due};900;1000" for name, due in rows)
        load("\n".join([header, *lines]))
        price_day(day)

    kept = [("SLOW", "2025-02-20"), ("WORSE", "2025-01-20")]
    stock(date(2025, 2, 28), ("LOST", "2024-03-01"), ("PAID", "2025-02-10"), *kept)
    stock(date(2025, 3, 31), ("NEW", "2025-03-28"), *kept)
    (march,) = roll_forwards(MARCH)
    # SLOW goes from 0.5% to 3%, WORSE from 3% to 10%, and NEW comes at 0.5%.
    assert march[1:] == (1000 + 10 + 5 + 30, 25 + 70 + 5, 10, 1000, 135)
    assert march.difference == 0
    assert sum(row[6] for row in EXPORTS["provisions"].rows(None)) == 135


@pytest.mark.usefixtures("db", "tasks_run")
def test_a_debtor_is_one_whether_or_not_a_row_gives_its_cnpj():
    batch = load("""
        fundo;data;id;sacado;documento_sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal
        FIDC;28/02/2025;LATE;Loja Fictícia;00.012.345/0001-65;02/01/2024;01/03/2024;900;1000
        FIDC;28/02/2025;DUE;LOJA FICTICIA;;02/01/2024;28/02/2025;1800;2000
        FIDC;28/02/2025;OTHER;Outra Fictícia;;02/01/2024;28/02/2025;900;1000
    """)
    assert batch.report["warnings"]["count"] == 1
    assert price_day(date(2025, 2, 28)).fund_values.get().provision_value == 1000 + 2000 + 5
