import ast
from datetime import date, timedelta
from pathlib import Path

import pytest
from django.apps import apps
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from committee.meetings.seats import term_save
from committee.meetings.selectors import quorum_of
from committee.meetings.services import (
    agenda_add,
    agenda_remove,
    attachment_add,
    attendance_mark,
    meeting_close,
)
from committee.models import Mail, Proposal, Recusal, Term, Vote
from committee.proposals import seals, services
from committee.proposals.record import presented_of, result_of
from committee.proposals.selectors import poll_of, waiting_for
from committee.rules import CommitteeRules, rules_in_style, rules_on
from instruments.models import Asset, Fund
from mam.core import integrity, triggers
from mam.core.accounts import person_set_active
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent, User
from mam.trail.concerns import about
from pricing.models import Policy
from pricing.policies.kinds.methodology import house_style
from pricing.policies.selectors import changes_of, ids_in_force
from pricing.policies.services import policy_draft
from tests.books import shared
from tests.committee.voting import manual_price_draft, opened, tabled, vote
from tests.made_up import DAY, load, price_day


@pytest.fixture
@shared
def draft(committee, tasks_run):
    return manual_price_draft(committee.secretary)


def status_of(policy):
    return Policy.objects.get(pk=policy.pk).status


def in_days(count):
    return timezone.localdate() + timedelta(days=count)


def test_the_last_vote_puts_the_policy_in_force(committee, open_meeting, draft, settings):
    settings.LANGUAGE_CODE = "en"
    proposal = opened(open_meeting, policy=draft)
    assert status_of(draft) == "submitted"
    calls = Mail.objects.filter(body__contains=proposal.get_absolute_url())
    assert sorted(call.address for call in calls) == [one.email for one in committee.members]
    assert waiting_for(committee.chair) == [proposal]
    assert vote(proposal, committee.members, "yes", "no").status == "voting"
    assert waiting_for(committee.chair) == []

    result = result_of(vote(proposal, committee.members[2:], "yes"))
    assert str(result.outcome) == "Approved by a majority (2 in favour, 1 against, 0 abstaining)."
    assert [one.stance for one in result.electorate] == ["yes", "no", "yes"]
    price = price_day().prices.get()
    assert price.pu == 900
    assert price.policy.decision_label == f"Meeting {open_meeting.reference}, item 1"
    assert price.policy.decision_url == proposal.get_absolute_url()
    list(integrity.verify())


def test_the_trail_of_a_fund_has_the_proposals_shown_to_move_it(committee, open_meeting, draft):
    methodology = house_style("pmr").model_copy(update={"waterfalls": {"debenture": ("proxy",)}})
    general = policy_draft(
        actor=committee.chair, content=methodology, reason="Simpler", effective_from=DAY
    )
    proposal = opened(open_meeting, policy=general)
    assert presented_of(proposal).impact.funds
    for record in (Fund.objects.get(), Asset.objects.get(code="FICT11")):
        assert AuditEvent.objects.filter(about(record), action=seals.OPENED.code).exists()


def test_what_the_members_saw_stays_as_it_was(committee, open_meeting, draft):
    proposal, changes = opened(open_meeting, policy=draft), changes_of(draft)
    with pytest.raises(Refused, match="cannot change"):
        attachment_add(actor=committee.chair, proposal=proposal, name="late.txt", data=b"x")
    with pytest.raises(Refused, match="already open"):
        services.voting_open(actor=committee.chair, proposal=proposal)
    proposal = vote(proposal, committee.members, "yes", "yes", "yes")
    load("fundo;data;codigo;quantidade\nFundo Fictício;11/02/2025;FICT11;50")
    services.figures_refresh(actor=committee.chair, proposal=proposal)
    presented = presented_of(proposal)
    assert [(fund.before, fund.after) for fund in presented.impact.funds] == [(10_000, 9_000)]
    assert presented.changes == changes


def test_rejection_closes_the_draft_and_withdrawal_returns_it(committee, open_meeting, draft):
    first = tabled(open_meeting, policy=draft)
    with pytest.raises(Refused, match="no longer an open draft"):
        tabled(open_meeting, policy=draft)
    services.proposal_withdraw(actor=committee.secretary, proposal=first, reason="Typo")
    assert status_of(draft) == "draft"
    second = vote(opened(open_meeting, policy=draft), committee.members, "no")
    with pytest.raises(Refused, match="no longer be withdrawn"):
        services.proposal_withdraw(actor=committee.secretary, proposal=second, reason="Losing")
    assert vote(second, committee.members[1:], "yes", "no").status == "rejected"
    assert status_of(draft) == "closed"


def test_approval_says_when_the_start_had_to_move(committee, open_meeting, draft, monkeypatch):
    first = date(2025, 2, 14)
    proposal = opened(open_meeting, policy=draft)
    monkeypatch.setattr("committee.proposals.decisions.first_day_of", lambda policy: first)
    result = result_of(vote(proposal, committee.members, "yes", "yes", "yes"))
    assert (draft.pk in ids_in_force(DAY), draft.pk in ids_in_force(first)) == (False, True)
    assert "proposed for 2025-02-11" in str(result.effects[1])


def test_a_draft_altered_during_the_voting_is_not_approved(committee, open_meeting, draft):
    proposal = vote(opened(open_meeting, policy=draft), committee.members, "yes", "yes")
    Policy.objects.filter(pk=draft.pk).update(data=draft.data | {"pu": "1"})
    with pytest.raises(integrity.Altered):
        vote(proposal, committee.members[2:], "yes")
    assert (proposal.votes.count(), status_of(draft)) == (2, "submitted")


def test_a_member_votes_once_when_seated_and_present(committee, open_meeting, person):
    chair, second, third = committee.members
    attendance_mark(actor=third, meeting=open_meeting, present=False)
    waiting = tabled(open_meeting)
    proposal = vote(opened(open_meeting), [chair], "yes")
    for matter, member, choice, cause in (
        (waiting, chair, "yes", "has not opened"),
        (proposal, chair, "no", "already voted"),
        (proposal, third, "yes", "who is present"),
        (proposal, second, "maybe", "or abstain"),
        (proposal, person("member"), "yes", "holds a seat"),
        (proposal, committee.secretary, "yes", "role"),
    ):
        with pytest.raises(Refused, match=cause):
            vote(matter, [member], choice)
    attendance_mark(actor=third, meeting=open_meeting)
    assert vote(proposal, [second, third], "no", "yes").status == "approved"


def test_only_the_chair_or_the_secretary_opens_and_closes(committee, open_meeting):
    proposal, other = tabled(open_meeting), committee.members[1]
    with pytest.raises(NotAllowed):
        services.voting_open(actor=other, proposal=proposal)
    services.voting_open(actor=committee.chair, proposal=proposal)
    vote(proposal, committee.members, "yes", "yes")
    with pytest.raises(NotAllowed):
        services.voting_close(actor=other, proposal=proposal)
    assert services.voting_close(actor=committee.chair, proposal=proposal).status == "approved"
    with pytest.raises(Refused, match="already closed"):
        vote(proposal, committee.members[2:], "no")


def test_nobody_chooses_the_result_by_closing_or_marking_absent(committee, open_meeting):
    chair, _, third = committee.members
    proposal = vote(opened(open_meeting), committee.members, "yes", "no")
    attendance_mark(actor=chair, meeting=open_meeting, person=third, present=False)
    with pytest.raises(Refused, match="can change the result"):
        services.voting_close(actor=chair, proposal=proposal)
    with pytest.raises(Refused, match="no tie"):
        services.vote_cast(actor=chair, proposal=proposal, choice="yes", casting=True)
    services.voting_adjourn(actor=chair, proposal=proposal, reason="She had to leave")
    assert Proposal.objects.get(status="pending", item=None).title == proposal.title
    meeting_close(actor=chair, meeting=open_meeting)
    list(integrity.verify())


def test_a_latecomer_who_leaves_stays_in_the_count(committee, open_meeting):
    chair, _, third = committee.members
    attendance_mark(actor=third, meeting=open_meeting, present=False)
    proposal = opened(open_meeting)
    attendance_mark(actor=third, meeting=open_meeting)
    vote(proposal, committee.members, "yes", "no")
    attendance_mark(actor=chair, meeting=open_meeting, person=third, present=False)
    with pytest.raises(Refused, match="no tie"):
        services.vote_cast(actor=chair, proposal=proposal, choice="yes", casting=True)


def test_the_seats_of_its_first_day_last_the_whole_meeting(committee, open_meeting, clock):
    last = committee.members[2]
    term = Term.objects.get(person=last)
    term_save(actor=committee.admin, term=term, until=open_meeting.day, reason="Retires")
    clock(*in_days(1).timetuple()[:3])
    proposal = vote(opened(open_meeting), committee.members, "yes", "no")
    assert waiting_for(last) == [proposal]
    assert vote(proposal, [last], "yes").status == "approved"


def test_new_rules_do_not_reach_the_meeting_that_votes_them(committee, open_meeting):
    content, chair, third = CommitteeRules(quorum="all"), committee.chair, committee.members[2]
    attendance_mark(actor=third, meeting=open_meeting, present=False)
    draft = policy_draft(actor=chair, content=content, reason="Care", effective_from=in_days(0))
    vote(opened(open_meeting, policy=draft), committee.members, "yes", "yes")
    assert rules_on(open_meeting.day).quorum == "all"
    assert vote(opened(open_meeting), committee.members, "yes", "yes").status == "approved"
    ended = meeting_close(actor=chair, meeting=open_meeting)
    assert (quorum_of(ended).met, ended.record["rules"]["quorum"]) == (True, "majority")
    assert ended.record["rules_policy"] not in (None, draft.pk)


def test_an_item_keeps_the_number_that_its_decision_cites(committee, open_meeting):
    chair = committee.chair
    before = agenda_add(actor=chair, meeting=open_meeting, title="Welcome")
    vote(opened(open_meeting), committee.members, "yes", "yes", "yes")
    agenda_remove(actor=chair, item=agenda_add(actor=chair, meeting=open_meeting, title="Other"))
    with pytest.raises(Refused, match="would renumber"):
        agenda_remove(actor=chair, item=before)


def test_a_ratification_is_titled_in_the_atas_language(committee, settings):
    settings.LANGUAGE_CODE, chair = "en", committee.chair
    measure = services.proposal_create(
        actor=chair, title="Pare", text="Já", urgent_until=in_days(1)
    )
    vote(services.voting_open(actor=chair, proposal=measure), committee.members, "yes", "yes")
    assert measure.ratifications.get().title == f"Ratificação da medida urgente {measure.pk}: Pare"


def test_a_decided_voting_cannot_be_adjourned(committee, open_meeting):
    proposal = vote(opened(open_meeting), committee.members, "no", "no")
    with pytest.raises(Refused, match="already decide"):
        services.voting_adjourn(actor=committee.chair, proposal=proposal, reason="Losing")


@pytest.mark.parametrize(
    ("rules", "breaker"), [(CommitteeRules(), 0), (CommitteeRules(tie_breaker="fiduciary"), 1)]
)
def test_a_tie_waits_for_the_casting_vote(committee, open_meeting, breaker):
    proposal = opened(open_meeting)
    services.recusal_declare(actor=committee.members[2], proposal=proposal, reason="My cousin")
    with pytest.raises(Refused, match="stepped aside"):
        vote(proposal, committee.members[2:], "yes")
    assert vote(proposal, committee.members, "yes", "no").status == "voting"
    decider, other = committee.members[breaker], committee.members[1 - breaker]
    assert (waiting_for(decider), waiting_for(other)) == ([proposal], [])
    with pytest.raises(Refused, match="already voted"):
        vote(proposal, [decider], "yes")
    with pytest.raises(Refused, match="no tie"):
        services.vote_cast(actor=other, proposal=proposal, choice="yes", casting=True)
    services.vote_cast(actor=decider, proposal=proposal, choice="yes", casting=True)
    assert "Approved by the casting vote" in str(result_of(vote(proposal, [])).outcome)


@pytest.mark.parametrize("rules", [rules_in_style("pic")])
def test_a_long_vacancy_asks_for_unanimity_and_no_casting_vote(committee, open_meeting):
    Term.objects.filter(person=committee.members[2]).update(until=in_days(-30))
    proposal = vote(opened(open_meeting), committee.members, "no", "yes")
    assert proposal.status == "rejected"
    assert "must be unanimous" in str(result_of(proposal).majority)


def test_recusals_can_take_away_the_quorum(committee, open_meeting):
    proposal = tabled(open_meeting)
    for member in committee.members[1:]:
        services.recusal_declare(actor=member, proposal=proposal, reason="Shareholder")
    with pytest.raises(Refused, match="No quorum"):
        services.voting_open(actor=committee.chair, proposal=proposal)


def test_the_rules_change_by_vote_and_never_by_an_urgent_measure(committee, open_meeting):
    content, chair = CommitteeRules(quorum="all"), committee.chair
    draft = policy_draft(actor=chair, content=content, reason="Care", effective_from=in_days(1))
    with pytest.raises(Refused, match="Only a meeting"):
        services.proposal_create(actor=chair, policy=draft, urgent_until=in_days(5))
    vote(opened(open_meeting, policy=draft), committee.members, "yes", "yes", "no")
    assert [rules_on(in_days(count)).quorum for count in (0, 1)] == ["majority", "all"]


@pytest.mark.parametrize(("days", "allowed"), [(-1, False), (0, True), (30, True), (31, False)])
def test_an_urgent_measure_has_a_short_life(committee, days, allowed):
    matter = {"actor": User.objects.system(), "title": "Stop", "text": "Now"}
    if allowed:
        assert services.proposal_create(urgent_until=in_days(days), **matter).pk
    else:
        with pytest.raises(Refused, match="must end from"):
            services.proposal_create(urgent_until=in_days(days), **matter)


@pytest.mark.parametrize("choice", ["yes", "no"])
def test_an_urgent_measure_applies_until_it_is_ratified(committee, open_meeting, draft, choice):
    author = committee.secretary
    measure = services.proposal_create(actor=author, policy=draft, urgent_until=in_days(5))
    attachment_add(actor=author, proposal=measure, name="quote.txt", data=b"900")
    services.voting_open(actor=author, proposal=measure)
    assert vote(measure, committee.members, "yes").status == "voting"
    assert vote(measure, committee.members[1:], "yes").status == "approved"
    assert [draft.pk in ids_in_force(in_days(count)) for count in (5, 6)] == [True, False]

    ratification = open_meeting.items.get().proposal
    assert (ratification.ratifies, ratification.attachments.get().name) == (measure, "quote.txt")
    with pytest.raises(Refused, match="no longer be withdrawn"):
        services.proposal_withdraw(actor=author, proposal=ratification, reason="Rather not")
    ratification = services.voting_open(actor=author, proposal=ratification)
    assert presented_of(ratification).impact.total == -1000
    vote(ratification, committee.members, choice, choice, choice)
    prices = Policy.objects.filter(kind=draft.kind)
    lasting = [ratification.policy_id]
    expected = [lasting] * 3 if choice == "yes" else [[draft.pk], [], []]
    assert [ids_in_force(in_days(count), prices) for count in (-1, 0, 6)] == expected
    list(integrity.verify())


def test_the_database_keeps_votes_and_closed_proposals(committee, open_meeting):
    vote(opened(open_meeting), committee.members, "yes", "yes", "no")
    for change in (
        lambda: Vote.objects.update(choice="no"),
        lambda: Proposal.objects.update(text=""),
    ):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()


@pytest.mark.parametrize(
    "tamper",
    [
        lambda: Vote.objects.update(choice="no"),
        lambda: Vote.objects.update(statement="I never said so"),
        lambda: Vote.objects.first().delete(),
        lambda: Vote.objects.create(
            proposal=Proposal.objects.get(), member=User.objects.system(), choice="no"
        ),
        lambda: Recusal.objects.update(reason="None"),
        lambda: Recusal.objects.get().delete(),
        lambda: Recusal.objects.create(
            proposal=Proposal.objects.get(), member=User.objects.system()
        ),
        lambda: Proposal.objects.update(status="rejected"),
        lambda: Proposal.objects.update(text="Something else"),
        lambda: Proposal.objects.update(presented={"policy": None}),
        lambda: Proposal.objects.update(result=None, closed_at=None, status="voting"),
        lambda: Proposal.objects.create(author=User.objects.system(), status="approved"),
    ],
)
def test_the_check_catches_a_change_made_in_the_database(committee, open_meeting, tamper):
    proposal = opened(open_meeting)
    services.recusal_declare(actor=committee.members[2], proposal=proposal, reason="My cousin")
    assert vote(proposal, committee.members, "yes", "yes").status == "approved"
    list(integrity.verify())
    connection.check_constraints()
    triggers.remove()
    tamper()
    with pytest.raises(integrity.Altered, match="or a vote on it"):
        list(integrity.verify())


def test_only_a_vote_and_the_first_set_up_put_a_policy_in_force():
    root = Path(__file__).parents[3]
    users = {
        path.relative_to(root).as_posix()
        for package in ("committee", "instruments", "mam", "marketdata", "pricing")
        for path in (root / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.alias | ast.Attribute | ast.Name)
        and "policy_put_in_force" in (getattr(node, name, "") for name in ("name", "attr", "id"))
    }
    outside_the_demonstration = {path for path in users if not path.startswith("mam/demo/")}
    assert outside_the_demonstration == {
        "committee/meetings/seats.py",
        "committee/proposals/decisions.py",
    }
    assert not apps.is_installed("django.contrib.admin")


def test_a_member_deactivated_before_voting_is_absent(committee, open_meeting):
    proposal = vote(opened(open_meeting), committee.members, "yes")
    for member, taking_part in zip(committee.members, (3, 2, 1), strict=True):
        person_set_active(actor=committee.admin, person=member, active=False, reason="Left")
        assert poll_of(proposal).tally.taking_part == taking_part
    assert poll_of(proposal).tally.outcome == "no_quorum"
