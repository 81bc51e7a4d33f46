"""The formulas against QuantLib, and against each other."""

from itertools import product
from math import exp, inf, log, sqrt

import numpy as np
import pytest
import QuantLib as ql

from pricing.engine import coe, volatility
from pricing.engine.options import Vanilla, black_scholes

TODAY, RATE = ql.Date(11, 2, 2025), log(1.1315)
# With no holidays, a day of this count is one du.
COUNT = ql.Business252(ql.NullCalendar())
GRID = list(product((True, False), (70, 100, 125), (5, 126, 504), (0.12, 0.55)))


def process(sigma, spot=100, carry=0.0):
    ql.Settings.instance().evaluationDate = TODAY
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, COUNT)) for r in (carry, RATE)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), sigma, COUNT)),
    )


def payoff(call, strike):
    return ql.PlainVanillaPayoff(ql.Option.Call if call else ql.Option.Put, strike)


def value(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


@pytest.mark.parametrize(("call", "strike", "du", "sigma"), GRID)
def test_european_options_agree_with_quantlib(call, strike, du, sigma):
    option = ql.VanillaOption(payoff(call, strike), ql.EuropeanExercise(TODAY + du))
    on_share = value(option, ql.AnalyticEuropeanEngine(process(sigma)))
    on_future = value(option, ql.AnalyticEuropeanEngine(process(sigma, carry=RATE)))
    assert black_scholes(call, 100, strike, du, RATE, sigma) == pytest.approx(on_share, abs=1e-10)
    assert Vanilla(call, strike, 100, du, RATE).black(sigma) == pytest.approx(on_future, abs=1e-10)


@pytest.mark.parametrize(("call", "strike", "du", "sigma"), GRID)
def test_the_tree_agrees_with_quantlibs_exact_american_engine(call, strike, du, sigma):
    market = process(sigma)
    option = ql.VanillaOption(payoff(call, strike), ql.AmericanExercise(TODAY, TODAY + du))
    expected = value(option, ql.QdFpAmericanEngine(market))
    ours = Vanilla(call, strike, 100 * exp(RATE * du / 252), du, RATE).american(100, sigma)
    assert ours == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("strike", "du", "sigma"), [row[1:] for row in GRID if row[0]])
def test_put_call_parity(strike, du, sigma):
    call, put = (black_scholes(side, 100, strike, du, RATE, sigma) for side in (True, False))
    assert call - put == pytest.approx(100 - strike / 1.1315 ** (du / 252), abs=1e-10)


def test_implied_volatility_inverts_the_premium_or_is_none():
    option = Vanilla(True, 110, 104, 63, RATE)
    assert option.implied(option.black(0.31)) == pytest.approx(0.31, abs=1e-9)
    assert option.implied(200) is None
    assert option._replace(strike=50).implied(10) is None


def test_a_delta_leads_to_the_strike_that_has_it():
    ((strike, _),) = volatility.by_strike([(25, 20)], 2.7, 126)
    calculator = ql.BlackCalculator(payoff(True, strike), 2.7, 0.2 * sqrt(0.5))
    assert calculator.deltaForward() == pytest.approx(0.25)


def test_terms_blend_in_total_variance_and_stay_flat_outside():
    surface = {21: [(50, 10)], 63: [(50, 20)]}
    assert volatility.smile_at(surface, 42)[0][1] == pytest.approx(sqrt((2100 + 25200) / 2 / 42))
    assert [volatility.smile_at(surface, du) for du in (5, 500)] == list(surface.values())


def test_returns_leave_out_a_split_and_scale_a_gap():
    returns = volatility.daily_returns([1, 2, 3, 7], [100, 101, 50, 52])
    assert returns == pytest.approx([log(1.01), log(1.04) / 2])


def test_ewma_is_the_usual_recursion():
    returns, variance = np.random.default_rng(1).normal(0, 0.02, 500), 0
    for one in returns:
        variance = 0.94 * variance + 0.06 * one**2
    assert volatility.ewma(returns, 0.94) == pytest.approx(100 * sqrt(252 * variance))


def test_garch_recovers_the_process_that_made_the_returns():
    returns, variance = [], 1e-4
    for draw in np.random.default_rng(2).normal(size=20_000):
        returns.append(sqrt(variance) * draw)
        variance = 5e-6 + 0.1 * returns[-1] ** 2 + 0.85 * variance
    fit = volatility.garch(np.array(returns))
    assert (fit.alpha, fit.beta) == pytest.approx((0.1, 0.85), abs=0.02)
    assert fit.over(1) == pytest.approx(100 * sqrt(252 * variance), rel=0.03)
    assert fit.over(10_000) == pytest.approx(100 * sqrt(252e-4), rel=0.03)


OUTLOOK = coe.Outlook(1.03, 1.03 * 1.1315, 0.25, 252, 1 / 1.1315)
NOTES = [
    coe.Note(),
    coe.Note(1.2, 0.05, 0.4),
    coe.Note(1.5, -1, inf),
    coe.Note(1.5, -0.2, 0.5),
    *(coe.Note(barrier=1.4, rebate=0.08, daily=daily) for daily in (False, True)),
    *(coe.Note(1, -1, 0.3, barrier=0.8, daily=daily) for daily in (False, True)),
    coe.Note(barrier=1.4, rebate=0.08, daily=True, reached=True),
    coe.Note(1, -1, barrier=0.8, daily=True, reached=True),
]


@pytest.mark.parametrize("note", NOTES)
def test_monte_carlo_misses_the_sum_of_parts_by_what_its_standard_error_says(note):
    total = sum(part.value for part in coe.parts(note, OUTLOOK))
    seeds = range(4 if note.daily else 40)
    runs = [coe.simulate(note, OUTLOOK, 10_000, seed) for seed in seeds]
    if runs[0].standard_error < 1e-12:
        assert runs[0].value == pytest.approx(total)
        return
    misses = np.array([(run.value - total) / run.standard_error for run in runs])
    assert abs(misses.mean()) < 3 / sqrt(len(runs))
    assert np.mean(abs(misses) < 1) >= 0.5
    assert coe.simulate(note, OUTLOOK, 10_000, 0) == runs[0]


@pytest.mark.parametrize(
    ("note", "kind", "call", "place"),
    [
        (coe.Note(barrier=1.4, daily=True), ql.Barrier.UpOut, True, 1),
        (coe.Note(floor=-1, barrier=0.8, daily=True), ql.Barrier.DownIn, False, 2),
    ],
)
def test_barrier_parts_agree_with_quantlib(note, kind, call, place):
    moved = note.barrier * exp((1 if call else -1) * 0.5826 * 0.25 / sqrt(252))
    option = ql.BarrierOption(kind, moved, 0, payoff(call, 1), ql.EuropeanExercise(TODAY + 252))
    expected = value(option, ql.AnalyticBarrierEngine(process(0.25, spot=1.03)))
    # Ours also knows that no path may end between the barrier and its shifted place.
    assert abs(coe.parts(note, OUTLOOK)[place].value) == pytest.approx(expected, abs=2e-4)


def test_what_a_note_pays():
    levels, reached = np.array([0.5, 0.9, 1.1, 1.6]), np.array([True, False, False, True])
    assert coe.Note(2, 0.05, 0.5).payoff(levels, reached) == pytest.approx([1.05, 1.05, 1.2, 1.5])
    risky = coe.Note(1, -0.3, barrier=0.7)
    assert risky.payoff(levels, reached) == pytest.approx([0.7, 1, 1.1, 1.6])
    capped = coe.Note(barrier=1.5, rebate=0.04)
    assert capped.payoff(levels, capped.reaches(levels)) == pytest.approx([1, 1, 1.1, 1.04])
