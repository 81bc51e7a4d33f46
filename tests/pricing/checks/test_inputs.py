"""Indices and curves, judged without a database."""

import csv
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby

import pytest

from pricing.checks.causes import slip
from pricing.checks.curves import doubt_of
from pricing.checks.indices import daily_doubts, monthly_doubts
from pricing.engine import Curve, IndexValue
from pricing.policies.kinds.methodology import house_style

DU = [21, 126, 252, 378, 504, 756, 1008, 1512, 2520]
RATES = [14.7, 14.1, 13.4, 13.1, 13.0, 13.1, 13.3, 13.5, 13.6]
CDI = Decimal("14.9")


def figure(value):
    return Decimal(str(round(value, 6)))


def curve(shift=0.0, times=1.0, lost=(), **vertices):
    rates = {du: rate * times + shift for du, rate in zip(DU, RATES, strict=True) if du not in lost}
    rates |= {int(name[2:]): rate for name, rate in vertices.items()}
    return Curve(list(rates), [figure(rate) for rate in rates.values()])


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.reader(file, delimiter=";"))[1:]


def number(text):
    return Decimal(text.replace(",", "."))


@pytest.mark.parametrize(
    ("given", "doubted"),
    [
        ([14.9] * 30, []),
        ([14.9] * 29 + [149], [29]),
        ([14.9] * 10 + [0.149] * 3 + [14.9] * 20, [10, 11, 12]),
        # The Copom's steps, and a large one that lasted.
        ([14.9] * 29 + [13.9], []),
        ([17.9] * 15 + [25] * 15, []),
        ([1.9] * 29 + [2.65], []),
    ],
)
def test_a_daily_rate_among_its_neighbours(given, doubted):
    first = date(2025, 1, 1)
    values = [IndexValue(first + timedelta(n), figure(v)) for n, v in enumerate(given)]
    found = daily_doubts("CDI", values, 1.6, 0.2)
    assert [(one.given.day - first).days for one in found] == doubted
    assert all(one.expected == CDI for one in found)


@pytest.mark.parametrize(
    ("wrong", "projections", "doubted"),
    [
        ({}, {12: 0.6}, []),
        ({11: 1.014}, {}, [("IPCA", 11)]),
        # Only the wrong month is blamed, and it still is once later months have come.
        ({10: 1.014}, {}, [("IPCA", 10)]),
        ({5: 10}, {}, [("IPCA", 5)]),
        ({11: 1.008}, {}, []),
        ({11: 1.008}, {11: 0.4}, [("IPCA", 11)]),
        ({}, {12: 4}, [("IPCA_PROJECAO", 12)]),
        # Once its month is out, a projection prices nothing.
        ({}, {11: 4}, []),
    ],
)
def test_a_monthly_index_among_its_neighbours(wrong, projections, doubted):
    def month(n):
        return date(2024, n, 1)

    numbers = [
        IndexValue(month(n), figure(7000 * 1.004**n * wrong.get(n, 1))) for n in range(1, 12)
    ]
    projected = [IndexValue(month(n), figure(value)) for n, value in projections.items()]
    found = monthly_doubts("IPCA", numbers, projected, 1.2)
    assert [(one.series, one.given.day.month) for one in found] == doubted
    for one in found:
        right = 7000 * 1.004**one.given.day.month if one.series == "IPCA" else 0.4
        assert float(one.expected) == pytest.approx(right, abs=0.01)


@pytest.mark.parametrize(
    ("today", "earlier", "words"),
    [
        (curve(0.5), [curve()], None),
        (curve(), [], None),
        (curve(1.2), [curve()], "moved by 1.20"),
        (curve(0.1, du756=13.56), [curve()], "has 13.5600% at 756 du"),
        (curve(du252=0), [], "has 0.0000% at 252 du"),
        (curve(du2520=136), [], "at 2520 du"),
        (curve(times=0.01), [], "the CDI is 14.9%"),
        (curve(), [curve(0.1), curve()], "very rates of an earlier day"),
        (curve(0.1, lost=(1008, 1512, 2520)), [curve()], "has 6 vertices and had 9"),
        # A wrong curve excuses no later one, and is not held against a right one.
        (curve(1.3), [curve(1.2), curve(), curve(0.1)], "moved by 1.30"),
        (curve(0.2), [curve(1.4), curve(), curve(0.1)], None),
    ],
)
def test_a_curve_beside_the_days_before(today, earlier, words):
    doubt = doubt_of("PRE", today, earlier, CDI, house_style("pmr"))
    assert doubt is None if words is None else words in str(doubt.text)


def test_real_curves_and_indices_raise_nothing(shared_data):
    method, seen = house_style("pmr"), {"PRE": [], "DIC": []}
    for (name, _), group in groupby(rows(shared_data / "2026-quarter/curvas.csv"), lambda r: r[:2]):
        today = Curve(*zip(*((int(du), number(rate)) for *_, du, rate in group), strict=True))
        assert doubt_of(name, today, seen[name][:5], None, method) is None
        seen[name].insert(0, today)
    assert len(seen["PRE"]) > 47
    values = [
        IndexValue(date(*map(int, reversed(row[1].split("/")))), number(row[2]))
        for row in rows(shared_data / "indices/cdi_selic.csv")
        if row[0] == "CDI" and row[1][-4:] > "2003"
    ]
    assert len(values) > 5000 and daily_doubts("CDI", values, 1.6, 0.2) == []


@pytest.mark.parametrize(
    ("given", "right", "words"),
    [("111", "11.1", "decimal"), ("0.145", "14.5", "fraction"), ("15", "11", "None")],
)
def test_a_slip_is_named(given, right, words):
    assert words in str(slip(Decimal(given), Decimal(right)))
