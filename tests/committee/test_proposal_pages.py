from datetime import timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from committee.meetings.services import attendance_mark
from committee.models import Ata, Proposal
from tests.committee.voting import manual_price_draft, opened, vote
from tests.made_up import price_day
from tests.pages import listed, submit, url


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
        shown = client.get(page, headers={"accept-language": "en"}).text
        assert all(text in shown for text in ("-1,000.00", "quote.txt", 'name="choice"'))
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
