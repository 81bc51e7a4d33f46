"""What members vote on is what happens. Ten units of FICT11 are quoted at 1,000."""

from datetime import timedelta
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.db import connection
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from committee.atas.document import Matter
from committee.duties import duties
from committee.meetings.agenda import agenda_add
from committee.models import Mail, Proposal, Revision
from committee.proposals import services
from committee.proposals.adopted import content_when_adopted
from committee.proposals.record import presented_of, result_of, versions_of
from committee.web.proposals.matter import matter_of
from mam.core import integrity, triggers
from mam.core.errors import NotAllowed, Refused
from mam.core.roles import MEMBERS
from mam.onboarding.steps import Checklist
from pricing.analysis.impact.preview import impact_of
from pricing.market.inputs import Inputs
from pricing.models import Policy
from pricing.policies.joining import policies_join
from pricing.policies.kinds.bundle import Bundle
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.kinds.spread_review import SpreadReview
from pricing.policies.matrix_record import Line
from pricing.policies.parts import Part
from pricing.policies.selectors import methodology_on, policy_badge
from pricing.policies.services import (
    policy_draft,
    policy_draft_end,
    policy_put_in_force,
    policy_withdraw,
)
from pricing.policies.timeline import fates_on
from tests.books import shared
from tests.committee.voting import manual_price_draft, opened, tabled, vote
from tests.made_up import DAY, approve, load, price_day, publish
from tests.pages import submit

YES, NO = ("yes",) * 3, ("no",) * 3


@pytest.fixture
@shared
def meeting(open_meeting, committee, tasks_run):
    """The fund also holds five units of FICT12, quoted at 1,000."""
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
        FICT12;DEBENTURE;Imaginária S.A.;12/08/2024;12/08/2027;1000;PRE;10
    """)
    manual_price_draft(committee.secretary)
    hold(10)
    publish(DAY, {"FICT11": ("12", "1000,000000"), "FICT12": ("12", "1000,000000")})
    price_day()
    return open_meeting


def hold(quantity):
    rows = (f"Fundo Fictício;11/02/2025;{lot}" for lot in (f"FICT11;{quantity}", "FICT12;5"))
    load("fundo;data;codigo;quantidade\n" + "\n".join(rows))


def day(count):
    return timezone.localdate() + timedelta(days=count)


def price(pu, asset="FICT11"):
    return ManualPrice(asset=asset, pu=Decimal(pu))


def draft(meeting, content, first=0, last=60, **more):
    dates = {"effective_from": day(first), "expires_on": last and day(last)}
    return policy_draft(actor=meeting.secretary, content=content, reason="Why", **dates, **more)


def bundle(meeting):
    parts = [Part(price(900)), Part(price(1400, "FICT12"))]
    return draft(meeting, Bundle(name="Dois preços"), parts=parts)


def urgent(committee, policy, days):
    actor = committee.secretary
    measure = services.proposal_create(actor=actor, policy=policy, urgent_until=day(days))
    services.voting_open(actor=actor, proposal=measure)
    return vote(measure, committee.members, "yes", "yes")


def put_to_vote(committee, proposal):
    return services.voting_open(actor=committee.secretary, proposal=proposal)


def pus(*days, asset="FICT11"):
    rules = (Inputs.current(day(count)).policies(ManualPrice).get(asset) for count in days)
    return [rule and rule.content.pu for rule in rules]


def effects(proposal):
    return " ".join(map(str, result_of(Proposal.objects.get(pk=proposal.pk)).effects))


def in_ata(proposal):
    proposal = Proposal.objects.get(pk=proposal.pk)
    one = Matter(proposal.item, presented_of(proposal), result_of(proposal))
    context = {"one": one, "item": proposal.item, "proposal": proposal, "assets_printed": 20}
    return " ".join(render_to_string("atas/parts/item.html", context).split())


def test_a_ratification_cancels_no_later_measure(committee, meeting):
    older = urgent(committee, draft(meeting, price(1100)), 5)
    newer = urgent(committee, draft(meeting, price(900)), 10)
    notes = {duty.url: str(duty.note) for duty in duties(day(0))}
    assert "A later urgent measure" in notes[older.get_absolute_url()]
    ratification = put_to_vote(committee, older.ratifications.get())
    shown = presented_of(ratification)
    assert (shown.effect_from, shown.impact.total) == (day(11), 1000)
    assert f"Until {day(10)}" in str(shown.cautions[0])
    vote(ratification, committee.members, *YES)
    assert pus(0, 10, 11, 60, 61) == [900, 900, 1100, 1100, None]
    assert effects(ratification).startswith(f"In force from {day(11)} to {day(60)}.")
    vote(put_to_vote(committee, newer.ratifications.get()), committee.members, *NO)
    assert pus(0) == [1100]
    list(integrity.verify())


def test_a_refused_measure_does_not_return_when_the_one_over_it_goes(committee, meeting, client):
    measures = [urgent(committee, draft(meeting, price(pu)), 5) for pu in (1100, 900)]
    for measure in measures:
        vote(put_to_vote(committee, measure.ratifications.get()), committee.members, *NO)
    assert pus(0) == [None]
    client.force_login(committee.chair)
    page = client.get(measures[1].get_absolute_url()).text
    assert "refused to ratify" in page
    assert "In force from" not in page


def test_a_ratification_stored_by_the_release_keeps_its_meaning(committee, meeting):
    decided, waiting = (urgent(committee, draft(meeting, price(pu)), 5) for pu in (1100, 900))
    Policy.objects.exclude(ratifies=None).update(ratifies=None)
    ratification = decided.ratifications.get()
    policy_put_in_force(actor=committee.chair, policy=ratification.policy, decision="Ata 1")
    Proposal.objects.filter(pk=ratification.pk).update(status="approved")
    import_module("committee.migrations.0003_revisions").link_open_ratifications(apps, None)
    assert pus(0) == [1100]
    assert Policy.objects.exclude(ratifies=None).get().ratifies == waiting.policy


def test_ending_a_measure_ends_its_ratification(committee, meeting):
    measure = urgent(committee, draft(meeting, price(1100)), 5)
    lasting = vote(put_to_vote(committee, measure.ratifications.get()), committee.members, *YES)
    terms = {"actor": committee.chair, "reason": "Quoted again", "effective_from": day(2)}
    ending = opened(meeting, policy=policy_draft_end(policy=measure.policy, **terms))
    assert presented_of(ending).impact.total == -1000
    vote(ending, committee.members, *YES)
    assert pus(1, 2) == [1100, None]
    badges = [policy_badge(one.policy, fates_on(day(2)))[0] for one in (measure, lasting)]
    assert badges == ["Ratified", "Ended by the committee"]


def test_the_end_of_a_superseded_version_points_to_the_one_in_force(committee, meeting):
    old, new = (approve(price(pu), day(0), day(9)) for pu in (900, 800))
    with pytest.raises(Refused, match=f"open policy {new.pk} "):
        policy_draft_end(actor=committee.chair, policy=old, reason="Why", effective_from=day(1))


def test_members_are_told_of_a_version_that_will_replace_theirs(committee, meeting, client):
    style = house_style("pmr")
    approve(style.model_copy(update={"window": 12}), day(30))
    proposal = tabled(
        meeting, policy=draft(meeting, style.model_copy(update={"window": 10}), 1, None)
    )
    client.force_login(committee.chair)
    warning = "already approved, applies instead"
    assert warning in client.get(proposal.get_absolute_url()).text
    put_to_vote(committee, proposal)
    assert warning in client.get(proposal.get_absolute_url()).text
    vote(proposal, committee.members, *YES)
    assert effects(proposal).startswith(f"In force from {day(1)} to {day(29)}. From {day(30)}")
    assert [methodology_on(day(count)).window for count in (29, 30)] == [10, 12]


def test_a_measure_is_due_on_its_own_last_day(committee, meeting):
    measure = urgent(committee, draft(meeting, price(900), last=2), 20)
    (duty,) = (one for one in duties(day(0)) if one.url == measure.get_absolute_url())
    assert duty.due == day(2)
    assert f"para vigorar até {day(2)}" in in_ata(measure.ratifications.get())


def test_another_decision_sets_the_votes_aside(committee, meeting, client):
    first, second, third = committee.members
    proposal = vote(opened(meeting, policy=draft(meeting, price(900))), [first], "no")
    other = vote(opened(meeting, policy=draft(meeting, price(800))), committee.members, *YES)
    client.force_login(second)
    url = proposal.get_absolute_url()
    assert "Something under these figures" in client.get(url).text
    assert "The figures changed" in client.post(url, {"choice": "yes", "seen": 0}).text
    assert [one.presented.impact.total for one in versions_of(proposal)] == [-1000, 1000]
    assert Mail.objects.order_by("pk").last().address == first.email
    client.post(url, {"choice": "yes", "seen": 1})
    assert vote(proposal, [third, first], "yes", "yes").status == "approved"
    assert pus(0) == [900]
    assert f"It replaces “Manual price of FICT11” ({other.policy.decision_label})" in effects(
        proposal
    )
    assert "pela deliberação do item 1." in in_ata(other)
    assert f"ficaram sem efeito: {first} (against)." in in_ata(proposal)

    list(integrity.verify())
    connection.check_constraints()
    triggers.remove()
    Revision.objects.update(cause=None)
    with pytest.raises(integrity.Altered):
        list(integrity.verify())


def test_votes_outlast_a_small_drift_but_not_many(committee, meeting):
    first, second, third = committee.members
    proposal = vote(opened(meeting, policy=draft(meeting, price(900))), [first], "yes")
    price_day()
    services.figures_refresh(actor=second, proposal=proposal)
    assert not proposal.revisions.exists()
    hold("10,6")
    vote(proposal, [second], "yes")
    assert (proposal.standing_votes().count(), presented_of(proposal).impact.total) == (2, -1060)
    hold("11,2")
    with pytest.raises(Refused, match="can change the result"):
        services.voting_close(actor=first, proposal=proposal)
    services.recusal_declare(actor=third, proposal=proposal, reason="Shareholder")
    assert vote(proposal, [first, second], "yes", "yes").status == "approved"


def test_many_policies_pass_in_one_vote(committee, meeting):
    ended = approve(price(1200, "FICT12"), day(0), day(9))
    whole = draft(meeting, Bundle(name="Lote"), parts=[Part(price(900)), Part.ending(ended)])
    new, end = whole.pieces()
    with pytest.raises(Refused, match="changes only with it"):
        services.proposal_create(actor=committee.chair, policy=new)
    with pytest.raises(Refused, match="changes only with it"):
        policy_withdraw(actor=committee.chair, policy=new, reason="No")
    with pytest.raises(Refused, match="Only a meeting"):
        services.proposal_create(actor=committee.chair, policy=whole, urgent_until=day(1))
    proposal = opened(meeting, policy=whole)
    shown = presented_of(proposal)
    assert {part.id: part.effect for part in shown.parts} == {new.pk: -1000, end.pk: -1000}
    assert (shown.impact.total, shown.impact.rest) == (-2000, 0)
    vote(proposal, committee.members, *YES)
    assert pus(0) + pus(0, asset="FICT12") == [900, None]
    list(integrity.verify())


def test_a_part_altered_during_the_voting_is_not_approved(committee, meeting):
    proposal = vote(opened(meeting, policy=bundle(meeting)), committee.members, "yes", "yes")
    proposal.policy.parts.filter(key="FICT11").update(data=price(1).model_dump(mode="json"))
    with pytest.raises(integrity.Altered):
        vote(proposal, committee.members[2:], "yes")


def test_a_bad_part_is_named_and_nothing_is_stored(meeting):
    stored = Policy.objects.count()
    for parts, cause in (
        ([Part(price(900)), Part(price(1, "NADA11"))], "Manual price of NADA11: No asset"),
        ([Part(price(900)), Part(price(800))], "twice"),
        ([], "no decision"),
    ):
        with pytest.raises(Refused, match=cause):
            draft(meeting, Bundle(name="Lote"), parts=parts)
    assert Policy.objects.count() == stored


def test_a_member_takes_a_part_out(committee, meeting, client):
    first, second, _ = committee.members
    proposal = vote(opened(meeting, policy=bundle(meeting)), [first], "yes")
    kept, doubted = proposal.policy.pieces()
    with pytest.raises(Refused, match="already voted"):
        services.part_take_out(actor=first, proposal=proposal, part=doubted)
    with pytest.raises(NotAllowed):
        services.part_take_out(actor=committee.secretary, proposal=proposal, part=doubted)
    client.force_login(second)
    submit(client, reverse("proposals:take_out", args=[proposal.pk]), part=doubted.pk)
    assert [one.presented.impact.total for one in versions_of(proposal)] == [1000, -1000]
    with pytest.raises(Refused, match="anything to vote on"):
        services.part_take_out(actor=second, proposal=proposal, part=kept)
    apart = proposal.taken_out.get()
    vote(proposal, committee.members, *YES)
    vote(put_to_vote(committee, apart), committee.members, *NO)
    assert pus(0) + pus(0, asset="FICT12") == [900, None]
    assert all(f"a pedido de {second}" in in_ata(one) for one in (proposal, apart))
    list(integrity.verify())


def test_an_urgent_whole_is_ratified_part_by_part(committee, meeting, client):
    measure = urgent(committee, bundle(meeting), 5)
    assert pus(5, 6) == [900, None]
    ratification = measure.ratifications.get()
    part = ratification.policy.parts.get(key="FICT12")
    apart = services.part_take_out(actor=committee.chair, proposal=ratification, part=part)
    effects_of = {one.id: one.effect for one in presented_of(measure).parts}
    own, (other,) = effects_of.pop(part.ratifies_id), effects_of.values()
    assert own and other
    assert [matter_of(one)["adopted"] for one in (apart, ratification)] == [own, other]
    assert content_when_adopted(apart).name == part.name
    vote(put_to_vote(committee, ratification), committee.members, *YES)
    assert measure.get_absolute_url() in [duty.url for duty in duties(day(0))]
    vote(put_to_vote(committee, apart), committee.members, *NO)
    assert measure.get_absolute_url() not in [duty.url for duty in duties(day(0))]
    assert pus(0, 60) + pus(0, asset="FICT12") == [900, 900, None]
    assert effects(apart) == f"These parts no longer apply from {day(0)}: {part}."
    client.force_login(committee.chair)
    assert "refused to ratify a part of it" in client.get(measure.get_absolute_url()).text
    list(integrity.verify())


def test_a_ratified_review_is_shown_beside_the_rows_under_its_measure(committee, meeting, client):
    def curve(family, spread):
        return SpreadCurve(family=family, vertices=((252, Decimal(spread)),))

    approve(curve("bank_senior", 1))
    parts = [Part(curve("bank_senior", 2)), Part(curve("bank_subordinated", 3))]
    review = draft(meeting, SpreadReview(begun_on=day(0)), last=None, parts=parts)
    ratification = put_to_vote(committee, urgent(committee, review, 5).ratifications.get())
    lines = map(Line.from_json, presented_of(ratification).setting)
    shown = [(line.before and line.before.at(252), line.after.at(252)) for line in lines]
    assert shown == [(1, 2), (None, 3)]
    part = ratification.policy.parts.earliest("pk")
    services.part_take_out(actor=committee.chair, proposal=ratification, part=part)
    client.force_login(committee.chair)
    page = client.get(ratification.get_absolute_url()).text
    assert ("<td>Voted apart</td>" in page, "Not reviewed" in page) == (True, False)


def test_the_ata_gives_each_last_day_and_no_part_outlasts_its_whole(committee, meeting):
    terms = {"actor": meeting.secretary, "name": "Lote", "reason": "Why", "effective_from": day(0)}
    drafts = [draft(meeting, price(900), last=10), draft(meeting, price(900, "FICT12"), last=30)]
    with pytest.raises(Refused, match="FICT12: Its own last day is later"):
        policies_join(drafts=drafts, expires_on=day(20), **terms)
    whole = policies_join(drafts=drafts, expires_on=day(30), **terms)
    whole = policies_join(drafts=whole.pieces(), expires_on=day(40), bundle=whole, **terms)
    said = effects(vote(opened(meeting, policy=whole), committee.members, *YES))
    assert f"FICT11: In force from {day(0)} to {day(10)}." in said
    assert f"FICT12: In force from {day(0)} to {day(40)}." in said
    assert pus(10, 11) + pus(40, 41, asset="FICT12") == [900, None, 900, None]


def test_a_first_methodology_may_be_a_part(committee, meeting, client):
    whole = draft(meeting, Bundle(name="Início"), last=None, parts=[Part(house_style("pic"))])
    address = tabled(meeting, policy=whole).get_absolute_url()
    (step,) = (one for one in Checklist().steps() if one.key == "style")
    assert step.roles == MEMBERS
    client.force_login(committee.chair)
    assert address in client.get(whole.parts.get().get_absolute_url()).text


def test_parts_follow_a_withdrawal_an_adjournment_and_a_rejection(committee, meeting):
    whole, chair = bundle(meeting), committee.chair

    def statuses():
        return set(whole.parts.values_list("status", flat=True))

    services.proposal_withdraw(actor=chair, proposal=tabled(meeting, policy=whole), reason="Typo")
    assert statuses() == {"draft"}
    services.voting_adjourn(actor=chair, proposal=opened(meeting, policy=whole), reason="Late")
    assert statuses() == {"submitted"}
    again = Proposal.objects.get(status="pending")
    agenda_add(actor=chair, meeting=meeting, proposal=again)
    vote(put_to_vote(committee, again), committee.members, *NO)
    assert statuses() == {"closed"}


def test_drafts_are_joined_and_parted_on_a_page(committee, meeting, client):
    drafts = [draft(meeting, price(950, code)).pk for code in ("FICT11", "FICT12")]
    client.force_login(committee.secretary)
    url = reverse("pricing:bundle_draft")
    submit(client, url, name="Lote", drafts=drafts, reason="Together")
    whole = Policy.objects.get(kind="bundle")
    assert "-250.00" in client.get(reverse("pricing:policy_impact", args=[whole.pk])).text
    kept, left = whole.pieces()
    submit(client, f"{url}?from={whole.pk}", drafts=[kept.pk])
    assert whole.pieces() == [kept]
    assert Policy.objects.filter(pk=left.pk, whole=None, status="draft").exists()


def test_lots_kept_to_maturity_are_in_neither_total(meeting):
    load("fundo;publico;declaracoes\nExclusivo;exclusivo;Pasta 12")
    load(f"""
        fundo;data;codigo;quantidade;taxa_compra;data_compra;categoria
        Exclusivo;{DAY};FICT11;7;12;{DAY};vencimento
        Exclusivo;{DAY};FICT11;3;12;{DAY};negociacao
    """)
    impact = impact_of(draft(meeting, price(900)), DAY)
    # The other fund's ten units and these three lose 100 each.
    assert (impact.total, impact.on_assets) == (-1300, -1300)
