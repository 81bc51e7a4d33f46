"""A seeded, made-up market and book that need no reference file."""

import random
from datetime import date, timedelta
from decimal import Decimal as D

from mam.core.calendars import Calendar
from pricing.engine import Curve, Event, IndexValue, Market, QuoteForm, Terms, quote_form
from pricing.engine.months import day_in, month_of

TODAY = date(2025, 2, 11)
CALENDAR = Calendar.national(TODAY)
CURVE = Curve([1, 40, 252, 700, 2500], [D("13.15"), D("13.6"), D("14.937"), D("14.2"), D("13.91")])


def daily(percent, first=date(2023, 1, 2), last=date(2027, 1, 1)):
    return [IndexValue(day, D(percent)) for day in CALENDAR.business_days(first, last)]


def _series():
    rng = random.Random(1)
    days = CALENDAR.business_days(date(2000, 7, 1), date(2027, 1, 1))
    rates = [IndexValue(day, D(200 + month_of(day) * 37 % 1300) / 100) for day in days]
    numbers, level = [], D(1000)
    for month in range(2000 * 12, 2027 * 12):
        level = round(level * (1 + D(rng.randint(-40, 120)) / 10_000), 2)
        numbers.append(IndexValue(day_in(month), level, day_in(month + 1)))
    projections = [IndexValue(number.day, D("0.41")) for number in numbers]
    return {"CDI": rates, "SELIC": rates} | {
        name + suffix: values
        for name in ("IPCA", "IGPM")
        for suffix, values in (("", numbers), ("_PROJECAO", projections))
    }


SERIES = _series()


def market(day=TODAY, curve=CURVE, **series):
    return Market(day, Calendar.national(day), series or SERIES, {"PRE": curve} if curve else {})


def bond(**changes):
    """Three years at a fixed 12%, paying every six months."""
    terms = Terms("EXEMPLO", "CREDIT", date(2027, 1, 15), date(2024, 1, 15), None, D(1000), "PRE")
    usual = {"rate": D(12), "coupon_months": 6, "first_coupon": date(2024, 7, 15)}
    return terms._replace(**usual | changes)


def random_terms(rng):
    if rng.random() < 0.1:
        method, month, day = rng.choice(
            [("LTN", 7, 1), ("NTN-F", 1, 1), ("LFT", 3, 1), ("NTN-B", 8, 15), ("NTN-C", 1, 1)]
        )
        return Terms(method, method, date(rng.randint(2025, 2050), month, day))
    start = TODAY - timedelta(rng.randint(-20, 1500))
    life = rng.choice([30, 365, 1200, 3000, 6000]) + rng.randint(0, 900)
    maturity = start + timedelta(life)
    index = rng.choice(["PRE", "CDI", "CDI", "SELIC", "IPCA", "IGPM"])
    rate, share = D(rng.randint(-100, 150_000)) / 10_000, None
    if index in ("CDI", "SELIC"):
        varied = D(rng.randint(8000, 15_000)) / 100
        rate, share = rng.choice([(None, varied), (rate, D(100)), (rate, varied), (None, None)])
    first = rng.choice([None, *[start + timedelta(rng.randint(1, 400))] * 3])
    kinds = rng.choice([[], ["amortizacao"], ["amortizacao", "juros"], ["incorporacao", "juros"]])
    events = [
        Event(
            rng.choice([first or maturity, *[start + timedelta(rng.randint(-9, life + 9))] * 4]),
            kind,
            D(rng.choice(["12.5", "33.3333", "7.142857", "50"])) if kind != "juros" else None,
        )
        for kind in kinds * rng.randint(1, 4)
    ]
    return bond(
        issue=start,
        maturity=maturity,
        face=D(rng.choice(["1", "1000", "1000", "10000", "1134.44478383", "300000", "250000000"])),
        index=index,
        index_percent=share,
        rate=rate,
        coupon_months=rng.choice([None, 3, 6, 6, 12]),
        first_coupon=first,
        anniversary=rng.choice([None, 1, 15, 31]),
        events=tuple(events),
        index_lag_months=rng.choice([1, 1, 2]),
        amortises_balance=rng.random() < 0.05,
        over_curve=rng.random() < 0.5,
        ignores_deflation=rng.random() < 0.2,
    )


def random_rate(rng, terms):
    if quote_form(terms) is QuoteForm.PERCENT:
        return rng.choice([D(100), terms.share, D(rng.randint(700_000, 1_800_000)) / 10_000])
    return rng.choice([D(0), terms.coupon, *[D(rng.randint(-20_000, 250_000)) / 10_000] * 4])
