"""What MaM says and does, held against the model."""

from collections import Counter
from copy import deepcopy
from datetime import date, timedelta

from django.utils import timezone

from committee.atas.document import _matter
from committee.duties import duties
from committee.models import Proposal
from committee.proposals.record import presented_of, result_of
from pricing.models import Policy
from pricing.models.published import publication_of
from pricing.policies.timeline import ids_in_force
from tests.committee.walk.model import BANKS, Version

DAY = timedelta(days=1)
START = date(2025, 5, 5)
LOT = 10


def horizon():
    """From before the first draft could start to after the last could end."""
    return [START + DAY * n for n in range(-1, (timezone.localdate() - START).days + 11)]


def turns(proposal):
    """What members are now told that it replaces, and with what."""
    periods = (one for course in presented_of(proposal).outlook for one in course.periods)
    return {(one.before, one.after) for one in periods if one.changes}


def codes_of(proposal):
    return [piece.data["asset"] for piece in proposal.policy.pieces()]


def closing(model, proposal):
    if proposal.status in ("approved", "rejected"):
        _count(model, proposal)
    if proposal.status == "approved":
        without = deepcopy(model)
        if proposal.ratifies_id:
            _refuse(without, proposal)
        _approve(model, proposal)
        _shown(without, model, proposal)
    elif proposal.status == "rejected" and proposal.ratifies_id:
        _refuse(model, proposal)
    prices = Policy.objects.filter(kind="manual_price")
    for day in horizon():
        expected = sorted(filter(None, (model.in_force(code, day) for code in BANKS)))
        assert ids_in_force(day, prices) == expected, day


def _count(model, proposal):
    """Only the votes of members without a conflict count, and they give the outcome."""
    result, aside = result_of(proposal), model.conflicted(codes_of(proposal))
    for voter in result.electorate:
        assert (voter.stance == "recused") == (voter.person in aside), voter
        if voter.stance in ("yes", "no", "abstain"):
            assert model.votes[proposal.pk, voter.person] == (voter.stance, turns(proposal))
    count = Counter(one.stance for one in result.electorate)
    present = count.total() - count["recused"] - count["absent"]
    assert present >= 2
    if result.casting:
        assert result.casting.person not in aside
        assert count["yes"] == count["no"]
        passes = result.casting.stance == "yes"
    else:
        passes = count["yes"] >= 2 if proposal.urgent_until else 2 * count["yes"] > present
    assert passes == (proposal.status == "approved")


def _approve(model, proposal):
    shown = presented_of(proposal)
    for piece in proposal.policy.pieces():
        # It starts later than was asked only where the days between are published.
        first, out = piece.effective_from, publication_of()
        if piece.status != "approved":
            assert out.day >= min(piece.expires_on, proposal.urgent_until or piece.expires_on)
            continue
        assert first == shown.effective_from or shown.effective_from < first <= out.day + DAY
        if piece.lifts_id:
            model.end(piece.lifts_id, first)
            continue
        code, pu = piece.content.asset, piece.content.pu
        last = min(shown.expires_on, proposal.urgent_until or shown.expires_on)
        version = Version(code, pu, first, last, urgent=bool(proposal.urgent_until))
        if proposal.ratifies_id:
            version.measure = model.versions[_measure_of(model, pu)]
        model.approve(piece.pk, version)
    _effects(model, proposal)


def _refuse(model, proposal):
    out = publication_of()
    first = max(timezone.localdate(), out.day + DAY) if out else timezone.localdate()
    for piece in proposal.policy.pieces():
        model.end(_measure_of(model, piece.content.pu), first)


def _measure_of(model, pu):
    """No two drafts have the same PU."""
    return next(pk for pk, one in model.versions.items() if one.pu == pu)


def _shown(without, model, proposal):
    """The members saw what is in force on each date, and an effect that some day will have."""
    shown = presented_of(proposal)
    pieces = {one.pk: one for one in proposal.policy.pieces() if one.status == "approved"}
    for course in (one for one in shown.outlook if one.id in pieces):
        code = pieces[course.id].data["asset"]
        for day in horizon():
            real = without.in_force(code, day), model.in_force(code, day)
            period = next((p for p in course.periods if p.first <= day <= (p.last or day)), None)
            if period:
                assert real == tuple(one and one.id for one in (period.before, period.after)), day
            elif not proposal.ratifies_id:
                assert real[0] == real[1], day
    moves = {
        sum(model.price(code, day) - without.price(code, day) for code in BANKS) * LOT
        for day in horizon()
        if any(model.price(code, day) != without.price(code, day) for code in BANKS)
    }
    if pieces and shown.impact:
        assert shown.impact.total in (moves or {0}), shown.impact


def _effects(model, proposal):
    """The days on which the ata says that it applies are those on which it does."""
    effects = result_of(proposal).effects
    spans = [(e.values["day"], e.values["last"]) for e in effects if e.text.startswith("In force")]
    pieces = [one for one in proposal.policy.pieces() if not one.lifts_id]
    for day in horizon():
        applies = [model.in_force(one.data["asset"], day) == one.pk for one in pieces]
        said = any(first <= day <= last for first, last in spans)
        # Of a policy with parts, the ata gives the span of the whole.
        assert said >= any(applies) if proposal.policy.has_parts else said == any(applies), day


def prices(model, run):
    found = dict(run.prices.values_list("asset__code", "pu"))
    assert found == {code: model.price(code, run.day) for code in BANKS}
    _duties(model, run.day)


def _duties(model, day):
    """Each measure that awaits its ratification is listed, with the last day that it applies."""
    listed = {one.url: one for one in duties(day) if "Ratify" in str(one.what)}
    waiting = Proposal.objects.filter(closed_at=None).exclude(ratifies=None)
    measures = {one.ratifies.get_absolute_url(): one.ratifies for one in waiting}
    assert listed.keys() == measures.keys()
    for address, duty in listed.items():
        pieces = measures[address].policy.pieces()
        ahead = [one for one in horizon() if one >= day]
        applies = [d for d in ahead for p in pieces if model.in_force(p.data["asset"], d) == p.pk]
        said = duty.due if "stops applying" in str(duty.note) else duty.note.values.get("day")
        assert said == max(applies, default=None), duty


def ata(model, meeting):
    """It names each member who stepped aside, and whoever withdrew a proposal."""
    for item in meeting.items.exclude(proposal=None):
        matter = _matter(item)
        voters = matter.result.electorate if matter.result else []
        named = {one.person for one in matter.conflicts if not one.retracted_at}
        assert named >= {one.person for one in voters if one.stance == "recused"}
        assert bool(matter.withdrawal) == (item.proposal.status == "withdrawn")
