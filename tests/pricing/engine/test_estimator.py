"""The estimator on made-up markets whose true spreads are known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pricing.engine.estimator import (
    NONE,
    Family,
    Fit,
    Index,
    Kind,
    Papers,
    Readings,
    Settings,
    assumptions,
    estimate,
    explain,
    fit,
)

WINDOW, RETAIL = Settings().window, Settings().retail_size
# A paper of a party that has no other.
NEW = {"key": 9000, "party": 900, "duration": 3.0, "issue_rate": 1.5, "issue_age": 2.0}


def market(parties=60, seed=1):
    """Four DI+ debentures for each party, as rows, with their true spreads."""
    random, papers, truth = np.random.default_rng(seed), [], []
    for party in range(parties):
        credit = 1.3 * np.exp(random.normal(0, 0.35))
        for _ in range(4):
            duration, age = random.uniform(0.5, 6), random.uniform(0.5, 5)
            rate = credit * np.exp(random.normal(0, 0.25))
            traits = {"duration": duration, "issue_rate": rate, "issue_age": age}
            papers.append({"key": len(papers), "party": party, **traits})
            truth.append(credit * (duration / 3) ** 0.15 + random.normal(0, 0.07))
    return papers, np.array(truth)


def published(truth, age=0):
    return [
        {"paper": row, "kind": Kind.ANBIMA, "age": age, "spread": spread}
        for row, spread in enumerate(truth)
    ]


def trade(spread, size=5e6, paper=-1, **more):
    return {"paper": paper, "kind": Kind.TRADE, "spread": spread, "size": size, **more}


def fitted(papers, readings, settings=None):
    rows = [{**one, "paper": one["paper"] % len(papers)} for one in readings]
    return fit(Papers.from_rows(papers), Readings.from_rows(rows), settings)


def beside_the_market(more, readings, wanted=NEW):
    """The estimate where `more` papers follow a market that ANBIMA quotes."""
    papers, truth = market()
    found = fitted(papers + more, published(truth) + readings)
    return explain(found, Papers.from_rows([wanted]))


@pytest.fixture(scope="module")
def mixed():
    """Groups, sisters, every kind of reading, and a bank with more papers than can be peers."""
    random, (papers, truth) = np.random.default_rng(2), market(12)
    for paper in papers[:16]:
        paper["group"] = paper["party"] // 2
    for paper in papers[16:28]:
        paper["sister"] = 5
    readings = published(truth)[4::2] + published(truth - 0.1, age=3)[4:]
    readings += [
        trade(truth[row] + random.normal(0, 0.1), 10 ** random.uniform(4, 7), row, age=age)
        for row, age in zip(random.integers(8, 48, 90), random.integers(0, 45, 90), strict=True)
    ]
    for n in range(assumptions.MOST_PEERS + 8):
        rate = random.uniform(103, 108)
        bank = {"party": 50, "family": Family.BANK, "index": Index.PERCENT_OF_CDI}
        papers.append({"key": 100 + n, "duration": 0.2 + n / 10, "issue_rate": rate, **bank})
        spread = (rate - 100) * 0.14
        readings.append({"paper": len(papers) - 1, "kind": Kind.ISSUE, "age": n, "spread": spread})
    papers.append({"key": 200, "duration": 6, "index": Index.INFLATION, "exempt": True})
    papers.append({"party": 5, "sister": 5, "duration": 2})
    readings += [trade(-0.4, paper=-2), {"paper": -1, "kind": Kind.QUOTE, "spread": 1.6}]
    return fitted(papers, readings), Papers.from_rows([*papers, NEW])


def test_a_stored_fit_gives_the_same_digits_in_any_chunks(mixed):
    found, papers = mixed
    text = json.dumps(found.as_data(), allow_nan=False)
    stored, whole = Fit.from_data(json.loads(text)), estimate(found, papers)
    assert json.dumps(stored.as_data()) == text
    for rows in np.array_split(np.random.default_rng(0).permutation(len(papers)), 9):
        for name, column in vars(estimate(stored, papers.take(rows))).items():
            assert column.tolist() == getattr(whole, name)[rows].tolist()


def test_the_weights_add_up_to_the_estimate(mixed):
    """The weights are solved anew for each paper, so this also checks what the fit stored."""
    found, papers = mixed
    for row in range(len(papers)):
        why = explain(found, papers.take([row]))
        assert why.prior_weight + sum(one.weight for one in why.pieces) == pytest.approx(1)
        total = why.prior_weight * why.prior + sum(one.weight * one.implied for one in why.pieces)
        assert total == pytest.approx(why.spread, abs=2e-4)
        assert why.low < why.spread < why.high


def test_a_papers_own_trade_says_what_it_was_dealt_at():
    why = beside_the_market([NEW], [trade(2.5), trade(2.6, age=2)])
    assert [(one.key, one.age) for one in why.pieces] == [(9000, 0), (9000, 2)]
    assert [one.implied for one in why.pieces] == pytest.approx([2.5, 2.6], abs=1e-4)


def test_sisters_alone_never_give_the_best_scores():
    tight = {**NEW, "issue_rate": 0.4, "sister": 900}
    papers = [{**tight, "key": n} for n in range(20)]
    found = fitted(papers, published([0.4] * 20))
    result = estimate(found, Papers.from_rows([tight, {**tight, "party": 901}]))
    assert result.spread == pytest.approx([0.4, 0.4], abs=0.01)
    # Both ranges are narrow enough for an 8.
    assert max(result.high - result.low) / 2 < assumptions.SCORE_WIDTHS[2]
    assert result.score[0] > result.score[1] == 7


def test_with_no_evidence_there_is_no_estimate():
    papers = Papers.from_rows([NEW])
    for readings in ([], [trade(2, age=WINDOW + 1)], [trade(2, RETAIL)], [trade(np.nan)]):
        found = Fit.from_data(fitted([NEW], readings).as_data())
        assert np.isnan(estimate(found, papers).spread[0])
        assert (explain(found, papers).score, explain(found, papers).pieces) == (0, ())


def test_three_traded_papers_keep_their_spreads_and_say_little_of_a_stranger():
    papers = [{**NEW, "key": n, "party": n} for n in range(3)]
    found = fitted(papers, [trade(1 + n, paper=n) for n in range(3)])
    bank = {"key": 7, "party": 7, "family": Family.BANK, "index": Index.FIXED, "duration": 1}
    result = estimate(found, Papers.from_rows([*papers, NEW, bank]))
    assert result.spread[:3] == pytest.approx([1, 2, 3], abs=0.02)
    assert result.low[3] < 1.5 < 2.5 < result.high[3]
    assert result.score[:3].min() > result.score[3] >= result.score[4]


def test_hidden_papers_are_found_within_their_ranges():
    papers, truth = market(200)
    rows = np.arange(len(papers))
    strangers = rows // 4 % 5 == 0
    hidden = strangers | (rows % 4 == 0)
    found = fitted(papers, [one for one in published(truth) if not hidden[one["paper"]]])
    result = estimate(found, Papers.from_rows(papers))
    errors, siblings = np.abs(result.spread - truth), hidden & ~strangers
    # No method can beat the median of each paper's own noise, which is 0.67 * 0.07.
    assert np.median(errors[siblings]) < 2 * 0.047
    assert np.median(errors[strangers]) < np.median(np.abs(truth - np.median(truth)))
    assert result.score[siblings].mean() > result.score[strangers].mean() + 1
    assert ((result.low < truth) & (truth < result.high))[hidden].mean() > 0.7


def test_banks_are_estimated_from_their_recent_issues_alone():
    """Old paper was issued when each bank paid half a point more, and must not keep that rate."""
    random, papers, readings, truth = np.random.default_rng(3), [], [], []
    for bank in range(25):
        credit = random.uniform(0.1, 2)
        for n in range(16):
            duration, is_old = random.uniform(0.3, 3), n < 4
            truth.append(credit + 0.1 * duration)
            rate, age = truth[-1] + random.normal(0.5 * is_old, 0.08), 300 if is_old else 2 * n
            issue = {"duration": duration, "issue_rate": rate, "issue_age": age / 252}
            papers.append({"key": len(papers), "party": bank, "family": Family.BANK, **issue})
            readings.append(
                {"paper": len(truth) - 1, "kind": Kind.ISSUE, "age": age, "spread": rate}
            )
    old = np.arange(len(papers)) % 16 < 4
    result, truth = estimate(fitted(papers, readings), Papers.from_rows(papers)), np.array(truth)
    assert np.median(np.abs(result.spread - truth)[old]) < 0.08
    assert ((result.low < truth) & (truth < result.high))[old].mean() > 0.8


def test_a_new_issue_stays_near_its_rate():
    cri = {**NEW, "family": Family.SECURITISED, "issue_rate": 5.0, "issue_age": 0.0}
    why = beside_the_market([cri], [{"paper": -1, "kind": Kind.ISSUE, "spread": 5.0}], cri)
    assert why.spread == pytest.approx(5, abs=0.05)


def test_a_quote_for_a_party_is_not_added_to_what_its_issue_rate_told():
    quoted, paper = {"party": 900, "duration": 3.0}, {**NEW, "issue_rate": 4.0}
    why = beside_the_market([quoted], [{"paper": -1, "kind": Kind.QUOTE, "spread": 4.0}], paper)
    assert why.spread == pytest.approx(4, abs=0.3)
    assert (why.pieces[0].key, why.pieces[0].kind) == (NONE, Kind.QUOTE)


def test_the_last_published_rate_moves_with_its_peers():
    papers, truth = market()
    before = published(np.append(truth, 1.3), age=5)
    found = fitted([*papers, NEW], before + published(truth + 0.3))
    result = estimate(found, Papers.from_rows([NEW]))
    assert (result.spread[0], result.age[0]) == (pytest.approx(1.6, abs=0.04), 5)


def test_the_groups_paper_counts_and_the_partys_own_counts_more():
    other = {**NEW, "key": 9001, "party": 901, "group": 7}
    wanted = {**NEW, "group": 7}
    alone = beside_the_market([other], [trade(3)]).spread
    in_group = beside_the_market([other], [trade(3)], wanted)
    own = beside_the_market([{**other, "party": 900}], [trade(3)], wanted).spread
    assert alone + 0.2 < in_group.spread < own - 0.2
    assert [one.party for one in in_group.pieces] == [901]


@pytest.mark.parametrize(
    ("trait", "low", "high"),
    [
        ("rating", 0, 6),
        ("sector", 1, 2),
        ("guaranteed", True, False),
        ("subordinated", False, True),
    ],
)
def test_what_a_trait_is_worth_is_learned(trait, low, high):
    papers = [{**NEW, "key": n, "party": n, trait: (low, high)[n % 2]} for n in range(400)]
    found = fitted(papers, published([1.0, 1.8] * 200))
    result = estimate(found, Papers.from_rows([{**NEW, trait: low}, {**NEW, trait: high}]))
    assert result.spread == pytest.approx([1.0, 1.8], abs=0.1)


def test_distressed_paper_moves_no_other():
    sunk = {**NEW, "key": 9001, "distressed": True}
    assert beside_the_market([sunk], [trade(40)]) == beside_the_market([], [])


def test_one_paper_far_from_its_partys_others_does_not_drag_them():
    others = [{**NEW, "key": 9001 + n, "duration": 1.4 + n} for n in range(4)]
    readings = [trade(1.5, paper=-1 - n) for n in (0, 1, 3)] + [trade(15, paper=-3)]
    assert beside_the_market(others, readings).spread == pytest.approx(1.5, abs=0.3)


def test_a_small_trade_moves_a_mark_little_and_a_large_one_sets_it():
    before = beside_the_market([NEW], []).spread
    sizes = (RETAIL + 1, 30_000, 50_000, 5e6)
    moves = [beside_the_market([NEW], [trade(before + 1, n)]).spread - before for n in sizes]
    assert moves[0] == pytest.approx(0, abs=1e-4)
    assert moves[1] < 0.05 and moves[2] < 0.2 and moves[3] > 0.98


def test_a_trade_that_weighs_nothing_does_not_narrow_the_range():
    before, after = (beside_the_market([NEW], one) for one in ([], [trade(1.4, RETAIL + 1)]))
    assert (after.low, after.high) == pytest.approx((before.low, before.high), abs=0.001)


def test_a_small_trade_does_not_move_a_mark_that_a_large_one_set():
    large = trade(1.5, age=3)
    before = beside_the_market([NEW], [large]).spread
    after = beside_the_market([NEW], [large, trade(3, 50_000)]).spread
    assert after == pytest.approx(before, abs=0.05)


def test_a_trade_ages_out_without_a_step():
    prior = beside_the_market([NEW], []).spread
    ages = range(WINDOW + 2)
    marks = [beside_the_market([NEW], [trade(prior + 1, age=age)]).spread for age in ages]
    steps = -np.diff(marks)
    assert marks[-1] == prior
    assert steps.min() >= 0 and steps.max() < 0.12 and steps[-1] < 0.001


@pytest.mark.parametrize(
    "weaker", [{"size": 2e5}, {"age": 5}, {"next_day": True}, {"markup": 0.5}, {"markup": None}]
)
def test_the_better_of_two_trades_prevails(weaker):
    better = trade(1.5, 3e5, markup=0.002 if weaker == {"markup": None} else None)
    assert beside_the_market([NEW], [better, {**better, "spread": 1.9, **weaker}]).spread < 1.65


def test_the_committees_settings_apply():
    readings, paper = [trade(1, 1e6, age=8), trade(2, 2e5)], Papers.from_rows([NEW])

    def spread(**changes):
        return estimate(fitted([NEW], readings, replace(Settings(), **changes)), paper).spread[0]

    assert spread(window=7) == pytest.approx(2, abs=0.01)
    assert spread(retail_size=2e5) == pytest.approx(1, abs=0.01)
    assert spread(half_life=60) < spread(half_life=1)


def test_a_trade_loses_the_gap_of_its_days_trades_at_about_its_spread():
    """Wide paper traded 10% over ANBIMA's rates that day, and tight paper at them."""
    papers = [{**NEW, "key": n, "party": n} for n in range(82)]
    truth, dealt = [0.6, 3.0] * 40, [0.6, 3.3] * 41
    found = fitted(papers, published(truth) + [trade(s, paper=n) for n, s in enumerate(dealt)])
    assert estimate(found, Papers.from_rows(papers[80:])).spread == pytest.approx(
        [0.6, 3.0], abs=0.03
    )


def test_a_small_trade_weighs_less_the_more_its_partys_paper_contradicts_it():
    others = [{**NEW, "key": 9001 + n, "duration": 2.8 + n / 10} for n in range(4)]
    known = [{"paper": -2 - n, "kind": Kind.ANBIMA, "spread": 1.5} for n in range(4)]

    def share(spread):
        why = beside_the_market([*others, NEW], [*known, trade(spread, 3e5)])
        return (why.spread - 1.5) / (spread - 1.5)

    assert share(1.9) < share(1.55) - 0.2


def test_a_trade_at_an_earlier_days_rate_weighs_less_than_one_at_a_new_rate():
    def spread(earlier_rate):
        earlier = trade(1.5, RETAIL + 1, age=9, rate=earlier_rate)
        readings = [earlier, trade(1.5, 3e5, rate=1.5), trade(1.6, 3e5, rate=1.6)]
        return beside_the_market([NEW], readings).spread

    assert spread(1.4) == pytest.approx(1.55, abs=0.02)
    assert spread(1.5) > spread(1.4) + 0.02


def test_a_scattered_party_does_not_bend_what_term_is_worth():
    wild = [NEW | {"key": 8000 + n, "party": 800, "duration": 0.5 + n / 2} for n in range(12)]
    falling = [{"paper": n - 12, "kind": Kind.ANBIMA, "spread": 20 * 0.75**n} for n in range(12)]

    def slope(more, readings):
        short, long = (beside_the_market(more, readings, NEW | {"duration": n}) for n in (1, 5))
        return long.spread - short.spread

    assert slope(wild, falling) == pytest.approx(slope([], []), abs=0.05)


def test_one_new_issue_hardly_narrows_the_range_of_its_partys_other_paper():
    issued = NEW | {"key": 9001, "issue_age": 0.0}
    before = beside_the_market([], [])
    after = beside_the_market([issued], [{"paper": -1, "kind": Kind.ISSUE, "spread": 1.5}])
    assert after.high - after.low > 0.75 * (before.high - before.low)


@pytest.mark.parametrize(("parties", "is_a_guess"), [(2, True), (3, False)])
def test_a_stranger_to_a_market_that_few_parties_show_has_the_lowest_score(parties, is_a_guess):
    seen = [NEW | {"key": n, "party": n} for n in range(parties)]
    wanted = Papers.from_rows([NEW, NEW | {"party": 0}])
    stranger, sibling = estimate(fitted(seen, published([1.2] * parties)), wanted).score
    assert (stranger == 1) == is_a_guess
    assert sibling > 1
