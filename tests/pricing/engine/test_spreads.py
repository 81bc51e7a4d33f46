import random
from datetime import date
from decimal import Decimal as D

import pytest

from pricing.engine import (
    Book,
    Conventions,
    Curve,
    Market,
    MissingInput,
    Terms,
    explain,
    explain_spread,
    spreads_of,
)
from tests.pricing.engine.made_up import (
    CALENDAR,
    CURVE,
    SERIES,
    TODAY,
    bond,
    market,
    random_rate,
    random_terms,
)

REAL = Curve([60, 500, 3000], [D("8.1"), D("7.62"), D("7.3")])
CURVES = {"PRE": CURVE, "DIC": REAL, "DIM": Curve([252], [D("6.5")])}
OTHER = Conventions(linear_curves=True, holds_last_rate=True, projects_inflation=False)


def full_market(conventions=Conventions()):  # noqa: B008
    return Market(TODAY, CALENDAR, SERIES, CURVES, conventions)


def usual_paper(rng, count):
    """Live, of face 1,000, and not about to mature, so that a PU pins its rate down."""
    drawn = (random_terms(rng)._replace(face=D(1000), events=()) for _ in range(count))
    return [terms for terms in drawn if terms.maturity > date(2025, 9, 1)]


@pytest.mark.parametrize("conventions", [Conventions(), OTHER, Conventions(linear_curves=True)])
def test_the_book_equals_the_explanation(conventions):
    rng, day = random.Random(7), full_market(conventions)
    book = [random_terms(rng) for _ in range(120)]
    spreads = [rng.choice([None, *[D(rng.randint(-100, 900)) / 100] * 4]) for _ in book]
    priced = 0
    for terms, spread, pu in zip(
        book, spreads, Book(book, day).pu_from_spread(spreads), strict=True
    ):
        if spread is None:
            assert isinstance(pu, MissingInput)
        elif isinstance(pu, MissingInput):
            with pytest.raises(MissingInput) as raised:
                explain_spread(terms, day, spread)
            assert str(raised.value) == str(pu)
        else:
            assert explain_spread(terms, day, spread).pu == pu
            priced += 1
    assert priced > 60


def test_price_falls_as_the_rate_or_spread_rises_and_both_come_back():
    rng = random.Random(8)
    paper = usual_paper(rng, 120)
    book = Book(paper, full_market())
    for price, solve, given in (
        (book.pu_from_rate, book.rate_from_pu, [random_rate(rng, terms) for terms in paper]),
        (book.pu_from_spread, book.spread_from_pu, [D(rng.randint(0, 900)) / 100 for _ in paper]),
    ):
        pus, lower = price(given), price([value + D("0.1") for value in given])
        assert all(low < pu for low, pu in zip(lower, pus, strict=True))
        assert solve(pus) == pytest.approx(given, abs=D("0.0001"))


def test_a_rate_and_its_spread_give_the_same_price():
    rng, day = random.Random(9), full_market()
    paper = usual_paper(rng, 120)
    rates = [random_rate(rng, terms) for terms in paper]
    book = Book(paper, day)
    # Half of a spread's sixth decimal, over a duration of up to 25 years.
    expected = pytest.approx(book.pu_from_rate(rates), rel=D("1.3e-7"))
    assert book.pu_from_spread(spreads_of(paper, day, rates)) == expected


def test_a_fixed_cdb_is_discounted_at_the_curve_times_the_spread():
    maturity = CALENDAR.shift(TODAY, 252)
    cdb = bond(issue=TODAY, maturity=maturity, first_coupon=None, rate=D(16))
    # 1160 / (1.14937 × 1.012) = 997.2811...
    expected = (D(1160) / (D("1.14937") * D("1.012"))).quantize(D("1e-6"), "ROUND_DOWN")
    assert Book([cdb], market()).pu_from_spread([D("1.2")]) == [expected]


def test_each_index_has_its_own_curve():
    maturity = CALENDAR.shift(TODAY, 500)
    for index, rate in (("IPCA", 1.0762), ("IGPM", 1.065)):
        paper = bond(index=index, issue=TODAY, maturity=maturity, first_coupon=None, rate=D(9))
        expected = 1000 * (1.09 / rate / 1.02) ** (500 / 252)
        assert float(explain_spread(paper, full_market(), D(2)).pu) == pytest.approx(
            expected, abs=3e-6
        )


def test_a_spread_over_the_cdi_is_its_own_quote_and_needs_no_data():
    paper = [bond(index="CDI", rate=D(1)), Terms("LFT", "LFT", date(2029, 3, 1))]
    rates = [D("1.4"), D("0.1")]
    assert spreads_of(paper, Market(TODAY, CALENDAR, {}, {}), rates) == rates
    book = Book(paper, market())
    assert book.pu_from_spread(rates) == book.pu_from_rate(rates)


def test_a_missing_real_curve_stops_only_its_own_paper():
    fixed, linked = Book([bond(), bond(index="IPCA")], market()).pu_from_spread([D(1), D(1)])
    assert isinstance(fixed, D)
    assert (linked.need, "DIC" in str(linked)) == ("curve", True)
    assert explain(bond(index="IPCA"), market(), D(7)).pu


def test_curves_follow_the_methodology():
    # B3's 11.590% at 13 du and 11.679% at 34 du.
    curves = {"PRE": Curve([13, 34], [D("11.590"), D("11.679")])}
    usual, other = (
        Market(TODAY, CALENDAR, {}, curves, c).curve("PRE") for c in (Conventions(), OTHER)
    )
    assert [round(curve.rate_at(21), 3) for curve in (usual, other)] == [D("11.645"), D("11.624")]
    assert usual.rate_at(500) > other.rate_at(500) == D("11.679")
