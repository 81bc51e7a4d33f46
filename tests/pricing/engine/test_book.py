import random
from datetime import date
from decimal import Decimal as D
from decimal import localcontext

import pytest
import QuantLib as ql

from pricing.engine import Book, Curve, Event, MissingInput, explain, reference
from pricing.engine.terms import AMORTISATIONS
from tests.pricing.engine.made_up import TODAY, bond, market, random_rate, random_terms


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except MissingInput as gap:
        return str(gap)


def plain(results):
    return [str(result) if isinstance(result, MissingInput) else result for result in results]


def random_book(seed, size):
    rng = random.Random(seed)
    terms = [random_terms(rng) for _ in range(size)]
    return terms, [random_rate(rng, asset) for asset in terms]


@pytest.mark.parametrize(
    "day", [TODAY, date(2025, 1, 15), date(2025, 3, 2), date(2023, 12, 1), date(2025, 7, 31)]
)
def test_the_arrays_equal_the_decimal_path(day):
    terms, rates = random_book(day.toordinal(), 300)
    book, known = Book(terms, market(day)), market(day)
    expected = [
        outcome(lambda t, r: explain(t, known, r).pu, *pair)
        for pair in zip(terms, rates, strict=True)
    ]
    assert plain(book.pu_from_rate(rates)) == expected
    assert sum(isinstance(pu, D) for pu in expected) > 150
    for asset, par, last in zip(terms, plain(book.pu_par()), book.last_payment_days(), strict=True):
        if asset.method != "LTN":
            assert par == outcome(lambda t: reference.accrue(t, known).pu_par, asset)
        exact_last = outcome(reference.last_payment_day, asset, known)
        assert last == (None if isinstance(exact_last, str) else exact_last)


def test_the_arrays_equal_the_decimal_path_on_amortisations_of_each_kind():
    rng, known = random.Random(11), market()
    terms = [
        asset._replace(
            events=tuple(event._replace(kind=rng.choice(AMORTISATIONS)) for event in asset.events),
            first_dut=rng.choice([None, 22]),
        )
        for asset in random_book(11, 400)[0]
        if asset.events and all(event.percent for event in asset.events)
    ]
    book = Book(terms, known)
    assert sum((~batch.arrays.doubtful).sum() for batch in book._batches) > len(terms) / 3 > 20
    expected = [outcome(lambda t: explain(t, known, D(9)).pu, asset) for asset in terms]
    assert plain(book.pu_from_rate([D(9)] * len(terms))) == expected
    pars = [outcome(lambda t: reference.accrue(t, known).pu_par, asset) for asset in terms]
    assert plain(book.pu_par()) == pars


def test_rate_to_pu_to_rate_and_price_falls_as_the_rate_rises():
    terms, rates = random_book(7, 400)
    book = Book(terms, market())
    pus = [None if isinstance(pu, MissingInput) else pu for pu in book.pu_from_rate(rates)]
    higher = book.pu_from_rate([rate + 1 for rate in rates])
    rows = zip(terms, rates, pus, higher, book.rate_from_pu(pus), strict=True)
    priced = [row for row in rows if row[2]]
    assert len(priced) > 250
    for asset, rate, pu, lower_pu, solved in priced:
        assert lower_pu < pu
        # The rate is known no better than the cuts of the PU allow.
        step = D("0.00002") if asset.method == "CREDIT" else pu / 10**6
        assert abs(solved - rate) <= D("0.000001") + step / (pu - lower_pu)


def test_duration_agrees_with_a_bump():
    book = Book([bond(face=D(10**6))] * 3, market())
    down, middle, up = book.pu_from_rate([D("12.99"), D(13), D("13.01")])
    bumped = (down - up) / D("0.0002") / middle * D("1.13") * 252
    assert book.duration([D(13)] * 3)[0] == pytest.approx(bumped, abs=D("0.01"))


def test_a_fixed_bond_agrees_with_quantlib():
    calendar = ql.Brazil(ql.Brazil.Settlement)
    days, today = ql.Business252(calendar), ql.Date(11, 2, 2025)
    dates = ql.MakeSchedule(
        ql.Date(15, 1, 2024), ql.Date(15, 1, 2027), ql.Period("6M"), calendar=calendar
    )
    coupons = ql.FixedRateLeg(dates, days, [1000], [0.12], compounding=ql.Compounded)
    leg = [*coupons, ql.SimpleCashFlow(1000, dates[len(dates) - 1])]
    rate = ql.InterestRate(0.145, days, ql.Compounded, ql.Annual)
    expected = ql.CashFlows.npv(leg, rate, False, today, today)
    assert float(explain(bond(), market(), D("14.5")).pu) == pytest.approx(expected, abs=1e-5)


def test_a_spread_over_a_flat_curve_is_a_yield():
    flat = market(curve=Curve([252], [D(10)]))
    book = Book([bond(over_curve=True), bond()], flat)
    over_curve, at_yield = book.pu_from_rate([D(2), D("12.2")])
    assert over_curve == at_yield


def test_prices_that_fall_exactly_on_a_digit():
    year = market().calendar.shift(TODAY, 252)
    fixed = bond(issue=TODAY, maturity=year, first_coupon=None, rate=D(13))
    floating = fixed._replace(index="CDI", rate=None)
    book = Book([fixed, floating], market(curve=Curve([1], [D(13)])))
    assert book.pu_from_rate([D(13), D(100)]) == [1000, 1000]
    assert book.pu_from_rate([D(0), D(0)]) == [1130, 1130]


def test_the_callers_decimal_precision_changes_nothing():
    terms, rates = random_book(3, 40)
    expected = plain(Book(terms, market()).pu_from_rate(rates))
    known = market()
    with localcontext(prec=4):
        assert plain(Book(terms, known).pu_from_rate(rates)) == expected


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"face": None}, "face value"),
        ({"face": D("NaN")}, "face value"),
        ({"issue": None}, "issue and maturity"),
        ({"maturity": None}, "issue and maturity"),
        ({"maturity": date(9999, 1, 1)}, "outside the calendar"),
        ({"maturity": date(2023, 1, 1)}, "before maturity"),
        ({"maturity": TODAY}, "no payment after"),
        ({"index": ""}, "asset's index"),
        ({"index": "OURO"}, "OURO"),
        ({"method": "NTN-Z"}, "NTN-Z"),
        ({"rate": None}, "contract rate"),
        ({"rate": D(900), "maturity": date(2150, 1, 1), "first_coupon": None}, "too large"),
        ({"coupon_months": -6}, "number of months"),
        ({"index": "IPCA", "index_percent": D(90)}, "Only 100% of IPCA"),
        ({"index": "CDI", "index_percent": D(0)}, "percentage of the index"),
        ({"events": (Event(TODAY, "amortizacao", None),)}, "event of 2025-02-11"),
        ({"events": (Event(TODAY, "amortizacao", D("NaN")),)}, "event of 2025-02-11"),
        ({"events": (Event(TODAY, "amortizacao", D(60)),) * 2}, "add up to 120%"),
    ],
)
def test_one_bad_asset_gets_a_reason_and_the_rest_a_price(changes, words):
    book = Book([bond(**changes), bond()], market())
    for bad, good in (
        book.pu_from_rate([D(10)] * 2),
        book.duration([D(10)] * 2),
        book.rate_from_pu([D(990)] * 2),
    ):
        assert (bad.need, words in str(bad), good > 0) == ("terms", True, True)
    assert book.last_payment_days()[1] == date(2025, 1, 15)


@pytest.mark.parametrize("value", [None, D(-100), D("NaN"), D("1e30"), D("-Infinity")])
def test_an_impossible_rate_or_pu_is_a_gap(value):
    book = Book([bond()], market())
    for [gap] in book.pu_from_rate([value]), book.duration([value]), book.rate_from_pu([value]):
        assert gap.need == "rate"


def test_an_empty_book():
    book = Book([], market())
    assert book.pu_from_rate([]) == book.pu_par() == book.last_payment_days() == []
