from datetime import date
from decimal import Decimal as D
from statistics import median

import pytest

from mam.core.rounding import truncate
from pricing.engine import Book, Curve, Event, IndexValue, explain, payments
from pricing.engine.daily import daily_rate
from pricing.engine.months import day_in, month_of
from tests.pricing.engine import made_up
from tests.pricing.engine.published import (
    credit_terms,
    day,
    debenture_market,
    debenture_quotes,
    market_on,
    number,
)

# Relative. The CDI paper is priced on a stand-in for that day's DI curve.
TOLERANCE = {"IPCA": D("2e-6"), "CDI": D("1e-4")}


def matching(quotes, market, change=lambda terms: terms):
    book = Book([change(q.terms) for q in quotes], market)
    pus = book.pu_from_rate([q.rate for q in quotes])
    return {
        q.terms.code
        for q, pu in zip(quotes, pus, strict=True)
        if abs(pu / q.pu - 1) <= TOLERANCE[q.terms.index]
    }


def test_anbimas_debentures(shared_data):
    quotes = debenture_quotes(shared_data, "2025-02-11")
    assert len(matching(quotes, debenture_market(shared_data))) == len(quotes) == 838


def test_anbimas_durations_and_rates_of_ipca_paper(shared_data):
    quotes = [q for q in debenture_quotes(shared_data, "2025-02-11") if q.terms.index == "IPCA"]
    book = Book([q.terms for q in quotes], debenture_market(shared_data))
    durations = book.duration([q.rate for q in quotes])
    rates = book.rate_from_pu([q.pu for q in quotes])
    misses = [abs(ours - q.duration) for q, ours in zip(quotes, durations, strict=True)]
    assert (median(misses), max(misses)) == (0, D("0.01"))
    assert median(abs(ours - q.rate) for q, ours in zip(quotes, rates, strict=True)) < D("1e-6")


def capitalising(periods_before_the_first_coupon):
    def change(terms):
        first = terms.first_coupon
        month = month_of(first) - periods_before_the_first_coupon * terms.coupon_months
        event = Event(day_in(month, first.day), "incorporacao")
        return terms._replace(events=(*terms.events, event))

    return change


def test_debentures_whose_registered_terms_are_incomplete(shared_data):
    quotes = debenture_quotes(shared_data, "2025-02-11-unmatched")
    market = debenture_market(shared_data)
    matched = matching(quotes, market)
    assert (len(quotes), len(matched)) == (170, 34)
    # Clauses that the register leaves out explain more, which checks how we price them.
    rest = [q for q in quotes if q.terms.code not in matched]
    assert len(matching(rest, market, capitalising(0))) == 37
    assert len(matching(rest, market, capitalising(1))) == 7
    assert len(matching(rest, market, lambda terms: terms._replace(ignores_deflation=True))) == 6


def test_snds_daily_pu_par(shared_data):
    folder = shared_data / "snd/pu_par"
    checked, misses = 0, []
    for terms in credit_terms(folder):
        for line in (folder / f"{terms.code}.csv").read_text("latin-1").splitlines():
            cells = line.split("\t")
            if cells[1:2] == [terms.code] and (published := number(cells[5])):
                [ours] = Book([terms], market_on(shared_data, day(cells[0]))).pu_par()
                checked += 1
                if abs(ours - published) > terms.face / 10**9:
                    misses.append((terms.code, cells[0]))
    assert checked == 357
    assert misses == []


def test_b3s_daily_rates():
    assert [daily_rate(D("13.65")), daily_rate(D(15))] == [D("0.00050788"), D("0.00055476")]


def test_caet12_as_its_trustee_shows_it():
    """VNe 1134.44478383, C 1.01843542 and an interest factor of 1.045897117 on 2016-12-15."""
    start, due = date(2016, 11, 16), date(2016, 12, 15)
    # One month stands for the half year, with the index and the rate that give those factors.
    rate = (D("1.045897117") ** (D(252) / made_up.CALENDAR.count(start, due)) - 1) * 100
    numbers = [IndexValue(date(2016, 10, 1), D(1)), IndexValue(date(2016, 11, 1), D("1.01843542"))]
    terms = made_up.bond(
        issue=start, first_coupon=due, face=D("1134.44478383"), index="IPCA", rate=rate
    )
    market = made_up.market(due, IPCA=numbers)
    assert explain(terms, market, None).vna == D("1155.35874988")
    assert payments(terms, market, start)[0].interest == truncate(D("53.02763572"), 6)


def test_csmga4_as_anbimas_calculator_shows_it(shared_data):
    du = [36, 100, 164, 226, 288, 350, 415, 477, 538, 601]
    curve = "10.36 11.39 11.79 11.89 11.86 11.81 11.65 11.46 11.33 11.25"
    shares = "9.9520 11.0519 12.4251 14.1880 16.5339 19.8091 24.7024 32.8063 48.8235 100"
    first = date(2022, 3, 15)
    terms = made_up.bond(
        issue=date(2021, 12, 15),
        maturity=date(2024, 6, 15),
        face=D("833.999580"),
        index="CDI",
        index_percent=D("106.15"),
        rate=None,
        coupon_months=3,
        first_coupon=first,
        amortises_balance=True,
        events=tuple(
            Event(day_in(month_of(first) + 3 * n, 15), "amortizacao", D(share))
            for n, share in enumerate(shares.split())
        ),
    )
    market = market_on(shared_data, date(2022, 1, 20), Curve(du, [D(r) for r in curve.split()]))
    result = explain(terms, market, D("111.2153"))
    assert [flow.du for flow in result.flows] == du
    # The calculator shows six of the VNA's eight decimals, and no known order of cuts gives its
    # last digit: each of the ten payments may differ by a millionth.
    assert result.pu_par == pytest.approx(D("842.034941"), abs=D("0.000001"))
    assert result.pu == pytest.approx(D("836.638038"), abs=D("0.00001"))
    assert Book([terms], market).duration([D("111.2153")]) == [D("292.45")]
