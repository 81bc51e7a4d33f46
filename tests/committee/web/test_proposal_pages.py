from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.template.loader import render_to_string
from django.utils import timezone
from lxml import html

from committee.atas.document import Matter
from committee.meetings.services import attendance_mark
from committee.models import Ata, Proposal
from committee.proposals.record import presented_of
from mam.core import wording
from pricing.analysis.impact.preview import impact_of
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.services import policy_draft
from tests.committee.voting import manual_price_draft, opened, tabled, vote
from tests.made_up import DAY, approve, price_day
from tests.pages import listed, shown, submit, url


def test_from_a_draft_to_a_price_that_links_to_its_decision_and_ata(
    client, committee, open_meeting, tasks_run
):
    draft = manual_price_draft(committee.secretary)
    client.force_login(committee.secretary)
    assert url("proposals:submit", draft) in client.get(draft.get_absolute_url()).text
    submit(client, url("proposals:submit", draft), file=SimpleUploadedFile("quote.txt", b"900"))
    proposal = Proposal.objects.get(item__meeting=open_meeting)
    page = proposal.get_absolute_url()
    assert page in client.get(draft.get_absolute_url()).text
    assert url("proposals:open", proposal) in client.get(page).text
    client.post(url("proposals:open", proposal))
    assert client.post(page, {"choice": "yes"}).status_code == 403
    assert "-1000" in client.get(url("proposals:impact", proposal), {"export": "csv"}).text

    for member in committee.members:
        client.force_login(member)
        seen = client.get(page, headers={"accept-language": "en"}).text
        assert all(text in seen for text in ("-1,000.00", "quote.txt", 'name="choice"'))
        after = client.post(page, {"choice": "yes", "statement": "<b>Fair</b>"}, follow=True).text
        assert "&lt;b&gt;Fair" in after
        assert 'name="choice"' not in after
    assert client.get(url("proposals:standing", proposal))["HX-Refresh"] == "true"

    ata = Ata.objects.create(meeting=open_meeting, signers=[], head_number=0, issued_by=member)
    why = client.get(price_day().prices.get().get_absolute_url()).text
    assert f'href="{page}"' in why
    assert f'href="{ata.get_absolute_url()}"' in why
    assert ata.get_absolute_url() in client.get(page).text


def test_one_tap_records_attendance_and_the_vote(client, committee, open_meeting):
    late = committee.members[2]
    attendance_mark(actor=late, meeting=open_meeting, present=False)
    proposal = opened(open_meeting)
    client.force_login(late)
    client.post(proposal.get_absolute_url(), {"choice": "no"})
    assert proposal.votes.get().member == late
    assert open_meeting.attendances.get(person=late).present


def test_a_refused_vote_says_why(client, committee, open_meeting):
    proposal = vote(opened(open_meeting), committee.members, "yes")
    client.force_login(committee.chair)
    english = {"accept-language": "en"}
    again = client.post(proposal.get_absolute_url(), {"choice": "no"}, headers=english)
    assert "already voted" in again.text


def test_the_casting_vote_has_its_own_ballot(client, committee, open_meeting):
    proposal = opened(open_meeting)
    client.force_login(committee.members[2])
    submit(client, url("proposals:recuse", proposal), reason="My cousin")
    vote(proposal, committee.members, "yes", "no")
    client.force_login(committee.chair)
    submit(client, proposal.get_absolute_url(), choice="no")
    assert Proposal.objects.get().status == "rejected"


def test_an_urgent_measure_opens_at_once_and_is_listed(client, committee):
    client.force_login(committee.secretary)
    until = timezone.localdate() + timedelta(days=3)
    submit(client, url("proposals:new"), title="Stop", text="Now", urgent_until=f"{until:%d/%m/%Y}")
    assert Proposal.objects.get().status == "voting"
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"
    assert listed(client, url("proposals:proposals"), "Status", q="stop") == ["Open for votes"]


def test_a_curve_stands_beside_the_one_it_replaces_term_by_term(client, committee, open_meeting):
    def curve(*vertices):
        return SpreadCurve(family="bank_senior", vertices=vertices)

    approve(curve((100, "1"), (300, "2")))
    draft = policy_draft(
        actor=committee.secretary,
        content=curve((200, "1.25"), (300, "2"), (500, "2.505")),
        reason="A new sample",
        effective_from=timezone.localdate(),
    )
    proposal = opened(open_meeting, policy=draft)
    client.force_login(committee.chair)
    page = client.get(proposal.get_absolute_url(), headers={"accept-language": "en"})
    # Each curve is linear between its vertices and flat beyond them.
    assert _terms(page.text, "Term (du)") == [
        "100 1.0000 *1.2500 25.00",
        "200 *1.5000 1.2500 -25.00",
        "300 2.0000 2.0000 0.00",
        "500 *2.0000 2.5050 50.50",
    ]
    with wording.portuguese():
        matter = Matter(proposal.item, presented_of(proposal), None)
        in_ata = render_to_string("atas/parts/item.html", {"one": matter})
    assert _terms(in_ata, "Prazo (du)")[1] == "200 *1,5000 1,2500 -25,00"


def _terms(page, header):
    rows = html.fromstring(page).xpath("//table[thead//th = $header]/tbody/tr", header=header)
    return [" ".join(row.itertext()) for row in rows]


@pytest.mark.parametrize("urgent", [True, False])
def test_the_book_is_priced_before_any_transaction_opens(
    client, committee, open_meeting, monkeypatch, tasks_run, urgent
):
    draft, depths = manual_price_draft(committee.secretary), []

    def watched(policy):
        depths.append(len(connection.atomic_blocks))
        return impact_of(policy)

    monkeypatch.setattr("committee.proposals.record.impact_of", watched)
    client.force_login(committee.secretary)
    until = f"{timezone.localdate():%d/%m/%Y}" if urgent else ""
    submit(client, url("proposals:submit", draft), urgent_until=until)
    if not urgent:
        client.post(url("proposals:open", Proposal.objects.get()))
    assert Proposal.objects.get().status == "voting"
    assert depths == [len(connection.atomic_blocks)]


def test_pages_say_what_is_still_to_be_voted(client, committee, open_meeting):
    tabled(open_meeting)
    voting = opened(open_meeting, title="Under way", text="Yes or no")
    client.force_login(committee.secretary)
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"
    assert listed(client, url("proposals:proposals"), "Status") == ["Open for votes", "To be voted"]
    assert voting.get_absolute_url() in client.get(url("meetings:close", open_meeting)).text


def test_ending_a_policy_names_it_and_its_style_in_words(analyst_client):
    page = analyst_client.get(url("pricing:policy_end", approve(house_style("curvas"))))
    assert "from the style “Curves and similar paper”" in page.text


def test_the_title_offered_for_the_ata_is_in_portuguese(analyst_client, analyst):
    draft = policy_draft(
        actor=analyst, content=house_style("comite"), reason="A", effective_from=DAY
    )
    (title,) = shown(analyst_client, url("proposals:submit", draft))["title"]
    assert title == "Metodologia, a partir do estilo “Spreads do comitê”"


def test_members_are_warned_of_a_fund_left_incomplete(client, committee, open_meeting, tasks_run):
    manual_price_draft(committee.secretary)
    unserved = house_style("pmr").model_copy(update={"waterfalls": {"debenture": ("proxy",)}})
    draft = policy_draft(
        actor=committee.secretary, content=unserved, reason="A", effective_from=DAY
    )
    client.force_login(committee.chair)
    page = opened(open_meeting, policy=draft).get_absolute_url()
    assert "leaves 1 fund incomplete" in client.get(page, headers={"accept-language": "en"}).text
