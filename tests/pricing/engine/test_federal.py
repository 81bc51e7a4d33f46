from collections import defaultdict
from datetime import date
from decimal import Decimal as D

import pytest

from mam.core.rounding import truncate
from pricing.engine import Book, IndexValue, MissingInput, Terms, explain, federal, payments
from tests.pricing.engine import made_up
from tests.pricing.engine.published import day, federal_quotes, market_on, number, rows


def terms_of(name):
    method, maturity = name.split()
    return Terms(name, method, date.fromisoformat(maturity))


@pytest.mark.parametrize(
    ("name", "when", "priced", "lacking"),
    [
        ("2025-02-11/ms250211.txt", date(2025, 2, 11), 49, ()),
        # The IGP-M, and the IPCA projections before 2020, are not among the reference files.
        ("anbima/ms260206.txt", date(2026, 2, 6), 51, ("NTN-C",)),
        ("anbima/ms190102.txt", date(2019, 1, 2), 27, ("NTN-B", "NTN-C")),
        ("anbima/ms150925.txt", date(2015, 9, 25), 29, ("NTN-B", "NTN-C")),
    ],
)
def test_anbimas_daily_files_to_the_last_digit(shared_data, name, when, priced, lacking):
    quotes = [q for q in federal_quotes(shared_data / name) if q.terms.method not in lacking]
    market = market_on(shared_data, when)
    book = Book([q.terms for q in quotes], market)
    pus = [q.pu for q in quotes]
    assert len(quotes) == priced
    assert book.pu_from_rate([q.rate for q in quotes]) == pus
    assert [explain(q.terms, market, q.rate).pu for q in quotes] == pus
    rates = book.rate_from_pu(pus)
    assert book.pu_from_rate(rates) == pus
    for quote, rate in zip(quotes, rates, strict=True):
        # Within a year or so of maturity, a four-decimal quotation fits several rates.
        assert rate == quote.rate or (quote.terms.maturity - when).days < 500


@pytest.mark.long
def test_three_years_of_anbimas_prices(shared_data):
    by_day = defaultdict(list)
    for row in rows(shared_data / "anbima/federal_2020_2022.csv"):
        by_day[day(row["data"])].append(row)
    differences = []
    for when, quoted in by_day.items():
        terms = [Terms("", row["titulo"], day(row["vencimento"])) for row in quoted]
        pus = Book(terms, market_on(shared_data, when)).pu_from_rate(
            [number(row["taxa"]) for row in quoted]
        )
        differences += [
            (when, row["titulo"], pu - number(row["pu"]))
            for row, pu in zip(quoted, pus, strict=True)
        ]
    assert len(differences) == 32_093
    # On this one day ANBIMA's LFT prices imply a VNA one millionth below the accrued Selic.
    assert {d for d in differences if d[2]} == {(date(2021, 6, 30), "LFT", D("0.000001"))}


@pytest.mark.parametrize(
    ("name", "when", "rate", "vna", "quotation", "pu"),
    [
        # Tesouro Nacional's methodology for primary auctions.
        ("LTN 2010-07-01", "2008-05-21", "14.36", None, None, "753.315323"),
        ("NTN-F 2014-01-01", "2008-05-21", "13.66", None, None, "903.075616"),
        ("LFT 2014-03-07", "2008-05-21", "-0.02", "3451.215345", "100.1158", "3455.211852"),
        ("NTN-B 2010-08-15", "2008-05-21", "8.29", "1728.461136", "97.0813", "1678.012540"),
        ("NTN-C 2011-03-01", "2008-05-21", "6.90", "2126.473734", "99.0981", "2107.295067"),
        # ANBIMA: the 12% NTN-C, with the VNA that its price implies.
        ("NTN-C 2031-01-01", "2026-02-06", "7.9787", "6476.969280", "116.8398", "7567.677952"),
    ],
)
def test_published_examples_from_a_given_vna(name, when, rate, vna, quotation, pu):
    result = explain(terms_of(name), made_up.market(date.fromisoformat(when)), D(rate))
    if vna is None:
        assert result.pu == D(pu)
    else:
        assert result.quotation == D(quotation)
        assert truncate(D(vna) * result.quotation / 100, 6) == D(pu)


@pytest.mark.parametrize(
    ("name", "when", "rate", "field", "expected"),
    [
        ("NTN-B 2050-08-15", "2021-04-23", "4.4125", "vna", "3517.844181"),  # ANBIMA
        ("NTN-B 2050-08-15", "2021-04-23", "4.4125", "pu", "4460.278154"),
        ("NTN-B 2032-08-15", "2024-08-15", "5.929", "quotation", "100.6409"),  # PYield
        ("NTN-B 2035-05-15", "2026-01-15", "7", "vna", "4585.159356"),
        ("NTN-B 2035-05-15", "2026-02-06", "7.5841", "vna", "4596.158793"),
        ("NTN-B 2010-08-15", "2008-05-15", "8.29", "vna", "1726.926459"),  # Tesouro
        ("LFT 2014-03-07", "2008-05-20", "0", "vna", "3449.694215"),
        ("LFT 2026-09-01", "2025-10-01", "0", "vna", "17468.539210"),
        ("LFT 2026-09-01", "2026-02-06", "-0.0306", "vna", "18346.789005"),
    ],
)
def test_published_examples_from_the_indices(shared_data, name, when, rate, field, expected):
    result = explain(terms_of(name), market_on(shared_data, date.fromisoformat(when)), D(rate))
    assert getattr(result, field) == D(expected)


@pytest.mark.parametrize(
    ("vna", "factor", "elapsed", "length", "expected"),
    [
        ("1726.926459", "1.0046", 6, 31, "1728.461136"),
        ("2102.805518", "1.0175", 20, 31, "2126.473734"),
        ("3449.694215", "1.1175", 1, 252, "3451.215345"),
        ("4585.159356", "1.0033", 22, 31, "4595.892366"),
    ],
)
def test_the_tesouros_pro_rata(vna, factor, elapsed, length, expected):
    assert federal.pro_rata(D(vna), D(factor), elapsed, length) == D(expected)


def test_the_tesouros_ntn_b_coupon(shared_data):
    market = market_on(shared_data, date(2008, 6, 2))
    [paid] = payments(terms_of("NTN-B 2011-05-15"), market, date(2008, 5, 1))
    assert (paid.day, paid.amount) == (date(2008, 5, 15), D("51.053144"))


def test_a_matured_ntn_f_paid_its_last_coupon_and_face_on_the_next_business_day():
    terms, market = terms_of("NTN-F 2025-01-01"), made_up.market()
    assert payments(terms, market, date(2025, 1, 1)) == [
        (date(2025, 1, 2), D("48.80885"), 1000, D("1048.80885"))
    ]
    assert payments(terms, market, date(2025, 1, 2)) == []
    assert Book([terms], market).last_payment_days() == [date(2025, 1, 2)]


def test_pu_par():
    names = "NTN-F 2031-01-01", "LFT 2027-03-01", "LTN 2027-01-01"
    market = made_up.market()
    coupon, floater, bill = Book([terms_of(name) for name in names], market).pu_par()
    # 28 of the 122 business days from 2 January to 1 July have gone.
    assert float(coupon) == pytest.approx(1000 * 1.04880885 ** (28 / 122), abs=1e-6)
    assert floater == explain(terms_of(names[1]), market, D(0)).pu
    assert isinstance(bill, MissingInput)


def test_a_hole_in_the_selic_is_named():
    hole = date(2013, 5, 7)
    selic = [value for value in made_up.SERIES["SELIC"] if value.day != hole]
    late = IndexValue(hole, D(7), date(2030, 1, 1))
    with pytest.raises(MissingInput, match="SELIC rate of 2013-05-07"):
        explain(terms_of("LFT 2027-03-01"), made_up.market(SELIC=[*selic, late]), D(0))
