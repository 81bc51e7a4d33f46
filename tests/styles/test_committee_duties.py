"""Each style's calendar of meetings and reviews, and who may take part in them."""

from datetime import date
from decimal import Decimal

import pytest
from django.utils import timezone

from committee.duties import duties
from committee.meetings import services as meetings
from committee.proposals import services as voting
from instruments.models import Fund, Issuer
from mam.core.errors import NotAllowed, Refused
from marketdata.models import Membership
from marketdata.quotes.services import contributor_save
from pricing.models import Policy
from pricing.policies.kinds.fidc import ReceivableSpread
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.services import policy_draft
from tests.committee.conftest import clock as clock
from tests.committee.voting import opened
from tests.made_up import approve, load
from tests.styles.clauses import clause, row
from tests.styles.committee_book import BY_LAWS, MONDAY, cast, in_session
from tests.styles.committee_book import house as house
from tests.styles.committee_book import people as people


def due(words):
    return [one.due for one in duties(timezone.localdate()) if words in str(one.what)]


def meeting(house):
    meetings.meeting_close(actor=house.secretary, meeting=in_session(house, house.members))
    return due("ordinary meeting")


def manual(_house):
    return due("pricing manual")


def pool(house):
    stay = Membership(name="Corretora Alfa", since=date(*MONDAY))
    contributor_save(actor=house.secretary, stay=stay)
    return due("Corretora Alfa")


def spreads(_house):
    issuer = Issuer.objects.create(name="Fictícia S.A.")
    approve(IssuerSpread(issuer=issuer.pk, spread=Decimal(2)), date(*MONDAY))
    return due("spread matrix")


def proxy(_house):
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
        FICT11;DEBENTURE;Fictícia S.A.;12/08/2024;12/08/2027;1000;PRE;10
        FICT21;DEBENTURE;Fictícia S.A.;12/08/2024;12/08/2028;1000;PRE;10
    """)
    approve(ProxyPair(asset="FICT11", reference="FICT21"), date(*MONDAY))
    return due("FICT11")


def fidc(_house):
    load("fundo\nFIDC Fictício")
    approve(ReceivableSpread(fund=Fund.objects.get().pk, spread=Decimal(5)), date(*MONDAY))
    return due("FIDC Fictício")


YEARLY = "The manual falls due for review a year after its last approval."
MONTHLY = "An ordinary meeting falls due every month."
POOL = "Each contributor to the brokers' pool falls due for review every year."
WEEKLY = "The approved spreads fall due for review every week."
NO_INTERVAL = "The manual asks for a periodic review and gives no interval."


@pytest.mark.parametrize(
    ("style", "duty", "deadline"),
    [
        row("pmr", "9.3", MONTHLY, meeting, date(2025, 7, 31)),
        row("pic", "3.2", MONTHLY, meeting, date(2025, 7, 31)),
        row("curvas", "5.1", MONTHLY, meeting, date(2025, 7, 31), departure=BY_LAWS),
        row(
            "grupos",
            "3",
            "No ordinary meeting falls due, because the committee meets as needed.",
            meeting,
            None,
        ),
        row(
            "comite",
            "5.1",
            "An ordinary meeting falls due every two months.",
            meeting,
            date(2025, 8, 31),
        ),
        row("pmr", "1.1", YEARLY, manual, date(2026, 6, 2)),
        row("pic", "1", YEARLY, manual, date(2026, 6, 2)),
        row("curvas", "6", YEARLY, manual, date(2026, 6, 2)),
        row(
            "grupos",
            "3",
            "The manual falls due for review two years after its last approval.",
            manual,
            date(2027, 6, 2),
        ),
        row("comite", "5.1", YEARLY, manual, date(2026, 6, 2)),
        row("pmr", "1.3", POOL, pool, date(2026, 6, 2), departure=NO_INTERVAL),
        row("grupos", "4.1", POOL, pool, date(2026, 6, 2), departure=NO_INTERVAL),
        row(
            "pmr",
            "4.1.4",
            "The approved spreads fall due for review every month.",
            spreads,
            date(2025, 7, 2),
            departure=NO_INTERVAL,
        ),
        row("curvas", "3.2", WEEKLY, spreads, date(2025, 6, 9)),
        row("comite", "7.1", WEEKLY, spreads, date(2025, 6, 9)),
        row(
            "pmr",
            "4.4",
            "Each proxy falls due for review every six months.",
            proxy,
            date(2025, 12, 2),
        ),
        row(
            "curvas",
            "3.4.5",
            "The approved spread for a FIDC's receivables falls due for review every month.",
            fidc,
            date(2025, 7, 2),
        ),
        pytest.param("pmr", fidc, None),
    ],
)
def test_duties(house, style, duty, deadline):
    approve(house_style(style))
    assert duty(house) == ([deadline] if deadline else [])


@clause("pmr", "9.3", "The methodology changes only by the committee's vote.")
@clause("pic", "3.2", "The methodology changes only by the committee's vote.")
@clause("curvas", "5", "The methodology changes only by the committee's vote.")
@clause("comite", "5.1", "The methodology changes only by the committee's vote.")
@pytest.mark.parametrize("style", ["curvas"])
def test_a_methodology_waits_for_the_vote(house, style):
    terms = {"reason": "Review", "effective_from": date(*MONDAY)}
    draft = policy_draft(actor=house.secretary, content=house_style(style), **terms)
    proposal = opened(in_session(house, house.members), policy=draft)
    assert Policy.objects.get(pk=draft.pk).approved_at is None
    cast(proposal, house.members, "yyn")
    assert Policy.objects.get(pk=draft.pk).status == "approved"


@pytest.mark.parametrize(
    "style",
    [
        row("pic", "3.2", "Outside advisers can attend as guests, and only members vote."),
        row("grupos", "3", "Portfolio managers hold no seat, and cannot attend or vote."),
        row("comite", "5.1", "Portfolio managers hold no seat, and cannot attend or vote."),
    ],
)
def test_who_takes_no_part(house, person, style):
    manager = person("reader")
    meeting = in_session(house, house.members)
    with pytest.raises(Refused, match="Portfolio managers"):
        meetings.guest_add(actor=house.chair, meeting=meeting, name="Gestor", email=manager.email)
    meetings.guest_add(actor=house.chair, meeting=meeting, name="Consultora Fictícia")
    proposal = opened(meeting)
    with pytest.raises(NotAllowed):
        voting.vote_cast(actor=manager, proposal=proposal, choice="yes")
    assert cast(proposal, house.members, "y" * len(house.members)) == "approved"
