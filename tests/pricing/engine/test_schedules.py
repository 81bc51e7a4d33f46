from datetime import date
from decimal import Decimal as D

import pytest

from pricing.engine import Book, Event, Terms, explain, is_live, payments
from tests.pricing.engine.made_up import CALENDAR, TODAY, bond, market


def flows(terms):
    return explain(terms, market(), None).flows


def test_listed_interest_dates_replace_the_generated_ones():
    terms = bond(events=(Event(date(2025, 9, 10), "juros"),))
    assert [flow.day for flow in flows(terms)] == [date(2025, 9, 10), date(2027, 1, 15)]


def test_events_on_one_business_day_are_one_payment_and_the_rest_is_due_at_maturity():
    saturday, monday = date(2025, 5, 10), date(2025, 5, 12)
    events = Event(saturday, "amortizacao", D(10)), Event(monday, "amortizacao", D(15))
    repaid = [(f.day, f.amortisation) for f in flows(bond(first_coupon=None, events=events))]
    assert repaid == [(monday, 250), (date(2027, 1, 15), 750)]


def test_a_first_coupon_registered_as_it_was_paid_keeps_the_contracts_day():
    rolled = bond(first_coupon=date(2024, 6, 17), maturity=date(2026, 6, 15))
    contractual = rolled._replace(first_coupon=date(2024, 6, 15))
    assert flows(rolled) == flows(contractual)
    assert len(set(Book([rolled, contractual], market()).pu_from_rate([D(9)] * 2))) == 1


def test_capitalised_interest_is_owed_instead_of_paid():
    first = date(2024, 7, 15)
    terms = bond(events=(Event(first, "incorporacao"),))
    grown = 1000 * 1.12 ** (CALENDAR.count(terms.issue, first) / 252)
    assert float(flows(terms)[-1].amortisation) == pytest.approx(grown, abs=2e-6)
    assert [paid.day for paid in payments(terms, market(), terms.issue)] == [date(2025, 1, 15)]
    assert Book([terms], market(date(2024, 8, 1))).last_payment_days() == [None]


def test_an_asset_lives_from_its_issue_until_it_is_repaid():
    repaid = bond(events=(Event(date(2025, 2, 8), "amortizacao", D(100)),))
    days = date(2024, 1, 12), date(2024, 1, 15), date(2025, 2, 9), date(2025, 2, 10)
    assert [is_live(repaid, market(day)) for day in days] == [False, True, True, False]
    assert not is_live(bond(maturity=TODAY), market())
    assert is_live(bond(face=None), market())


def test_nothing_accrues_before_the_accrual_starts():
    terms = bond(index="CDI", accrual_start=date(2025, 2, 20), first_coupon=None)
    assert Book([terms], market()).pu_par() == [1000]


@pytest.mark.parametrize(
    "terms",
    [
        *(
            bond(index=index, events=(Event(date(2025, 1, 15), "amortizacao", D(30)),))
            for index in ("PRE", "CDI", "IPCA")
        ),
        Terms("NTN-B", "NTN-B", date(2030, 1, 15)),
    ],
)
def test_cash_paid_makes_up_for_the_fall_in_pu_par(terms):
    days = date(2025, 1, 13), date(2025, 1, 14), date(2025, 1, 15)
    before, eve, after = (Book([terms], market(day)).pu_par()[0] for day in days)
    [paid] = payments(terms, market(days[2]), days[1])
    # Four factors, each cut at eight decimals, enter the comparison.
    assert after + paid.amount == pytest.approx(eve * eve / before, rel=D("4e-8"))
    assert payments(terms, market(), days[1]) == [paid]


def test_a_matured_asset_pays_its_redemption_with_no_curve():
    terms = bond(index="CDI", rate=None, first_coupon=None, maturity=date(2025, 2, 3))
    [paid] = payments(terms, market(curve=None), date(2025, 1, 31))
    [par] = Book([terms._replace(maturity=TODAY)], market(terms.maturity)).pu_par()
    assert (paid.day, paid.amortisation, paid.amount) == (terms.maturity, 1000, par)
