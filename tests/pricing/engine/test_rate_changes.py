"""Remuneration by period, against derivations."""

import random
from datetime import date
from decimal import Decimal as D

import pytest

from pricing.engine import (
    Book,
    Curve,
    IndexValue,
    Market,
    MissingInput,
    QuoteForm,
    Remuneration,
    explain,
    keeps_its_quote,
    payments,
    quote_form,
    spreads_of,
)
from tests.pricing.engine.made_up import CALENDAR, SERIES, TODAY, bond, daily, market, random_terms
from tests.pricing.engine.test_clauses import GONE, du, near, numbers, recent, worked

ISSUE, LATER, MATURITY = date(2024, 11, 15), date(2026, 1, 15), date(2027, 1, 15)


def grown(rate, start, end):
    return (1 + rate / 100) ** (du(start, end) / 252)


def changing(terms, *changes):
    return terms._replace(rate_changes=tuple(Remuneration(*change) for change in changes))


def test_steps_inside_a_period_compound_and_pay_nothing():
    past = date(2025, 1, 6)
    terms = changing(recent("PRE"), (past, "PRE", None, D(14)), (LATER, "PRE", None, D(16)))
    working = worked(terms, market())
    assert working.pu_par == near(1000 * grown(12, ISSUE, past) * grown(14, past, TODAY))
    whole = grown(12, ISSUE, past) * grown(14, past, LATER) * grown(16, LATER, MATURITY)
    assert [flow.amount for flow in working.flows] == [near(1000 * whole)]


def test_a_step_on_a_coupon_date_leaves_that_coupon_as_it_was():
    stepped = changing(bond(), (date(2025, 1, 15), "PRE", None, D(14)))
    assert payments(stepped, market(), date.min) == payments(bond(), market(), date.min)
    assert worked(stepped, market()).flows == worked(bond(rate=D(14)), market()).flows


def test_linear_interest_earns_none_on_what_has_accrued():
    terms = recent("PRE", compounding="LINEAR", day_count="ACT/360")
    assert worked(terms, market()).pu_par == near(1000 * (1 + 0.12 * 88 / 360))
    stepped = changing(terms, (date(2024, 12, 15), "PRE", None, D(18)))
    assert worked(stepped, market()).pu_par == near(1000 * (1 + (0.12 * 30 + 0.18 * 58) / 360))


def test_a_share_of_the_cdi_becomes_a_spread_and_is_quoted_as_one():
    since, day = date(2025, 1, 6), market(CDI=daily("13.65"))
    terms = changing(recent("CDI", rate=None, index_percent=D(110)), (since, "CDI", None, D(2)))
    before = (1 + 1.1 * 0.00050788) ** du(ISSUE, since)
    after = 1.00050788 ** du(since, TODAY) * grown(2, since, TODAY)
    assert worked(terms, day).pu_par == near(1000 * before * after)
    assert explain(terms, day, D(2)).pu == near(1000 * before * after)
    assert spreads_of([terms], day, [D("2.5")]) == [D("2.5")]
    forms = [quote_form(terms.on(TODAY).on(when)) for when in (ISSUE, since)]
    assert forms == [QuoteForm.PERCENT, QuoteForm.SPREAD]
    assert [keeps_its_quote(terms, when, TODAY) for when in (ISSUE, since)] == [False, True]


def test_inflation_counts_only_while_the_paper_follows_it():
    projection = [IndexValue(date(2025, 1, 1), D("0.5"))]
    day = market(IPCA=numbers(99, 100, 101, 103), IPCA_PROJECAO=projection)
    since = date(2024, 12, 15)
    assert worked(changing(recent("IPCA"), (since, "PRE", None, D(9))), day).vna == 1010
    joined = changing(recent("PRE"), (since, "IPCA", None, D(9)))
    assert worked(joined, day).vna == near(1000 * 103 / 101 * 1.005**GONE)


@pytest.mark.parametrize(
    ("now", "then", "inflation"),
    [("PRE", "IPCA", 1.05), ("IPCA", "PRE", 1 / 1.05), ("IPCA", "INPC", 1)],
)
def test_an_index_still_to_come_is_restated_by_the_two_curves(now, then, inflation):
    # A pré of 13.4% and a real rate of 8% imply inflation of 5%.
    curves = {"PRE": Curve([252], [D("13.4")]), "DIC": Curve([252], [D(8)])}
    terms = changing(recent(now, issue=TODAY), (LATER, then, None, D(7)))
    working = worked(terms, Market(TODAY, CALENDAR, SERIES, curves))
    assert {one.curve for one in working.inputs} - {""} == (set() if inflation == 1 else {*curves})
    [flow] = working.flows
    expected = grown(12, TODAY, LATER) * grown(7, LATER, MATURITY)
    assert flow.amount == near(1000 * expected * inflation ** (du(LATER, MATURITY) / 252))


def test_without_the_other_curve_there_is_a_par_and_no_price():
    book = Book([changing(bond(), (LATER, "IPCA", None, D(7)))], market())
    assert book.pu_par() == Book([bond()], market()).pu_par()
    assert "DIC curve" in str(book.pu_from_rate([D(9)])[0])


def test_a_change_to_the_same_remuneration_moves_no_price():
    rng, day = random.Random(5), market()
    papers = [terms for terms in (random_terms(rng) for _ in range(80)) if terms.index]
    cut = [
        changing(t, (t.issue + (t.maturity - t.issue) * rng.random(), *t.remunerations[0][1:]))
        for t in papers
    ]
    plain, changed = (Book(book, day).pu_from_rate([D(9)] * len(cut)) for book in (papers, cut))
    pairs = [pair for pair in zip(plain, changed, strict=True) if isinstance(pair[0], D)]
    assert len(pairs) > 30
    # Each part's DI factor is rounded at 8 decimals by itself.
    assert [b for _, b in pairs] == [
        pytest.approx(a, rel=D("2e-8"), abs=D("2e-6")) for a, _ in pairs
    ]


@pytest.mark.parametrize(
    "changes",
    [
        [(LATER, "PRE", None, D(1)), (LATER, "PRE", None, D(2))],
        [(LATER, "OURO", None, D(1))],
        [(LATER, "PRE", None, None)],
    ],
)
def test_a_faulty_change_is_a_gap(changes):
    with pytest.raises(MissingInput) as gap:
        explain(changing(bond(), *changes), market(), D(9))
    assert gap.value.need == "terms"
