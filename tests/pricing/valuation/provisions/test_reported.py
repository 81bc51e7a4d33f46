"""Reported faults of defaults, with the figures of their reports."""

from datetime import date
from decimal import Decimal as D

import pytest

from instruments.models import Statement
from mam.core.batches import batch_void
from mam.core.errors import Refused
from pricing.analysis.provisions import roll_forwards
from pricing.publishing.preview import preview_of
from tests.made_up import DAY, daily_rates, load, price_day, publish, use_sources
from tests.pages import url
from tests.pricing.analysis.test_position_xml import CNPJ, HEADER, PRIVATE, fund, send
from tests.pricing.valuation.contracts import COUPONS, terms
from tests.pricing.valuation.provisions.conftest import record

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

LOT = f"{PRIVATE} coddeb=FICT11 qtdisponivel=1000".replace("qtdisponivel=1 ", "").replace(
    "20280105", "20260715"
)


def test_a_recovery_and_a_write_off_of_one_day(analyst, analyst_client):
    terms(vencimento="15/07/2025")
    load("fundo;data;codigo;quantidade\nAlfa;14/07/2025;FICT11;1000")
    missed = record("FICT11", "missed", date(2025, 7, 15), "1032.225508")
    price_day(date(2025, 7, 31))
    record("FICT11", "recovery", date(2025, 8, 18), 600)
    record("FICT11", "write_off", date(2025, 8, 18))
    before = [price_day(date(2025, 8, day)).fund_values.get().net_assets for day in (18, 29)]
    (august,) = roll_forwards(date(2025, 8, 1))
    assert (august.written_off, august.added) == (D("432225.50"), D("421903.25"))
    page = analyst_client.get(url("provisions:roll_forward"), {"month": "2025-08-01"})
    assert "421,903.25" in page.text
    with pytest.raises(Refused, match=r"Recovery.*Write-off"):
        batch_void(actor=analyst, batch=missed.batch, reason="Wrong")
    with pytest.raises(Refused, match="per unit"):
        record("FICT11", "recovery", date(2025, 8, 20), 20_000)
    assert price_day(date(2025, 8, 29)).fund_values.get().net_assets == before[1]


@pytest.mark.parametrize("kind", ["missed", "accelerated"])
def test_a_position_file_whose_receivables_hold_a_claim_holds_its_fund(kind, analyst_client):
    terms(**COUPONS | {"primeiro_juros": DAY if kind == "missed" else "15/07/2025"})
    publish(DAY, {"FICT11": ("10", "N/D")})
    header = f"{HEADER} patliq=10 valorreceber=0".replace("20250211", "20250210")
    send(fund([("debenture", LOT)], header))
    claim = round(record("FICT11", kind, DAY).amount * 1000, 2)
    # A custodian drops paper that is all due.
    lots = [("debenture", LOT)] if kind == "missed" else []
    send(fund(lots, f"{HEADER} patliq=10 valorreceber={claim}"))
    run = price_day()
    assert abs(run.findings.get(kind="claim_twice").effect - claim) <= D("0.01")
    assert preview_of(run).held
    statement = Statement.objects.latest("pk")
    assert "claim" in analyst_client.get(url("reconciliation:statement", statement)).text


def test_a_position_file_keeps_the_purchase_rate_of_a_lot_that_had_no_date():
    use_sources(debenture=["purchase_spread"])
    daily_rates(date(2024, 7, 15), DAY)
    load("curva;data;dias_uteis;taxa\n" + "\n".join(f"PRE;{DAY};{du};13,15" for du in (1, 900)))
    terms(indexador="CDI", taxa=2)
    load(f"fundo;data;codigo;quantidade;taxa_compra\n{CNPJ};10/02/2025;FICT11;1000;2,5")
    send(fund([("debenture", LOT)], f"{HEADER} patliq=10"))
    assert price_day().prices.get().rate == D("2.5")
