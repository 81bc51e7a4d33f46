from dataclasses import replace
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from committee.proposals.tally import Outcome, Rules, Tally

PRESENT, MEMBERS = Rules(3), Rules(3, of_members=True)
ALL, UNANIMOUS, URGENT = Rules(5), Rules(4, unanimous=True), Rules(2, urgent=True)


@pytest.mark.parametrize(
    ("tally", "outcome"),
    [
        (Tally(PRESENT, yes=2, absent=3), "no_quorum"),
        (Tally(PRESENT, yes=2, no=1, absent=2), "approved"),
        (Tally(PRESENT, yes=2, abstained=1, absent=2), "approved"),
        (Tally(PRESENT, yes=2, abstained=2, absent=1), "rejected"),
        (Tally(PRESENT, yes=2, recused=1, absent=2), "no_quorum"),
        (Tally(PRESENT, yes=2, no=1, recused=2), "approved"),
        (Tally(MEMBERS, yes=2, no=1, absent=2), "rejected"),
        (Tally(MEMBERS, yes=3, absent=2), "approved"),
        (Tally(MEMBERS, yes=3, no=1, absent=2), "rejected"),
        (Tally(MEMBERS, yes=3, no=1, absent=1, recused=1), "approved"),
        (Tally(ALL, yes=4, absent=1), "no_quorum"),
        (Tally(ALL, yes=4, recused=1), "approved"),
        (Tally(ALL, yes=2, recused=3), "approved"),
        (Tally(ALL, yes=1, recused=4), "no_quorum"),
        (Tally(UNANIMOUS, yes=4), "approved"),
        (Tally(UNANIMOUS, yes=3, abstained=1), "rejected"),
        (Tally(UNANIMOUS, yes=2, no=2, can_break_tie=True), "rejected"),
        (Tally(PRESENT, yes=2, no=2), "rejected"),
        (Tally(PRESENT, yes=2, no=2, can_break_tie=True), "tied"),
        (Tally(PRESENT, yes=2, no=2, abstained=1, can_break_tie=True), "tied"),
        (Tally(PRESENT, yes=2, no=2, abstained=2, can_break_tie=True), "rejected"),
        (Tally(MEMBERS, yes=2, no=2, absent=1, can_break_tie=True), "tied"),
        (Tally(MEMBERS, yes=2, no=2, absent=2, can_break_tie=True), "rejected"),
        (Tally(PRESENT, yes=2, no=2, can_break_tie=True, casting=True), "approved"),
        (Tally(PRESENT, yes=2, no=2, can_break_tie=True, casting=False), "rejected"),
        (Tally(URGENT, yes=2, waiting=3), "approved"),
        (Tally(URGENT, yes=1, no=1, can_break_tie=True), "rejected"),
    ],
)
def test_the_outcome_on_each_side_of_each_edge(tally, outcome):
    assert tally.outcome == outcome


@pytest.mark.parametrize(
    ("tally", "settled", "closes"),
    [
        (Tally(PRESENT, yes=2, waiting=3), False, False),
        (Tally(PRESENT, yes=3, waiting=2), True, False),
        (Tally(PRESENT, no=3, waiting=2), True, False),
        (Tally(PRESENT, yes=3, no=2), True, True),
        (Tally(PRESENT, yes=1, no=2, waiting=1), True, False),
        (Tally(PRESENT, yes=1, no=2, waiting=1, can_break_tie=True), False, False),
        (Tally(PRESENT, yes=2, no=2, can_break_tie=True), False, False),
        (Tally(PRESENT, yes=2, waiting=1, absent=2), False, False),
        (Tally(UNANIMOUS, yes=3, waiting=1), False, False),
        (Tally(URGENT, yes=1, no=3, waiting=1), False, False),
        (Tally(URGENT, no=4, waiting=1), True, True),
        (Tally(URGENT, yes=2, waiting=3), True, True),
    ],
)
def test_when_a_voting_may_close_and_when_it_closes_itself(tally, settled, closes):
    assert (tally.is_settled, tally.closes_itself) == (settled, closes)


few = st.integers(0, 4)
tallies = st.builds(
    Tally,
    st.builds(Rules, st.integers(2, 7), st.booleans(), st.booleans()),
    *[few] * 6,
    st.booleans(),
)


@given(tallies)
def test_closing_early_never_chooses_the_result(tally):
    endings = set()
    for moves in product(("yes", "no", "abstained", "recused"), repeat=tally.waiting):
        counts = {name: getattr(tally, name) + moves.count(name) for name in moves}
        endings.add(replace(tally, waiting=0, **counts).outcome)
    assert tally.is_settled == (endings in ({Outcome.APPROVED}, {Outcome.REJECTED}))


@given(tallies)
def test_approval_takes_two_votes_and_more_than_all_the_others_present(tally):
    if tally.outcome == Outcome.APPROVED:
        assert tally.yes >= 2
        assert tally.yes > tally.no + tally.abstained + tally.waiting


@given(tallies)
def test_one_more_vote_in_favour_never_undoes_an_approval(tally):
    before = replace(tally, no=tally.no + 1)
    if before.outcome == Outcome.APPROVED:
        assert replace(tally, yes=tally.yes + 1).outcome == Outcome.APPROVED
