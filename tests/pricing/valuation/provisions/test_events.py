"""Correcting and undoing events, recoveries' limits, and events by template."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.management import call_command

from mam.core.batches import CURRENT, batch_void
from mam.core.errors import Refused, Unchanged
from mam.core.models import Batch, User
from mam.core.reading import BadFile
from pricing.analysis.exposure import current_cases, days_to_reprice
from pricing.market.defaults.events import standing_events
from pricing.market.defaults.services import event_correct, event_undo
from pricing.publishing.replay import differences
from pricing.runs.freshness import is_outdated
from tests.made_up import DAY, load
from tests.pages import submit, url
from tests.pricing.valuation.provisions.conftest import DUE, record, valued

pytestmark = pytest.mark.usefixtures("book")

NEXT, LATER = date(2025, 2, 13), date(2025, 2, 14)
HEADER = "codigo;data;ocorrencia;valor;quitacao;descricao\n"


def lost():
    """1,000 of a redemption is missed, 600 is recovered and the rest is written off."""
    return [
        record("BULL11", "missed", amount=1000),
        record("BULL11", "recovery", NEXT, 600),
        record("BULL11", "write_off", LATER),
    ]


def correct(event, **changes):
    facts = {name: getattr(event, name) for name in ("kind", "day", "amount", "note")}
    return event_correct(actor=User.objects.system(), event=event, reason="Typo", **facts | changes)


def void(batch):
    batch_void(actor=User.objects.system(), batch=batch, reason="Wrong")


def standing():
    return [(event.kind, event.day, event.amount) for event in standing_events(CURRENT)]


def test_voiding_an_event_that_others_rest_on_is_refused_with_their_names(analyst_client):
    missed, *_ = lost()
    assert "Write-off of BULL11" in analyst_client.get(url("files:void", missed.batch_id)).text
    with pytest.raises(Refused, match=r"Recovery of BULL11 on .*; Write-off of BULL11"):
        void(missed.batch)
    assert not Batch.objects.exclude(voided_at=None).exists()


def test_a_correction_keeps_the_later_events_and_can_be_taken_back():
    missed, *_ = lost()
    before = valued(NEXT, "Resgate")
    corrected = correct(missed, amount=Decimal(900))
    assert is_outdated(before.run)
    assert NEXT in days_to_reprice(current_cases()[missed.asset_id])
    assert (before.holdings_value, valued(NEXT, "Resgate").holdings_value) == (4000, 3000)
    assert not list(differences(before.run))
    with pytest.raises(Refused, match="corrected or undone since"):
        correct(missed, amount=Decimal(800))
    with pytest.raises(Unchanged):
        correct(corrected)
    with pytest.raises(Refused, match="no longer hold: Recovery"):
        correct(corrected, amount=Decimal(9))
    void(corrected.batch)
    assert valued(NEXT, "Resgate").holdings_value == 4000
    call_command("verify_audit")


def test_moving_an_event_to_a_later_day_outdates_the_days_between():
    record("COUP11", "missed", amount=40)
    recovery = record("COUP11", "recovery", NEXT, 30)
    run = valued(NEXT).run
    correct(recovery, day=LATER)
    assert is_outdated(run)
    assert valued(NEXT).overdue_value == 4000


def test_a_forgotten_event_goes_in_before_later_ones():
    record("BULL11", "missed", amount=1000)
    record("BULL11", "write_off", LATER)
    record("BULL11", "recovery", NEXT, 600)
    assert valued(NEXT, "Resgate").holdings_value == 4000


def test_undoing_gives_what_never_recording_would(analyst_client):
    never = valued(LATER, "Resgate").net_assets
    missed, *_ = lost()
    with_default, events = valued(LATER, "Resgate").net_assets, standing()
    with pytest.raises(Refused, match="depend on it"):
        event_undo(actor=missed.batch.actor, event=missed, reason="It was paid.")
    address = url("defaults:undo", missed.pk)
    page = analyst_client.get(address)
    assert "Write-off" in page.text
    form = {"reason": "It was paid.", "with_dependents": "on", **page.context["form"].initial}
    assert analyst_client.post(address, form | {"shown": ""}).status_code == 200
    assert analyst_client.post(address, form).status_code == 302
    assert valued(LATER, "Resgate").net_assets == never != with_default
    assert "Undone" in analyst_client.get(missed.get_absolute_url()).text
    void(Batch.objects.get(reason="It was paid."))
    assert standing() == events


def test_the_form_corrects_in_place(analyst_client):
    _, recovery, _ = lost()
    form = {"kind": "recovery", "day": "13/02/2025", "note": "Paid.", "reason": "Typo"}
    address = url("defaults:correct", recovery.pk)
    assert "per unit" in submit(analyst_client, address, amount="6000", **form).text
    assert submit(analyst_client, address, amount="60", **form).status_code == 302
    assert standing()[1] == ("recovery", NEXT, 60)


@pytest.mark.parametrize("opening", [("BULL11", "missed"), ("COUP11", "worsening")])
def test_a_recovery_after_a_write_off_has_a_limit_and_outlasts_the_closing(opening):
    code = record(*opening).asset.code
    record(code, "write_off", NEXT)
    record(code, "closing", NEXT)
    with pytest.raises(Refused, match="per unit"):
        record(code, "recovery", LATER, 20_000)
    record(code, "recovery", LATER, 900)
    with pytest.raises(Refused, match="per unit"):
        record(code, "recovery", LATER, 900)
    value = valued(LATER, "Resgate" if code == "BULL11" else "Cupom")
    assert Decimal(value.income[-1][2]) == 900


@pytest.mark.parametrize(
    ("amount", "in_full", "cash", "overdue"),
    [("9.92", True, "992", 0), (None, True, "992.80", 0), ("9.92", False, "992", Decimal("0.8"))],
)
def test_a_remainder_that_is_only_rounding_is_questioned(amount, in_full, cash, overdue):
    record("COUP11", "missed", amount="9.928075")
    load("fundo;data;codigo;quantidade\nCupom;12/02/2025;COUP11;100")
    with pytest.raises(Refused, match="looks like rounding"):
        record("COUP11", "recovery", NEXT, "9.92")
    with pytest.raises(Refused, match="not paid in full"):
        record("COUP11", "recovery", NEXT, "9", in_full=True)
    record("COUP11", "recovery", NEXT, amount, in_full=in_full)
    value = valued(NEXT)
    assert (value.income_value, value.overdue_value) == (Decimal(cash), overdue)


def test_a_template_takes_any_order_and_a_longer_copy_counts_nothing_twice():
    rows = "BULL11;13/02/2025;recuperação;600;;Paga\nBULL11;12/02/2025;atraso;1000;;Aviso\n"
    load(HEADER + rows)
    load(HEADER + "BULL11;13/02/2025;baixa;;;Sem bens\n" + rows.replace("600", "650"))
    second = Batch.objects.latest("pk")
    assert standing() == [("missed", DUE, 1000), ("recovery", NEXT, 650), ("write_off", NEXT, None)]
    assert second.report["changes"]["count"] == 1
    void(second)
    assert standing() == [("missed", DUE, 1000), ("recovery", NEXT, 600)]


def test_a_template_names_each_fault_and_stores_nothing():
    with pytest.raises(BadFile) as refusal:
        load(
            f"{HEADER}BULL11;12/02/2025;atraso;;;Aviso\nBULL11;13/02/2025;recuperacao;9000;;Paga\n"
            f"COUP11;{DAY};baixa;;;Sem bens\n"
        )
    assert [(one.row, one.column) for one in refusal.value.problems] == [(3, "valor"), (4, "data")]
    assert standing() == []
