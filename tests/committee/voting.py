"""Steps that the tests of proposals share."""

from decimal import Decimal

from committee.meetings.services import agenda_add
from committee.models import Proposal
from committee.proposals import services
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.services import policy_draft
from tests.made_up import DAY, load, price_day, publish


def manual_price_draft(author):
    """Ten debentures quoted at 1,000, and a draft that would price them at 900."""
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
        FICT11;DEBENTURE;Fictícia S.A.;12/08/2024;12/08/2027;1000;PRE;10
    """)
    load("fundo;data;codigo;quantidade\nFundo Fictício;11/02/2025;FICT11;10")
    publish(DAY, {"FICT11": ("12", "1000,000000")})
    price_day()
    return policy_draft(
        actor=author,
        content=ManualPrice(asset="FICT11", pu=Decimal(900)),
        reason="The quote is stale",
        effective_from=DAY,
        expires_on=DAY.replace(year=2099),
    )


def tabled(meeting, **matter):
    matter = matter or {"title": "Review the pool", "text": "Keep it as it is."}
    proposal = services.proposal_create(actor=meeting.secretary, **matter)
    agenda_add(actor=meeting.secretary, meeting=meeting, proposal=proposal)
    return proposal


def opened(meeting, **matter):
    return services.voting_open(actor=meeting.secretary, proposal=tabled(meeting, **matter))


def vote(proposal, members, *choices):
    for member, choice in zip(members, choices, strict=False):
        services.vote_cast(actor=member, proposal=proposal, choice=choice)
    return Proposal.objects.get(pk=proposal.pk)
