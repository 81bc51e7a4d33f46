"""Incorporated interest, told from the register's current face value."""

from datetime import date

import pytest

from instruments.models import SndEntry
from mam.core.calendars import Calendar
from tests.instruments.snd.files import register, terms_of

pytestmark = pytest.mark.django_db

START, INFLATION = date(2023, 5, 22), 1.07
SPRING, AUTUMN = date(2024, 5, 15), date(2024, 11, 15)


def paper(code, until=START, left=1.0, **cells):
    """At IPCA + 10%, with its interest incorporated `until` a day, and a share `left` unpaid."""
    interest = 1.1 ** (Calendar.national(AUTUMN).count(START, until) / 252)
    value = f"{1000 * INFLATION * interest * left:.6f}".replace(".", ",")
    usual = {"indice": "IPCA", "valor_atual": value, "data_valor_atual": "10/02/2025"}
    return {"codigo": code} | usual | cells


PEERS = [paper(f"PEER{n}") for n in range(4)]
LATE = {"juros_carencia": "15/11/2024"}
REPAYING = {"amortizacao_cada": "6", "amortizacao_carencia": "15/01/2025"}


def grace(code):
    terms = terms_of(code)
    return terms.grace_end, terms.first_coupon


def test_the_excess_over_other_papers_inflation_dates_the_incorporation():
    register(
        *PEERS,
        paper("CASH", **LATE),
        paper("FLOOR", left=1.015, **LATE),
        paper("ON", AUTUMN, **LATE),
        paper("BEFORE", SPRING, **LATE),
        paper("GOING", AUTUMN, juros_carencia="15/05/2026"),
        paper("REPAID", AUTUMN, 0.95, **LATE, **REPAYING),
        paper("ODD", left=1.5, **LATE),
    )
    assert grace("CASH") == grace("FLOOR") == grace("ODD") == (None, AUTUMN)
    assert grace("ON") == grace("REPAID") == (AUTUMN, date(2025, 5, 15))
    assert grace("BEFORE") == (SPRING, AUTUMN)
    assert grace("GOING") == (date(2025, 11, 15), date(2026, 5, 15))
    notes = {entry.asset.code: entry.assumed.keys() for entry in SndEntry.objects.all()}
    assert "grace_end" in notes["ON"] and "balance" in notes["ODD"]


def test_too_few_other_papers_prove_nothing():
    register(*PEERS[:2], paper("ON", AUTUMN, **LATE))
    assert grace("ON") == (None, AUTUMN)


def test_it_outlasts_the_evidence_but_not_a_corrected_value():
    register(*PEERS, paper("HIDDEN", AUTUMN, **LATE), paper("SLIP", AUTUMN, **LATE))
    later = paper("HIDDEN", AUTUMN, 0.6, **LATE, **REPAYING), paper("SLIP", **LATE)
    register(*PEERS, *later, day="17/02/2025")
    assert [grace(code)[0] for code in ("HIDDEN", "SLIP")] == [AUTUMN, None]
