"""True terms give the publisher's figures, and the search must get back to those terms."""

from datetime import date
from decimal import Decimal
from functools import cache

import pytest

from instruments.models import AssetTerms, Schedule
from mam.core.calendars import Calendar
from mam.core.rounding import round_half_up
from pricing import engine
from pricing.analysis.fixes.evidence import Day, Quote
from pricing.analysis.fixes.search import search
from pricing.engine.months import day_in, month_of
from pricing.market.papers import Paper, contract_of

D = Decimal
DAYS = [date(2025, 2, 10), date(2025, 2, 11), date(2025, 2, 12)]
LATER = date(2025, 3, 21)
CALENDAR = Calendar.national(LATER)
# In % a month, from January 2021.
INFLATION = ("0.83", "0.31", "1.16", "-0.68", "0.47", "0.12", "0.59")
COMMON = {
    "product": "DEBENTURE",
    "issue": date(2022, 3, 15),
    "accrual_start": date(2022, 3, 29),
    "maturity": date(2029, 3, 15),
    "face": D(1000),
    "first_coupon": date(2022, 9, 15),
    "coupon_months": 6,
}
IPCA = COMMON | {"index": "IPCA", "rate": D("6.5")}
CDI = COMMON | {"index": "CDI", "index_percent": D(100), "rate": D("1.6")}
FIXED = COMMON | {"index": "PRE", "rate": D("11.5")}
NEW = {"issue": date(2024, 9, 15), "accrual_start": None, "first_coupon": date(2026, 3, 15)}


@cache
def series():
    numbers, value, first = [], D(5000), month_of(date(2021, 1, 1))
    for month in range(52):
        value = round(value * (1 + D(INFLATION[month % 7]) / 100), 2)
        numbers.append(engine.IndexValue(day_in(first + month), value, day_in(first + month)))
    days = CALENDAR.business_days(date(2022, 1, 3), LATER)
    return {"IPCA": numbers, "CDI": [engine.IndexValue(day, D("12.15")) for day in days]}


@cache
def market(day, short="12.5", long="14"):
    return engine.Market(
        day, CALENDAR, series(), {"PRE": engine.Curve([21, 756], [D(short), D(long)])}
    )


def paper(terms, code="ZZZZ11"):
    terms = dict(terms)
    events = terms.pop("events", None)
    schedule = Schedule(events=Schedule.pack(events)) if events else None
    stored = AssetTerms(**terms)
    return Paper(1, code, stored, schedule, contract_of(code, stored, schedule))


def quotes(papers, day):
    """As ANBIMA would print them, at two points over the contract's rate."""
    contracts = [one.contract.on(day) for one in papers]
    book, rates = engine.Book(contracts, market(day)), [one.coupon + 2 for one in contracts]
    rows = zip(
        contracts, rates, book.pu_from_rate(rates), book.pu_par(), book.duration(rates), strict=True
    )
    names = {"CDI": "DI + ", "IPCA": "IPCA + ", "PRE": "PREFIXADO "}
    return {
        one.code: Quote(
            rate,
            pu,
            round_half_up(pu / par * 100, 4),
            duration,
            f"{names[one.index]}{one.rate}%".replace(".", ","),
            one.maturity,
        )
        for one, rate, pu, par, duration in rows
    }


def verdicts(true, ours, days=DAYS):
    return search([paper(ours)], [Day(market(d), quotes([paper(true)], d)) for d in days]).verdicts


def repaid(*shares, kind="amortizacao", since=2023):
    return [(date(since + n, 3, 15), kind, D(share)) for n, share in enumerate(shares)]


# The terms that both share, the truth, our mistake, and words of the fix.
MISTAKES = [
    (IPCA, {}, {"anniversary": 1}, "The anniversary is day 15, not day 1."),
    (IPCA, {"anniversary": 23, "index_lag_months": 2}, {}, "day 23, not day 15. The index's lag"),
    (IPCA, {"index_lag_months": 2, "ignores_deflation": True}, {}, "deflation leaves"),
    (
        IPCA | {"accrual_start": date(2022, 4, 18), "anniversary": 5},
        {"pro_rata": "DC"},
        {},
        "calendar days",
    ),
    (IPCA, {"update_month": 3}, {}, "once a year, in month 3"),
    (IPCA, {}, {"accrual_start": None}, "accrues from 2022-03-29, not from 2022-03-15"),
    (IPCA, {}, {"rate": D(65)}, "It pays IPCA + 6,5%, as ANBIMA says, not IPCA + 65%."),
    (IPCA, {}, {"index": "PRE"}, "It pays IPCA + 6,5%, as ANBIMA says, not PRE 6,5%."),
    (CDI, {}, {"index": "IPCA", "ignores_deflation": True}, "It pays DI + 1,6%"),
    (CDI, {}, {"face": D(100)}, "The face value is 1000, not 100."),
    (CDI, {}, {"maturity": date(2039, 3, 15)}, "2029-03-15, as ANBIMA says, not on 2039-03-15"),
    (CDI, {}, {"maturity": date(2024, 3, 15)}, "2029-03-15, as ANBIMA says, not on 2024-03-15"),
    (CDI, {}, {"first_coupon": None, "coupon_months": None}, "from 2022-09-15, with 6 month"),
    (CDI, {"coupon_months": 3}, {"coupon_months": 6}, "from 2022-09-15, with 3 month"),
    (CDI, {"first_coupon": date(2022, 9, 27)}, {}, "from 2022-09-27, with 6 month"),
    (FIXED, {"day_count": "ACT/360"}, {}, "ACT/360, not DU/252"),
    (
        CDI | {"first_coupon": date(2024, 3, 15)},
        {"grace_end": date(2023, 9, 15)},
        {},
        "up to 2023-09-15 is incorporated",
    ),
    (
        IPCA | NEW,
        {"grace_end": date(2026, 3, 15), "first_coupon": date(2026, 9, 15)},
        {},
        "up to 2026-03-15 is incorporated",
    ),
    (IPCA | NEW, {"grace_end": date(2025, 9, 15)}, {}, "up to 2025-09-15 is incorporated"),
    (
        IPCA | {"first_coupon": date(2024, 3, 15)},
        {"grace_end": date(2023, 9, 15), "ignores_deflation": True},
        {},
        "as it was. The interest up to 2023-09-15",
    ),
    (
        FIXED,
        {"events": [(date(2022, 9, 15), "incorporacao", D(50))]},
        {},
        "50% of the interest from 2022-03-29 to 2022-09-15",
    ),
    (
        FIXED,
        {"events": repaid(20, 25, 30, kind="amortizacao_saldo")},
        {"events": repaid(20, 25, 30)},
        "shares of the balance",
    ),
    (
        FIXED,
        {"first_amortisation": date(2027, 3, 15), "amortisation_months": 12},
        {},
        "3 equal instalments, from 2027-03-15",
    ),
    (
        FIXED,
        {"events": repaid(13, 13, 5, 5, 5, 5)},
        {"events": repaid(*["14.2857"] * 6)},
        "leave 74% of the issue value, not 71.4286%",
    ),
]


@pytest.mark.parametrize(
    ("shared", "truth", "mistake", "words"), MISTAKES, ids=[m[3] for m in MISTAKES]
)
def test_a_wrong_term_is_found_and_its_fix_holds_on_a_later_day(shared, truth, mistake, words):
    (verdict,) = verdicts(shared | truth, shared | mistake)
    assert verdict.fix, list(map(str, verdict.notes))
    assert words in " ".join(map(str, verdict.fix.words))
    assert str(verdict.evidence).endswith("before, and 0.0 bp after, on 3 of 3 days.")
    (gap,) = Day(market(LATER), quotes([paper(shared | truth)], LATER)).gaps([verdict.fix.contract])
    assert abs(gap.pu) < 0.01


def test_right_terms_are_left_alone():
    assert verdicts(IPCA, IPCA) == []


@pytest.mark.parametrize("face", ["1003.7713", "941.20377", "1187.6543"])
def test_a_constant_factor_that_no_clause_gives_stays_unexplained(face):
    (verdict,) = verdicts(FIXED | {"face": D(face)}, FIXED)
    assert verdict.fix is None
    (note,) = map(str, verdict.notes)
    assert f"PU par is {float(face) / 10:.3f}"[:-1] in note


def test_a_schedule_that_cannot_be_told_is_listed_with_what_is_known():
    true = FIXED | {"events": repaid(13, 13, "3.17", "21.4", "9.9", "30.03")}
    (verdict,) = verdicts(true, FIXED | {"events": repaid(*["14.2857"] * 6)})
    par, duration, partly = map(str, verdict.notes)
    assert (verdict.fix, "PU par is 103.6%" in par, "duration" in duration) == (None, True, True)
    assert "PU par alone: Past amortisations leave 74%" in partly


def test_one_day_is_too_little_to_go_by():
    days = [Day(market(day), quotes([paper(IPCA)], day)) for day in DAYS]
    days[-1].quotes = quotes([paper(IPCA | {"anniversary": 1})], DAYS[-1])
    (verdict,) = search([paper(IPCA)], days).verdicts
    assert verdict.fix is None
    assert "one day only" in str(verdict.notes[-1])


def test_a_rate_that_changed_among_the_days_is_dated_so_that_the_earlier_ones_stay_right():
    days = [date(2024, 9, 12), date(2024, 9, 13), date(2024, 9, 17), date(2024, 9, 18)]
    changes = "15/09/2024: PRE 13%"
    (verdict,) = verdicts(FIXED | {"rate_changes": changes}, FIXED, days)
    assert verdict.fix.fields == {"rate_changes": changes}


def peers(terms):
    return [paper(terms | {"maturity": date(2027 + n, 3, 15)}, f"PEER{n}") for n in range(12)]


def test_a_wrong_index_is_not_blamed_on_the_terms():
    numbers = series()["IPCA"]
    typo = [n._replace(value=n.value + 20) if n.day.year == 2025 else n for n in numbers]
    days = [
        Day(engine.Market(d, CALENDAR, {"IPCA": typo}, {}), quotes(peers(IPCA), d)) for d in DAYS
    ]
    outcome = search(peers(IPCA), days)
    assert (outcome.verdicts, outcome.compared) == ([], 0)
    assert "On 2025-02-10 most IPCA papers are off together" in str(outcome.notes[0])


def test_a_curve_that_is_not_the_publishers_moves_no_payment():
    def outcome(short, long):
        days = [Day(market(day, short, long), quotes(peers(CDI), day)) for day in DAYS]
        return search(peers(CDI), days)

    for rates in (("12.5", "14.03"), ("12.7", "14")):
        found = outcome(*rates)
        assert (sum(one.fix is not None for one in found.verdicts), found.compared) == (0, 12)
    assert "The curve may not be ANBIMA's" in str(found.notes[0])
