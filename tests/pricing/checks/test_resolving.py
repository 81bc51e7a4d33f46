from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from committee.models import Proposal
from committee.proposals.briefs import brief_shown
from committee.proposals.services import proposal_withdraw, vote_cast, voting_adjourn
from mam.core import triggers
from mam.core.errors import NotAllowed, Refused
from mam.core.integrity import Altered
from pricing.checks.selectors import justifiers, open_findings
from pricing.checks.services import findings_justify
from pricing.models import Referral
from pricing.publishing import integrity
from tests.committee.conftest import committee, rules  # noqa: F401
from tests.made_up import price_day, use_sources
from tests.pages import listed, query_count, submit, url
from tests.pricing.checks.conftest import NEXT, quote


def still_open(run):
    return [finding.subject for finding in open_findings(run)]


def test_a_justification_carries_over_only_while_the_effect_has_not_grown(jumped, analyst):
    findings_justify(actor=analyst, findings=open_findings(jumped), reason="Downgrade")
    assert (still_open(jumped), justifiers(jumped)) == ([], {analyst.pk})
    quote(NEXT, FICT12="15", FICT13="17")
    again = price_day(NEXT)
    assert (still_open(again), justifiers(again)) == (["FICT13"], {analyst.pk})


def test_what_cannot_be_justified(jumped, analyst, person):
    use_sources(debenture=["anbima"])
    quote(NEXT, FICT11="--", FICT12="15")
    run = price_day(NEXT)
    missing, move = run.findings.order_by("asset__code")
    with pytest.raises(NotAllowed):
        findings_justify(actor=person("compliance"), findings=[move], reason="Fine")
    findings_justify(actor=analyst, findings=[move], reason="Fine")
    for findings, cause in (
        ([missing], "missing price"),
        ([move], "already resolved"),
        (jumped.findings.all(), "priced again"),
        ([], "at least one"),
    ):
        with pytest.raises(Refused, match=cause):
            findings_justify(actor=analyst, findings=findings, reason="Fine")
    assert still_open(run) == ["FICT11"]


def test_what_cannot_be_justified_is_said_before_a_reason_is_asked(eve, analyst_client):
    use_sources(debenture=["anbima"])
    quote(NEXT, FICT11="--")
    missing = price_day(NEXT).findings.get()
    page = analyst_client.get(url("checks:justify"), {"finding": missing.pk}, follow=True).text
    assert "A missing price cannot be justified" in page
    assert "<textarea" not in page and "Justify those ticked" not in page


def test_the_pages(jumped, analyst_client):
    client, address = analyst_client, url("checks:findings")
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"
    finding, value = open_findings(jumped).first(), jumped.fund_values.order_by("pk").first()
    assert listed(client, address, "Asset or fund") == ["FICT12"]
    assert listed(client, address, "Asset or fund", fund=value.fund_id) == ["FICT12"]
    assert listed(client, address, "Asset or fund", q="fict") == ["FICT12", "FICT13"]
    assert query_count(client, f"{address}?q=fict") == query_count(client, f"{address}?q=fict12")
    assert "Fundo Alfa" in client.get(finding.get_absolute_url()).text
    assert "The fund has no benchmark." in client.get(url("checks:fund", value)).text
    assert "Carry" in client.get(url("pricing:price", jumped.prices.get(asset=finding.asset))).text
    assert client.get(url("checks:justify")).status_code == 400

    submit(client, f"{url('checks:justify')}?finding={finding.pk}", reason="<b>Sold off</b>")
    assert "&lt;b&gt;Sold off" in client.get(finding.get_absolute_url()).text
    assert listed(client, address, "Asset or fund", state="unheld") == ["FICT13"]
    submit(client, f"{url('checks:justify')}?all={jumped.pk}&kind=move", reason="Sold off")
    assert listed(client, address, "Status") == ["Justified"] * 2


@pytest.fixture
def referred(jumped, analyst_client, committee):  # noqa: F811
    until = timezone.localdate() + timedelta(days=3)
    address = f"{url('proposals:refer')}?finding={open_findings(jumped).first().pk}"
    for _ in range(2):
        submit(analyst_client, address, urgent_until=f"{until:%d/%m/%Y}", meeting="")
    assert still_open(jumped) == ["FICT12", "FICT13"]
    assert "FICT12" in Proposal.objects.get().text
    return committee


@pytest.mark.parametrize("choice", ["yes", "no"])
def test_the_committee_decides(jumped, referred, analyst, choice):
    proposal = Proposal.objects.get()
    for member in referred.members:
        if not Proposal.objects.get(pk=proposal.pk).closed_at:
            vote_cast(actor=member, proposal=proposal, choice=choice)
    assert ("FICT12" in still_open(jumped)) == (choice == "no")
    assert "1 match" in str(integrity.resolutions())
    finding, [funds] = Referral.objects.get().finding, brief_shown(proposal).exhibits
    assert [(count, abs(effect)) for _, count, _, effect in funds.rows] == [(1, finding.effect)]
    if choice == "no":
        with pytest.raises(Refused, match="committee refused"):
            findings_justify(actor=analyst, findings=open_findings(jumped), reason="Anyway")


def test_a_referral_follows_an_adjournment_and_ends_with_a_withdrawal(jumped, referred, analyst):
    voting_adjourn(actor=referred.chair, proposal=Proposal.objects.get(), reason="Absent")
    successor = Proposal.objects.get(pk=Referral.objects.get(verdict="waiting").proposal)
    proposal_withdraw(actor=analyst, proposal=successor, reason="Explained")
    findings_justify(actor=analyst, findings=open_findings(jumped), reason="Explained")
    assert still_open(jumped) == []


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE pricing_finding SET effect = '1'",
        "DELETE FROM pricing_justification",
        "UPDATE pricing_justification SET reason = 'Other'",
    ],
)
def test_alterations_are_found(jumped, analyst, statement):
    findings_justify(actor=analyst, findings=open_findings(jumped), reason="Downgrade")
    assert integrity.runs() and integrity.resolutions()
    connection.check_constraints()
    triggers.remove()
    with connection.cursor() as cursor:
        cursor.execute(statement)
    with pytest.raises(Altered, match="exception"):
        assert integrity.runs() and integrity.resolutions()
