"""Votes and closes that arrive together, on PostgreSQL."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pytest
from django.db import connection

from committee.models import Proposal
from committee.proposals import seals, services
from committee.proposals.record import result_of
from mam.core import integrity
from mam.core.errors import Refused
from mam.core.models import AuditEvent
from pricing.policies import joining
from pricing.policies.kinds.methodology import house_style
from pricing.policies.services import policy_draft, policy_withdraw
from tests.committee.voting import opened, vote
from tests.made_up import DAY

pytestmark = [pytest.mark.services, pytest.mark.django_db(transaction=True)]


@pytest.fixture(autouse=True)
def _postgresql():
    if connection.vendor != "postgresql":
        pytest.skip("needs DATABASE_URL to name a PostgreSQL server")


def together(*calls):
    """How many of the calls were accepted."""
    start = threading.Barrier(len(calls))

    def attempt(call):
        start.wait()
        try:
            return bool(call())
        except Refused:
            return False
        finally:
            connection.close()

    with ThreadPoolExecutor(len(calls)) as pool:
        return sum(pool.map(attempt, calls))


def test_simultaneous_votes_count_once_each_and_close_once(committee, open_meeting):
    proposal = opened(open_meeting)
    votes = [partial(vote, proposal, [member], "yes") for member in committee.members]
    assert together(*votes, *votes) == 3
    assert result_of(Proposal.objects.get()).tally.yes == 3
    assert AuditEvent.objects.filter(action=seals.CLOSED.code).count() == 1
    list(integrity.verify())


def test_simultaneous_closes_close_once(committee, open_meeting):
    proposal = vote(opened(open_meeting), committee.members, "yes", "yes")
    close = partial(services.voting_close, actor=committee.chair, proposal=proposal)
    assert together(close, close, close) == 1
    list(integrity.verify())


@pytest.mark.parametrize("locking", [True, False])
def test_a_vote_cast_during_the_close_is_lost_only_without_the_lock(
    committee, open_meeting, monkeypatch, locking
):
    proposal = vote(opened(open_meeting), committee.members, "yes", "yes")
    counted, checked, closed = threading.Event(), threading.Event(), threading.Event()
    decide, check = services.decisions.decide, services._check_may_vote

    def slow_decide(*args):
        counted.set()
        checked.wait(1 if locking else 30)
        return decide(*args)

    def slow_check(*args):
        check(*args)
        checked.set()
        closed.wait(30)

    def close():
        services.voting_close(actor=committee.chair, proposal=proposal)
        closed.set()

    def late_vote():
        counted.wait(30)
        with suppress(Refused):
            vote(proposal, committee.members[2:], "no")

    monkeypatch.setattr(services.decisions, "decide", slow_decide)
    monkeypatch.setattr(services, "_check_may_vote", slow_check)
    # The late vote must not try to close it again, which the triggers would refuse.
    monkeypatch.setattr(services, "_move_on", lambda *_: None)
    if not locking:
        monkeypatch.setattr(services, "locked", lambda one, *_: Proposal.objects.get(pk=one.pk))
    together(close, late_vote)

    tally = result_of(Proposal.objects.get()).tally
    assert proposal.votes.count() - tally.yes - tally.no == (0 if locking else 1)


def test_a_draft_withdrawn_while_it_is_joined_is_no_deadlock(committee, monkeypatch):
    terms = {"actor": committee.secretary, "reason": "Why"}
    contents = (house_style("pmr"), committee.rules)
    drafts = [policy_draft(content=one, effective_from=DAY, **terms) for one in contents]
    begun, withdrawn = threading.Event(), threading.Event()

    def slow_withdraw(**given):
        closed = policy_withdraw(**given)
        begun.set()
        withdrawn.wait(0.3)
        return closed

    def withdraw():
        begun.wait(30)
        policy_withdraw(policy=drafts[1], **terms)
        withdrawn.set()
        return True

    monkeypatch.setattr(joining, "policy_withdraw", slow_withdraw)
    join = partial(joining.policies_join, name="Both", drafts=drafts, effective_from=DAY, **terms)
    assert together(join, withdraw) == 1
