from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from committee.meetings.selectors import electorate
from committee.models import Meeting, Seat
from committee.rules import rules_in_style, rules_on
from mam.core.models import AuditEvent
from pricing.models import Policy
from tests.committee.meetings.test_meetings import propose
from tests.pages import listed, submit, url


def test_an_administrator_sets_up_and_changes_the_seats(client, person):
    ana, bia, caio = (person("member", username=name) for name in ("ana", "bia", "caio"))
    client.force_login(person("admin"))
    address, today = url("meetings:set_up") + "?style=pic", timezone.localdate()
    assert address[:-10] in client.get(url("meetings:meetings")).text
    assert "so it needs a seat" in submit(client, address, risk=ana.pk, legal=bia.pk).text
    submit(client, address, risk=ana.pk, fiduciary=bia.pk, chair=ana.pk)
    assert rules_on(today) == rules_in_style("pic")
    submit(client, url("meetings:seat_add"), office="legal", title="Counsel")
    seat = Seat.objects.get(title="Counsel")
    assert "Vacant" in client.get(url("meetings:committee")).text
    submit(client, url("meetings:appoint", seat), person=caio.pk, reason="Board's choice")
    submit(client, url("meetings:term_edit", seat.terms.get()), until="31/12/2090", reason="Fixed")
    submit(client, url("meetings:seat_edit", seat), title="Lawyer", reason="Renamed")
    assert [one.person for one in electorate(today)] == [ana, bia, caio]
    page = client.get(seat.get_absolute_url()).text
    assert "<del>Counsel</del> → <ins>Lawyer</ins>" in page
    assert "<ins>2090-12-31</ins>" in page


def test_a_change_of_rules_is_only_a_draft(client, committee):
    client.force_login(committee.chair)
    submit(client, url("pricing:policy_new", "committee_rules"), quorum="all", reason="Stricter")
    draft = Policy.objects.get(status="draft")
    assert "Every member" in client.get(draft.get_absolute_url()).text
    assert rules_on(timezone.localdate()).quorum == "majority"


def test_a_meeting_from_its_call_to_its_end(client, committee):
    client.force_login(committee.chair)
    propose(committee, "New curve")
    submit(client, url("meetings:call"), topics="<b>Markets</b>\n\nSpare")
    meeting = Meeting.objects.get()
    today = f"{timezone.localdate():%d/%m/%Y}"
    submit(client, url("meetings:reschedule", meeting), day=today, hour="09:30", reason="Sooner")
    submit(client, url("meetings:guest_add", meeting), name="Gil", email="gil@example.test")
    for row in meeting.attendances.exclude(name="mirna"):
        client.post(url("meetings:mark", row), {"present": "yes"})
    client.post(url("meetings:open", meeting))
    _, markets, spare = meeting.items.all()
    client.post(url("meetings:item_remove", spare))
    client.post(url("meetings:take_proposal", meeting, propose(committee, "Late proxy")))
    submit(client, url("meetings:item_add", meeting), title="Any other business")
    submit(client, url("meetings:discussion", markets), discussion="Spreads widened")
    assert client.post(url("meetings:item_remove", markets)).status_code == 400
    file = SimpleUploadedFile("nota.html", b"<p>Note</p>")
    client.post(url("meetings:attach", meeting), {"file": file})
    submit(client, url("meetings:close", meeting))

    page = client.get(meeting.get_absolute_url()).text
    assert "Quorum met: 2 of 3 present, 2 needed." in page
    assert "2. &lt;b&gt;Markets" in page
    assert "4. Any other business" in page
    assert page.count(">Postponed<") == 2
    assert "Mark absent" not in page
    download = client.get(url("meetings:attachment", meeting.attachments.get()))
    assert download.content == b"<p>Note</p>"
    assert download["Content-Disposition"] == 'attachment; filename="nota.html"'
    assert download["Content-Type"] == "application/octet-stream"
    default_storage.delete(meeting.attachments.get().file.path)
    lost = client.get(url("meetings:attachment", meeting.attachments.get()))
    assert "The stored file cannot be read" in lost.text
    assert listed(client, url("meetings:meetings"), "Status", q="widened") == ["Ended"]
    assert listed(client, url("meetings:meetings"), "Status", q="spare") == []
    for event in AuditEvent.objects.filter(action__startswith="committee."):
        assert client.get(url("trail:event", event)).status_code == 200


def test_compliance_reads_and_a_reader_sees_nothing(client, person, open_meeting):
    client.force_login(person("compliance"))
    assert "Mark absent" not in client.get(open_meeting.get_absolute_url()).text
    assert b"BEGIN:VEVENT" in client.get(url("meetings:invitation", open_meeting)).content
    assert client.post(url("meetings:close", open_meeting)).status_code == 403
    client.force_login(person("reader"))
    assert client.get(open_meeting.get_absolute_url()).status_code == 403
