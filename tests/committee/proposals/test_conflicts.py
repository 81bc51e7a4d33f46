"""A conflict of interest follows its subject, and leaves no proposal stuck."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.html import strip_tags

from committee.atas import document
from committee.atas.services import ata_draft
from committee.conflicts.selectors import conflicted
from committee.duties import duties
from committee.meetings import services as meetings
from committee.models import Proposal, Recusal, Retraction
from committee.proposals import services
from committee.proposals.record import result_of
from committee.proposals.selectors import poll_of, waiting_for
from instruments.models import Asset, Issuer
from mam.core import integrity, triggers, wording
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent
from pricing.models import Policy
from pricing.policies.kinds.bundle import Bundle
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.parts import Part
from pricing.policies.services import policy_draft, policy_draft_end
from pricing.policies.timeline import ids_in_force
from tests.books import shared
from tests.committee.voting import opened, tabled, vote
from tests.made_up import approve, load
from tests.pages import submit, url


@pytest.fixture
@shared
def banks(committee):
    load("""
        codigo;tipo;emissor;devedor;emissao;vencimento;valor_nominal;indexador;taxa
        ALFA1;CDB;Banco Alfa Fictício;;12/08/2024;12/08/2047;1000;PRE;10
        ALFA2;CDB;Banco Alfa Fictício;;12/08/2024;12/08/2047;1000;PRE;10
        BETA1;CDB;Banco Beta Fictício;;12/08/2024;12/08/2047;1000;PRE;10
        CRI1;CRI;Banco Beta Fictício;Banco Alfa Fictício;12/08/2024;12/08/2047;1000;PRE;10
    """)
    return [Issuer.objects.get(name__contains=name).pk for name in ("Alfa", "Beta")]


def price(code):
    return ManualPrice(asset=code, pu=Decimal(900))


def curve(issuer):
    return SpreadCurve(family="bank_senior", issuer=issuer, vertices=((252, Decimal(1)),))


def drafted(committee, content, **more):
    today = timezone.localdate()
    dates = {"effective_from": today, "expires_on": today + timedelta(days=60)}
    return policy_draft(actor=committee.secretary, content=content, reason="Laudo", **dates, **more)


def declare(member, proposal, reason="Sou acionista"):
    return services.recusal_declare(actor=member, proposal=proposal, reason=reason)


def ata_text(meeting):
    meetings.meeting_close(actor=meeting.secretary, meeting=meeting)
    ata = ata_draft(actor=meeting.secretary, meeting=meeting)
    with wording.portuguese():
        page = render_to_string("atas/document.html", document._context(ata))
    return " ".join(strip_tags(page).split())


@pytest.fixture
def ratification(committee, banks, open_meeting):
    author, until = committee.secretary, timezone.localdate() + timedelta(days=5)
    policy = drafted(committee, price("ALFA1"))
    measure = services.proposal_create(actor=author, policy=policy, urgent_until=until)
    vote(services.voting_open(actor=author, proposal=measure), committee.members, "yes", "yes")
    return measure.ratifications.get()


def test_a_conflict_outlives_a_withdrawal_and_the_ata_has_both(committee, banks, open_meeting):
    chair, second, third = committee.members
    draft = drafted(committee, price("ALFA1"))
    first = services.proposal_create(actor=committee.secretary, policy=draft)
    declare(third, first)
    with pytest.raises(NotAllowed, match="conflict of interest"):
        services.proposal_withdraw(actor=third, proposal=first, reason="De novo")
    services.proposal_withdraw(actor=second, proposal=first, reason="Erro de digitação")
    with pytest.raises(NotAllowed, match="conflict of interest"):
        services.proposal_create(actor=third, policy=draft)
    again = opened(open_meeting, policy=draft)
    assert waiting_for(third) == []
    with pytest.raises(Refused, match="stepped aside"):
        vote(again, [third], "yes")
    vote(again, [chair, second], "no", "yes")
    services.vote_cast(actor=chair, proposal=again, choice="no", casting=True)
    services.proposal_withdraw(actor=chair, proposal=tabled(open_meeting), reason="Superada")
    text = ata_text(open_meeting)
    assert "Impedimento declarado por mirna: Sou acionista" in text
    assert f"proposta nº {first.pk}, retirada por mauro" in text
    assert "Proposta retirada antes de receber votos, por marta" in text
    list(integrity.verify())


@pytest.mark.parametrize("as_released", [False, True])
def test_it_reaches_the_same_asset_and_whoever_must_pay_it(committee, banks, as_released):
    (alfa, beta), member = banks, committee.chair

    def reaches(policy):
        proposal = services.proposal_create(actor=committee.secretary, policy=policy)
        return member.pk in conflicted(proposal)

    draft = drafted(committee, price("ALFA1"))
    proposal = services.proposal_create(actor=committee.secretary, policy=draft)
    if as_released:
        Recusal.objects.create(proposal=proposal, member=member, reason="Sou acionista")
    else:
        declare(member, proposal)
    haircut = Haircut(issuer=alfa, percent=Decimal(5))
    for content in (price("ALFA1"), price("ALFA2"), price("CRI1"), curve(alfa), haircut):
        assert reaches(drafted(committee, content)), content
    for content in (price("BETA1"), curve(beta), curve(None)):
        assert not reaches(drafted(committee, content)), content
    case = {"title": "Caso", "text": "Atraso", "asset": Asset.objects.get(code="CRI1")}
    assert member.pk in conflicted(services.proposal_create(actor=member, **case))
    end = {"reason": "Fim", "effective_from": timezone.localdate()}
    assert reaches(policy_draft_end(actor=committee.secretary, policy=approve(haircut), **end))


def test_a_conflicted_chair_steers_nothing_and_another_presides(committee, open_meeting):
    chair, second, third = committee.members
    proposal = tabled(open_meeting)
    declare(chair, proposal)
    own = {"actor": chair, "proposal": proposal}
    for steer in (
        lambda: services.voting_open(**own),
        lambda: meetings.attachment_add(**own, name="a.txt", data=b"a"),
        lambda: meetings.agenda_remove(actor=chair, item=proposal.item),
        lambda: meetings.discussion_note(actor=chair, item=proposal.item, discussion="Não"),
        lambda: meetings.meeting_close(actor=chair, meeting=open_meeting),
        lambda: meetings.attendance_mark(
            actor=chair, meeting=open_meeting, person=third, present=False
        ),
    ):
        with pytest.raises(NotAllowed, match="conflict of interest"):
            steer()
    vote(services.voting_open(actor=second, proposal=proposal), [third], "yes")
    with pytest.raises(NotAllowed, match="conflict of interest"):
        services.voting_adjourn(**own, reason="Perdendo")
    services.voting_adjourn(actor=second, proposal=proposal, reason="Faltou luz")
    assert list(conflicted(Proposal.objects.get(status="pending"))) == [chair.pk]
    assert "Faltou luz. A" in ata_text(open_meeting)


def test_a_vote_stops_counting_once_a_conflict_reaches_it(committee, banks, open_meeting):
    one, other = (opened(open_meeting, policy=drafted(committee, price(f"ALFA{n}"))) for n in "12")
    vote(one, committee.members[2:], "yes")
    declare(committee.members[2], other)
    assert poll_of(vote(one, committee.members, "no", "yes")).tally.awaits_casting_vote


def test_a_mistaken_conflict_is_taken_back_on_the_record(
    client, committee, open_meeting, ratification
):
    chair, second, third = committee.members
    mistaken, true = declare(second, ratification, "Engano"), declare(third, ratification)
    with pytest.raises(NotAllowed, match="who declared"):
        services.recusal_retract(actor=chair, recusal=true, reason="Preciso do voto")
    client.force_login(second)
    address = url("proposals:retract", mistaken)
    assert address in client.get(ratification.get_absolute_url()).text
    submit(client, address, reason="Era outro banco")
    with pytest.raises(Refused, match="already taken back"):
        services.recusal_retract(actor=second, recusal=mistaken, reason="Dois cliques")
    vote(services.voting_open(actor=chair, proposal=ratification), [chair], "yes")
    with pytest.raises(Refused, match="begun to vote"):
        services.recusal_retract(actor=third, recusal=true, reason="Quero decidir")
    assert vote(ratification, [second], "yes").status == "approved"
    text = ata_text(open_meeting)
    assert "Impedimento retirado por mauro" in text
    assert "Proponente: selma. Ratificação" in text
    assert "com os votos de marta e mauro" in text
    list(integrity.verify())
    connection.check_constraints()
    triggers.remove()
    Retraction.objects.update(reason="Outro")
    with pytest.raises(integrity.Altered):
        list(integrity.verify())


@pytest.mark.parametrize("already_open", [False, True])
def test_a_ratification_that_too_few_may_vote_is_shelved(
    client, committee, open_meeting, ratification, already_open
):
    chair, second, third = committee.members
    measure = ratification.ratifies
    if already_open:
        services.voting_open(actor=chair, proposal=ratification)
    declare(chair, ratification)
    with pytest.raises(Refused, match="fewer than two"):
        services.proposal_shelve(actor=third, proposal=ratification, reason="Prefiro")
    declare(second, ratification)
    with pytest.raises(NotAllowed):
        services.proposal_shelve(actor=chair, proposal=ratification, reason="Prefiro")
    client.force_login(third)
    address = url("proposals:shelve", ratification)
    assert address in client.get(ratification.get_absolute_url()).text
    submit(client, address, reason="Sem substitutos")

    assert "Shelved by mirna" in client.get(ratification.get_absolute_url()).text
    assert not any("Ratify" in str(duty.what) for duty in duties(measure.urgent_until))
    prices = Policy.objects.filter(kind=ManualPrice.kind)
    days = (measure.urgent_until + timedelta(days=more) for more in (0, 1))
    assert [ids_in_force(day, prices) for day in days] == [[measure.policy_id], []]
    text = ata_text(open_meeting)
    assert (text.count("Impedimento declarado"), "Sem substitutos. A" in text) == (2, True)
    assert "Objeto:" in text and "Antes e depois" in text
    list(integrity.verify())


def test_the_trail_names_the_committee_and_not_whoever_acted_last(
    committee, banks, open_meeting, settings
):
    settings.LANGUAGE_CODE = "en"
    proposal = opened(open_meeting, policy=drafted(committee, price("ALFA1")))
    declare(committee.members[2], vote(proposal, committee.members, "yes", "yes"))
    assert list(AuditEvent.objects.order_by("-pk").values_list("action", "actor_name")[:3]) == [
        ("committee.proposal.closed", "The committee"),
        ("pricing.policy.approved", "The committee"),
        ("committee.vote.recused", "mirna"),
    ]


def review(committee, banks):
    rows = [curve(None), *map(curve, banks), price("ALFA1")]
    return drafted(committee, Bundle(name="Revisão"), parts=list(map(Part, rows)))


def rows_apart(proposal):
    return sorted(one.policy.key for one in proposal.taken_out.all())


@pytest.mark.parametrize("already_open", [False, True])
def test_a_conflict_about_one_bank_takes_its_rows_out(
    client, committee, banks, open_meeting, already_open
):
    third, alfa = committee.members[2], curve(banks[0]).key()
    proposal = (opened if already_open else tabled)(open_meeting, policy=review(committee, banks))
    client.force_login(third)
    row = proposal.policy.parts.get(key=alfa)
    submit(client, url("proposals:recuse", proposal), part=row.pk, reason="Sou acionista")
    assert rows_apart(proposal) == ["ALFA1", alfa]
    if not already_open:
        services.voting_open(actor=committee.chair, proposal=proposal)
    assert result_of(vote(proposal, committee.members, "yes", "no", "yes")).tally.yes == 2
    for apart in proposal.taken_out.all():
        services.voting_open(actor=committee.chair, proposal=apart)
        assert result_of(vote(apart, committee.members, "yes", "yes")).tally.recused == 1
    text = ata_text(open_meeting)
    assert text.count("Impedimento declarado por mirna") == 2
    assert text.count("Proponente: selma") == 3
    list(integrity.verify())


def test_standing_conflicts_take_their_rows_out_of_a_later_review(committee, banks, open_meeting):
    for member, code in zip(committee.members, ("ALFA2", "BETA1"), strict=False):
        declare(member, tabled(open_meeting, policy=drafted(committee, price(code))))
    proposal = tabled(open_meeting, policy=review(committee, banks))
    with pytest.raises(NotAllowed):
        services.proposal_withdraw(actor=committee.chair, proposal=proposal, reason="Meu banco")
    with pytest.raises(Refused, match="fewer than two"):
        services.proposal_shelve(actor=committee.secretary, proposal=proposal, reason="Impedidos")
    proposal = services.voting_open(actor=committee.chair, proposal=proposal)
    assert [one.key for one in proposal.policy.pieces()] == [curve(None).key()]
    assert poll_of(proposal).tally.waiting == 3


def test_a_conflict_about_a_row_is_no_way_to_undo_a_lost_vote(committee, banks, open_meeting):
    proposal = opened(open_meeting, policy=review(committee, banks))
    vote(proposal, committee.members, "yes", "yes")
    row = proposal.policy.parts.get(key="ALFA1")
    services.recusal_declare(actor=committee.members[2], proposal=proposal, part=row, reason="Meu")
    assert (rows_apart(proposal), vote(proposal, []).status) == ([], "approved")
