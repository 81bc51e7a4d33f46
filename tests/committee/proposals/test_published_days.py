"""The committee prices an asset on a day that is already published."""

import html
import re
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.urls import reverse
from django.utils import timezone

from committee.models import Proposal
from committee.proposals import services
from committee.proposals.record import presented_of, result_of
from pricing.models import Policy, PublishedFund
from pricing.models.published import publication_of
from pricing.models.selectors import run_of
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.published_days import days_behind, first_day_of
from pricing.policies.services import policy_draft, policy_draft_end, policy_put_in_force
from pricing.publishing import corrections, report
from pricing.publishing.replay import differences
from pricing.publishing.services import day_publish
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.publishing.book import justify_all

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
NEXT = date(2025, 2, 12)


@pytest.fixture(autouse=True)
def _book(db, monkeypatch):
    """Both funds hold OUT. Only Retido holds LACKS, which has no price."""
    monkeypatch.setattr(report, "make_once", lambda _: None)
    load("codigo;tipo\nOUT;COTA\nLACKS;COTA")
    load(f"data;codigo;cota\n{DAY};OUT;100")
    lots = ("Livre;OUT;10", "Retido;OUT;20", "Retido;LACKS;5")
    load("fundo;codigo;quantidade;data\n" + "\n".join(f"{lot};{DAY}" for lot in lots))


def draft(actor, code, until=DAY):
    content = ManualPrice(asset=code, pu=Decimal(99))
    return policy_draft(
        actor=actor, content=content, reason="Laudo", effective_from=DAY, expires_on=until
    )


def out():
    rows = PublishedFund.objects.filter(day=DAY, replaced_by=None)
    return {row.fund.name: (row.version, row.fund_value.net_assets) for row in rows}


def test_a_held_fund_goes_out_later_through_the_pages(committee, client):
    first = day_publish(actor=committee.chair, run=price_day())
    client.force_login(committee.secretary)
    page = client.get(first.run.fund_values.get(fund__name="Retido").get_absolute_url()).text
    link = html.unescape(re.search(r'href="([^"]+)">Propose a price for this day', page)[1])
    filled = client.get(link).context["form"].initial
    page = client.post(link, filled | {"pu": "99", "reason": "Laudo"}, follow=True).text
    assert "It reaches 2025-02-11, which is already published" in page
    policy, until = Policy.objects.get(kind="manual_price"), timezone.localdate() + timedelta(1)
    client.post(
        reverse("proposals:submit", args=[policy.pk]), {"title": "x", "urgent_until": until}
    )
    proposal = Proposal.objects.get(policy=policy)
    for member in committee.members[:2]:
        client.force_login(member)
        assert "which is already published" in client.get(proposal.get_absolute_url()).text
        services.vote_cast(actor=member, proposal=proposal, choice="yes")
    proposal.refresh_from_db()
    assert [(one.name, one.after) for one in presented_of(proposal).impact.funds] == [
        ("Retido", 2495)
    ]
    assert "It reaches 2025-02-11" in str(result_of(proposal).effects[1])
    assert "Price each again" in client.get(proposal.get_absolute_url()).text

    url = reverse("publishing:publish", args=[price_day().pk])
    client.post(url, {"seen": client.get(url).context["seen"]})

    assert (publication_of(DAY).version, publication_of(DAY).corrects) == (2, False)
    assert out() == {"Livre": (1, 1000), "Retido": (1, 2495)}
    assert "Price each again" not in client.get(proposal.get_absolute_url()).text
    assert [*differences(first.run), *differences(run_of(DAY))] == []
    # Its ratification leaves the day as it went out.
    assert first_day_of(Proposal.objects.get(ratifies=proposal).policy) == NEXT


def test_a_price_that_is_out_is_republished_in_every_fund_and_can_be_taken_back(committee):
    analyst, member = committee.secretary, committee.chair
    approve(ManualPrice(asset="LACKS", pu=Decimal(10)), DAY, NEXT)
    day_publish(actor=member, run=price_day())
    day_publish(actor=member, run=price_day(NEXT))
    policy = policy_put_in_force(actor=member, policy=draft(analyst, "OUT"), decision="Ata 1")
    assert (days_behind(policy), out()["Livre"]) == ([DAY], (1, 1000))
    corrections.scan_work(corrections.scan_open(actor=analyst))
    assert [one.publication.day for one in corrections.affected_days()] == [DAY]

    justify_all(analyst, run := price_day())
    assert day_publish(actor=member, run=run, reason="Preço do comitê").corrects
    assert out() == {"Livre": (2, 990), "Retido": (2, 2030)}

    ending = policy_draft_end(actor=analyst, policy=policy, reason="Engano", effective_from=DAY)
    policy_put_in_force(actor=member, policy=ending, decision="Ata 2")
    day_publish(actor=member, run=price_day(), reason="Engano")
    assert out() == {"Livre": (3, 1000), "Retido": (3, 2050)}


def test_a_draft_that_waited_reaches_back_only_where_something_is_held(committee):
    load("codigo;tipo\nFREE;COTA")
    load(f"data;codigo;cota\n{DAY};FREE;100")
    drafts = [draft(committee.secretary, code, NEXT) for code in ("LACKS", "OUT", "FREE")]
    day_publish(actor=committee.chair, run=price_day())
    assert list(map(first_day_of, drafts)) == [DAY, DAY, NEXT]
