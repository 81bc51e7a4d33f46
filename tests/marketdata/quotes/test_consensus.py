from dataclasses import replace
from datetime import timedelta
from decimal import Decimal as D

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import median_abs_deviation

from marketdata.models import Quote
from marketdata.quotes.consensus import Rules, Standing, consensus
from tests.made_up import DAY

RULES = Rules(DAY, DAY - timedelta(15), members=set("abcdefghij"))


def q(who, rate, age=0, **more):
    return Quote(contributor=who, day=DAY - timedelta(age), rate=rate and D(rate), **more)


def of(*rates, **rules):
    return consensus(map(q, "abcdefghij", rates), replace(RULES, **rules))


def test_each_quote_is_told_why_it_did_or_did_not_count():
    expected = [
        (q("a", "1.2"), Standing.COUNTED),
        (q("a", "9", 1), Standing.REPLACED),
        (q("b", "1.3", 15), Standing.COUNTED),
        (q("b", "9", -1), Standing.LATER),
        (q("c", "9", 16), Standing.EXPIRED),
        (q("d", "9", excluded=True), Standing.EXCLUDED),
        (q("d", "1.25", 2), Standing.COUNTED),
        (q("e", None, pu=D(1000)), Standing.OTHER_MEASURE),
        (q("z", "9"), Standing.OUTSIDE_POOL),
    ]
    found = consensus([quote for quote, _ in expected], RULES)
    assert {id(line.quote): line.standing for line in found.lines} == {
        id(k): v for k, v in expected
    }
    assert (found.count, found.value, found.deviation) == (3, D("1.25"), D("0.05"))
    assert found.as_of == DAY - timedelta(15)


def test_an_outlier_stays_in_a_median_and_leaves_a_mean():
    rates = ("1.20", "1.25", "1.30", "4.00")
    assert of(*rates).value == D("1.275")
    mean = of(*rates, statistic="mean")
    assert (mean.value, mean.count, len(mean.used)) == (D("1.25"), 4, 3)


def test_too_few_give_no_value():
    assert (of("1", "2").value, of("1", "2").count, of().value) == (None, 2, None)


@pytest.mark.parametrize(("third", "flagged"), [("1.26", False), ("12.5", True)])
def test_equal_quotes_do_not_make_one_tick_an_outlier(third, flagged):
    assert (of("1.25", "1.25", third).lines[2].standing is Standing.OUTLIER_KEPT) == flagged


def test_dealers_are_the_three_most_recent_then_the_most_central():
    quotes = [q("a", "14.0"), q("b", "14.1"), q("c", "14.5"), q("d", "19"), q("e", "14.2", 1)]
    rules = replace(RULES, statistic="mean", dealers=set("abcde"))
    assert consensus([*quotes, q("f", "14.2")], rules).value == D("14.2")


def test_a_pu_from_before_a_payment_does_not_count():
    quotes = [q(who, None, age, pu=D(1000)) for age, who in enumerate("abc")]
    rules = replace(RULES, measure="pu", last_payment=DAY - timedelta(1))
    assert consensus(quotes, rules).lines[2].standing is Standing.BEFORE_PAYMENT
    assert consensus(quotes, rules).count == 2


@given(st.lists(st.integers(1, 3000), min_size=3, max_size=10, unique=True))
def test_agrees_with_numpy_and_scipy(cents):
    values = np.array(cents) / 100
    kept = values[abs(values - np.median(values)) <= 3 * 1.4826 * median_abs_deviation(values)]
    found = of(*(D(n) / 100 for n in cents))
    ours = [float(found.median), float(found.mean), float(found.deviation)]
    assert ours == pytest.approx([np.median(values), kept.mean(), kept.std(ddof=1)], abs=1e-6)
