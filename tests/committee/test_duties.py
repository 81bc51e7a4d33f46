from datetime import date
from decimal import Decimal

import pytest

from committee.duties import duties
from committee.meetings import services
from committee.rules import rules_in_style
from instruments.models import Issuer
from marketdata.models import Membership
from marketdata.quotes.services import contributor_save
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.methodology import house_style
from tests.committee.meetings.test_meetings import attend, call, propose
from tests.made_up import approve
from tests.pages import url


def deadlines(day, words):
    return [(duty.due, duty.late) for duty in duties(day) if words in str(duty.what)]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (rules_in_style("pmr"), [(date(2025, 2, 28), True)]),
        (rules_in_style("comite"), [(date(2025, 3, 31), False)]),
        (rules_in_style("grupos"), []),
    ],
)
def test_only_an_ordinary_meeting_moves_its_deadline(committee, clock, expected):
    for month, kind in ((1, "ordinary"), (2, "extraordinary")):
        meeting = call(committee, clock(2025, month, 14), kind=kind, notice_waiver="Agreed")
        attend(meeting, *committee.members)
        services.meeting_open(actor=committee.chair, meeting=meeting)
        services.meeting_close(actor=committee.chair, meeting=meeting)
    assert deadlines(date(2025, 3, 31), "ordinary meeting") == expected


def test_an_urgent_measure_is_due_until_it_is_decided(committee):
    last = date(2025, 6, 10)
    urgent = propose(committee, "Haircut", status="approved", urgent_until=last)
    ratification = propose(committee, "Ratify", ratifies=urgent)
    assert deadlines(last, "Haircut") == [(last, False)]
    assert deadlines(date(2025, 6, 11), "Haircut") == [(last, True)]
    ratification.status = "approved"
    ratification.save()
    assert deadlines(last, "Haircut") == []


def test_reviews(committee, clock, client):
    day = clock(2025, 6, 2).date()
    assert deadlines(day, "manual") == [(date(2021, 1, 2), True)]
    approve(house_style("pmr"))
    issuer = Issuer.objects.create(name="Fictícia S.A.")
    approve(IssuerSpread(issuer=issuer.pk, spread=Decimal(2)), since=date(2025, 4, 15))
    broker = Membership(name="Corretora Alfa", since=date(2024, 6, 5))
    contributor_save(actor=committee.secretary, stay=broker)
    assert deadlines(day, "manual") == [(date(2026, 6, 2), False)]
    assert deadlines(day, "spread matrix") == [(date(2025, 5, 15), True)]
    assert deadlines(day, "Alfa") == [(date(2025, 6, 5), False)]
    client.force_login(committee.chair)
    page = client.get(url("meetings:duties")).text
    assert [page.count(f">{state}<") for state in ("Late", "Due soon", "On time")] == [2, 1, 1]
