"""Reading SND's agenda, which has only the events to come."""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset
from mam.core.reading import BadFile
from pricing import engine
from pricing.market.inputs import Inputs
from tests.instruments.snd.files import AMORTISING, agenda, events_of, register, said, send

pytestmark = pytest.mark.django_db
SALDO = "amortizacao_saldo"
MATURITY = "15/05/2028;Vencimento;-;0,0000"
COUPONS = [f"15/{m}/{y};Juros;PRE;10" for y in (2025, 2026, 2027) for m in ("05", "11")]
COUPONS += ["15/05/2028;Juros;PRE;10"]


def test_the_case_as_downloaded_pays_half_its_balance_and_yearly_interest(shared_data):
    folder = shared_data.parent / "cases/files/snd-terms-and-agenda"
    for name in ("caracteristicas.txt", "agenda.txt"):
        assert not send((folder / name).read_bytes(), name).report.warnings

    inputs = Inputs.current(date(2026, 2, 25))
    (paper,) = inputs.papers([Asset.objects.get(code="FICT11").pk])
    contract = paper.contract
    assert (contract.index, contract.share, contract.rate) == ("CDI", 100, Decimal("1.2"))
    steps = engine.schedule.steps_of(contract, inputs.calendar)
    assert [(step.closes, step.owed_after) for step in steps] == [
        (date(2026, 5, 15), 100),
        (date(2027, 5, 15), 50),
        (date(2028, 5, 15), 0),
    ]


def test_past_instalments_come_from_the_terms_and_the_rest_from_the_agenda():
    register(AMORTISING)

    outcome = agenda(
        *COUPONS,
        "15/05/2025;Amortização;VNA VAR/UNIF;10,0000",
        "15/05/2026;Amortização;VNE VAR/UNIF;30,0000",
        "15/05/2027;Amortização;VNA VAR/UNIF;0,0000",
        "15/05/2027;Prêmio;-;1,0",
        MATURITY,
    )

    assert events_of() == [
        ("2024-05-15", SALDO, 20),
        ("2025-05-15", SALDO, 10),
        ("2026-05-15", "amortizacao", 30),
        ("2027-05-15", SALDO, 50),
    ]
    assert "Prêmio" in said(outcome.report.warnings)


def test_a_later_agenda_and_a_later_register_keep_the_past():
    register(AMORTISING)
    agenda(*COUPONS, "15/05/2025;Amortização;VNA VAR/UNIF;10", MATURITY)

    agenda(*COUPONS[1:], "15/11/2026;Amortização;VNA VAR/UNIF;5", MATURITY, day="02/06/2025")
    register(AMORTISING | {"juros_taxa": "11"}, day="09/06/2025")

    assert [(day, percent) for day, _, percent in events_of()] == [
        ("2024-05-15", 20),
        ("2025-05-15", 10),
        ("2026-11-15", 5),
    ]


def test_interest_dates_that_the_register_lacks_are_stepped_back_from_the_agenda():
    undated = {"juros_cada": "0012", "juros_carencia": ""}
    register(undated, undated | {"codigo": "TARDE1"})

    late = [f"{event};TARDE1" for event in (*COUPONS[3:], MATURITY)]
    agenda(*COUPONS, MATURITY, *late)

    days = [day for day, *_ in events_of()]
    assert days[:4] == ["2023-11-15", "2024-05-15", "2024-11-15", "2025-05-15"]
    assert events_of("TARDE1")[0] == ("2026-11-15", "juros", None)


def test_an_early_redemption_ends_the_paper():
    register(AMORTISING)

    agenda("17/03/2025;Resgate Total Antecipado;-;100")

    repaid = [event for event in events_of() if event[1] == SALDO]
    assert repaid == [("2024-05-15", SALDO, 20), ("2025-03-17", SALDO, 100)]


@pytest.mark.parametrize(
    ("events", "why"),
    [
        (["15/05/2025;Amortização;VNA;10"], "stop before maturity"),
        (["15/05/2025;Amortização;VNA;10", "15/05/2031;Vencimento"], "another maturity"),
        (["15/05/2025;Amortização;VNA;10", "31/12/9999;Amortização;VNA;10", MATURITY], "9999"),
    ],
)
def test_a_paper_whose_agenda_is_not_whole_keeps_its_events(events, why):
    register(AMORTISING, {"codigo": "FICT12"})

    report = agenda(*events, *(f"{event};FICT12" for event in (*COUPONS, MATURITY))).report

    assert events_of() == []
    assert why in said(report.warnings) + said(report.set_aside)


def test_it_waits_for_the_register():
    events = ["15/05/2025;Amortização;VNA;10;FICT12", f"{MATURITY};FICT12", *COUPONS, MATURITY]
    with pytest.raises(BadFile, match="register first"):
        agenda(*events)
    register()
    assert "not among the papers" in said(agenda(*events).report.warnings)
    assert agenda(*events).repeated

    register({"codigo": "FICT12"})

    assert not agenda(*events).repeated
    assert ("2025-05-15", SALDO, 10) in events_of("FICT12")
