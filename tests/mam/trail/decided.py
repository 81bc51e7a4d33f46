"""A whole decision, from a draft to an attested ata, made through the real services."""

from types import SimpleNamespace

import pytest

from committee.atas.services import ata_attest, ata_issue
from committee.meetings.agenda import attachment_add
from committee.meetings.services import meeting_close
from committee.models import Ata
from committee.signing.services import ata_sign
from tests.committee.conftest import called_meeting, committee, open_meeting, rules
from tests.committee.voting import manual_price_draft, opened, vote
from tests.conftest import PASSWORD

__all__ = ["called_meeting", "committee", "decided", "open_meeting", "rules"]


@pytest.fixture
def decided(tasks_run, committee, open_meeting, short_pdfs, person, settings, tmp_path):
    # A sealed ata left among other tests' files would look like one cut from their database.
    settings.MEDIA_ROOT = tmp_path / "files"
    secretary, meeting = committee.secretary, open_meeting
    attachment = attachment_add(actor=secretary, meeting=meeting, name="Estudo.txt", data=b"Study")
    proposal = opened(meeting, policy=manual_price_draft(secretary))
    vote(proposal, committee.members, "yes", "yes", "no")
    meeting = meeting_close(actor=secretary, meeting=meeting)
    ata = Ata.objects.get(pk=ata_issue(actor=secretary, meeting=meeting).pk)
    for member in committee.members:
        ata_sign(actor=member, ata=ata, password=PASSWORD)
    ata_attest(actor=person("compliance"), ata=ata)
    ata.refresh_from_db()
    return SimpleNamespace(meeting=meeting, proposal=proposal, ata=ata, attachment=attachment)
