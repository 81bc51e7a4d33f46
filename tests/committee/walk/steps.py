"""What people do, at random and through the real services. Any step may be refused."""

from datetime import timedelta
from decimal import Decimal
from itertools import count

from django.utils import timezone

from committee.meetings import services as meetings
from committee.meetings.seats import term_save
from committee.meetings.selectors import coming_meetings, electorate, waiting_proposals
from committee.models import Proposal, Recusal, Term
from committee.proposals import services
from committee.proposals.selectors import has_casting_vote, poll_of
from mam.core.errors import Refused
from mam.core.integrity import Altered
from pricing.models import Policy
from pricing.policies.kinds.bundle import Bundle
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.parts import Part
from pricing.policies.services import policy_draft, policy_draft_end
from pricing.publishing.services import day_publish
from tests.committee.walk import checks
from tests.committee.walk.model import BANKS, QUOTED, Model
from tests.made_up import price_day, publish
from tests.pricing.publishing.book import justify_all

WEIGHTS = {
    "propose": 7,
    "propose_end": 3,
    "end_a_ratified_measure": 1,
    "send_again": 1,
    "convene": 1,
    "open_voting": 3,
    "vote": 4,
    "carry": 8,
    "close_voting": 1,
    "adjourn": 1,
    "withdraw": 1,
    "shelve": 1,
    "take_out": 1,
    "declare": 3,
    "retract": 2,
    "come_or_go": 1,
    "end_meeting": 1,
    "change_seat": 1,
    "pass_day": 2,
}


class Walk:
    def __init__(self, random, committee, spare, clock):
        self.random, self.committee, self.clock = random, committee, clock
        self.secretary, self.members = committee.secretary, [*committee.members, spare]
        self.model, self.pus, self.settled = Model(), count(900), set()

    def step(self):
        getattr(self, *self.random.choices(list(WEIGHTS), WEIGHTS.values()))()

    def attempt(self, service, **arguments):
        """None if it is refused."""
        try:
            result = service(**arguments)
        except Altered:
            raise
        except Refused:
            return None
        return result or True

    def act(self, service, proposal, actor=None, **arguments):
        """As `attempt`, for what nobody with a conflict may do."""
        if proposal is None:
            return None
        actor = actor or self.pick([self.secretary] * 4 + self.members)
        result = self.attempt(service, actor=actor, proposal=proposal, **arguments)
        if result:
            # Asked afterwards, because opening a voting first takes out the rows in conflict.
            assert actor.pk not in self.model.conflicted(checks.codes_of(proposal)), service
        if result and "choice" in arguments and not arguments["casting"]:
            self.model.votes[proposal.pk, actor.pk] = arguments["choice"], checks.turns(proposal)
        self.settle()
        return result

    def settle(self):
        closed = Proposal.objects.exclude(closed_at=None).exclude(pk__in=self.settled)
        for proposal in closed.order_by("closed_at"):
            self.settled.add(proposal.pk)
            checks.closing(self.model, proposal)

    def pick(self, among):
        return self.random.choice(found) if (found := list(among)) else None

    def proposal(self, *statuses):
        return self.pick(Proposal.objects.filter(status__in=statuses).order_by("pk"))

    def day(self, *offsets):
        return timezone.localdate() + timedelta(days=self.pick(offsets))

    def propose(self):
        first = self.day(-1, 0, 0, 0, 1, 3)
        self.send(self.draft(first, max(first, self.day(1, 4, 9, 9))))

    def draft(self, first, last):
        codes = self.random.choices(list(BANKS), (5, 1, 2, 1), k=self.pick((1, 1, 4)))
        prices = [ManualPrice(asset=one, pu=Decimal(next(self.pus))) for one in sorted(set(codes))]
        matter = {"content": prices[0]}
        if prices[1:]:
            matter = {"content": Bundle(name="Revisão"), "parts": list(map(Part, prices))}
        dates = {"effective_from": first, "expires_on": last}
        return policy_draft(actor=self.secretary, reason="Laudo", **dates, **matter)

    def propose_end(self):
        approved = Policy.objects.filter(status="approved", kind__in=("manual_price", "bundle"))
        approved = approved.filter(lifts=None).order_by("pk")
        if policy := self.pick(approved):
            self.end(policy, carried=self.pick((True, True, False)))

    def end(self, policy, carried):
        asked = {"policy": policy, "reason": "Fim", "effective_from": self.day(0, 1, 2)}
        self.send(self.attempt(policy_draft_end, actor=self.secretary, **asked))
        if carried:
            self.carry(self.latest())

    def end_a_ratified_measure(self):
        """Three votings in a row, which chance alone seldom brings."""
        policy = self.draft(self.day(0, 1), self.day(9))
        matter = {"actor": self.secretary, "policy": policy, "urgent_until": self.day(3, 6)}
        if measure := self.attempt(services.proposal_create, **matter):
            self.carry(measure)
            for ratification in measure.ratifications.filter(closed_at=None).order_by("pk"):
                self.carry(ratification, "yes")
            self.end(Policy.objects.get(pk=policy.pk), carried=True)

    def latest(self):
        return Proposal.objects.filter(closed_at=None).order_by("pk").last()

    def send_again(self):
        self.send(self.pick(Policy.objects.filter(status="draft", whole=None).order_by("pk")))

    def send(self, policy):
        if policy:
            until = None if policy.lifts_id else self.pick((None, self.day(1, 3, 6)))
            matter = {"actor": self.secretary, "policy": policy, "urgent_until": until}
            if (proposal := self.attempt(services.proposal_create, **matter)) and until:
                self.act(services.voting_open, proposal, self.secretary)

    def convene(self):
        """Returns a meeting in session, with every member present and all that waits on it."""
        seated = [one.person for one in electorate(timezone.localdate()) if one.person]
        meeting = coming_meetings().first() or meetings.meeting_call(
            actor=seated[0], starts_at=timezone.now(), secretary=self.secretary
        )
        own = {"actor": self.secretary, "meeting": meeting}
        for row in meeting.attendances.filter(present=False):
            meetings.attendance_mark(**own, person=row.person)
        for proposal in waiting_proposals():
            meetings.agenda_add(**own, proposal=proposal)
        return meeting if meeting.opened_at else meetings.meeting_open(**own)

    def open_voting(self):
        if (proposal := self.proposal("pending")) and not proposal.urgent_until:
            self.convene()
        self.act(services.voting_open, proposal)

    def vote(self):
        """Some members vote, one after another."""
        if proposal := self.proposal("voting"):
            for member in self.random.sample(self.members, self.pick((1, 3, 4, 4))):
                self.cast(proposal, member, self.pick(["yes"] * 7 + ["no"] * 2 + ["abstain"]))

    def carry(self, proposal=None, choice=None):
        """A whole voting at once, so that decisions pile up on the same subjects."""
        if proposal := proposal or self.proposal("pending", "voting"):
            self.convene()
            self.act(services.voting_open, proposal, self.secretary)
            choice = choice or self.pick(("yes", "no") if proposal.ratifies_id else ("yes",))
            for member in self.members:
                self.cast(proposal, member, choice)

    def cast(self, proposal, member, choice):
        proposal = Proposal.objects.get(pk=proposal.pk)
        if proposal.status == "voting":
            # As opening its page does.
            services.figures_refresh(actor=member, proposal=proposal)
            casting = has_casting_vote(poll_of(proposal), member)
            self.act(services.vote_cast, proposal, member, choice=choice, casting=casting)

    def close_voting(self):
        self.act(services.voting_close, self.proposal("voting"))

    def adjourn(self):
        self.act(services.voting_adjourn, self.proposal("voting"), reason="Sem tempo")

    def withdraw(self):
        self.act(services.proposal_withdraw, self.proposal("pending", "voting"), reason="Erro")

    def shelve(self):
        self.act(services.proposal_shelve, self.proposal("pending", "voting"), reason="Impedidos")

    def take_out(self):
        proposal = self.proposal("pending", "voting")
        if part := proposal and self.pick(proposal.policy.parts.order_by("pk")):
            self.act(services.part_take_out, proposal, self.pick(self.members), part=part)

    def declare(self):
        if proposal := self.proposal("pending", "voting"):
            member = self.pick(self.members)
            part = self.pick([None, *proposal.policy.parts.order_by("pk")])
            codes = [part.data["asset"]] if part else checks.codes_of(proposal)
            asked = {"actor": member, "proposal": proposal, "part": part, "reason": "Acionista"}
            if recusal := self.attempt(services.recusal_declare, **asked):
                self.model.declare(recusal.pk, member.pk, codes)
                self.settle()

    def retract(self):
        if pk := self.pick(self.model.conflicts):
            recusal = Recusal.objects.get(pk=pk)
            asked = {"actor": recusal.member, "recusal": recusal, "reason": "Engano"}
            if self.attempt(services.recusal_retract, **asked):
                del self.model.conflicts[pk]

    def come_or_go(self):
        if meeting := coming_meetings().first():
            mark = {"actor": self.pick(self.members), "present": self.pick((False, False, True))}
            self.attempt(meetings.attendance_mark, meeting=meeting, **mark)

    def end_meeting(self):
        if meeting := coming_meetings().first():
            actor = self.pick([self.secretary, *self.members])
            if self.attempt(meetings.meeting_close, actor=actor, meeting=meeting):
                checks.ata(self.model, meeting)

    def change_seat(self):
        """From tomorrow, a seat goes to whoever has none, or falls vacant."""
        admin = {"actor": self.committee.admin, "reason": "Rodízio"}
        terms = list(Term.objects.filter(until=None).order_by("pk"))
        if len(terms) == len(self.committee.seats):
            self.attempt(term_save, **admin, term=self.pick(terms), until=self.day(0))
        terms = list(Term.objects.filter(until=None))
        free = [one for one in self.members if all(term.person != one for term in terms)]
        for seat in self.committee.seats:
            if all(term.seat != seat for term in terms) and self.pick((True, True, False)):
                new = {"seat": seat, "person": self.pick(free), "since": self.day(1)}
                self.attempt(term_save, **admin, **new)

    def pass_day(self):
        today = timezone.localdate()
        if today.weekday() < 5:
            publish(today, dict.fromkeys(BANKS, ("12", str(QUOTED))))
            checks.prices(self.model, run := price_day(today))
            if self.pick((True, False)):
                justify_all(self.secretary, run)
                self.attempt(day_publish, actor=self.committee.chair, run=run)
        self.clock.shift(timedelta(days=1))

    def close_everything(self):
        """With allowed steps only, and with nobody taking back a conflict or changing a seat."""
        for _ in range(4):
            self.convene()
            for proposal in Proposal.objects.filter(closed_at=None).order_by("pk"):
                self.finish(proposal)
        assert not list(Proposal.objects.filter(closed_at=None).values_list("title", "status"))
        meeting = meetings.meeting_close(actor=self.secretary, meeting=self.convene())
        checks.ata(self.model, meeting)

    def finish(self, proposal):
        own = {"proposal": proposal, "actor": self.secretary}
        if self.act(services.proposal_withdraw, **own, reason="Fim"):
            return
        self.act(services.voting_open, **own)
        for member in self.members * 2:
            self.cast(proposal, member, self.pick(("yes", "no")))
        for way_out in (services.proposal_shelve, services.voting_adjourn):
            self.act(way_out, **own, reason="Fim")
        self.act(services.voting_close, **own)
