"""The demonstration's documents, laid out in full with awkward text, and read by other programs."""

import pytest
from django.urls import reverse

from committee.atas.services import ata_issue
from committee.manual import document as manual
from committee.manual.versions import all_versions
from committee.meetings import services as meetings
from committee.models import Ata, Meeting, Proposal
from committee.oversight.reading_pack import pack_of
from committee.oversight.services import report_seal
from committee.proposals import services as voting
from committee.signing.services import ata_sign
from mam.core import pdf, signing, wording
from mam.core.models import Installation
from mam.demo import people
from pricing.analysis.exposure import exposures
from pricing.models import DailyReport
from pricing.models.selectors import run_of
from pricing.publishing import report
from tests.pdfs import AWKWARD, needs_poppler, needs_verapdf, pdf_a_faults, text_of, typed

pytestmark = [
    pytest.mark.shared_files,
    pytest.mark.one_database,
    pytest.mark.usefixtures("world", "db", "tasks_run"),
]


def decide_everything(meeting):
    members = [row.person for row in meeting.attendances.exclude(seat=None)]
    for member in members:
        meetings.attendance_mark(actor=member, meeting=meeting)
    for item in meeting.items.exclude(proposal=None):
        meetings.discussion_note(actor=meeting.secretary, item=item, discussion=AWKWARD)
        if item.proposal.opened_at is None:
            voting.voting_open(actor=meeting.secretary, proposal=item.proposal)
        for member in members:
            if not item.proposal.standing_votes().filter(member=member).exists():
                voting.vote_cast(actor=member, proposal=item.proposal, choice="yes")
    meetings.meeting_close(actor=meeting.secretary, meeting=meeting)
    return members


@needs_poppler
@needs_verapdf
def test_they_are_pdf_a_and_the_ata_stands_alone(world, client, tmp_path):
    Installation.objects.update(name=f"Exemplo {AWKWARD}")
    meeting = Meeting.objects.get(status="open")
    pdfs = {"pack": pack_of(meeting)}
    members = decide_everything(meeting)
    ata = Ata.objects.get(pk=ata_issue(actor=meeting.secretary, meeting=meeting).pk)
    pdfs["unsigned"] = ata.file.read()
    for member in members:
        ata_sign(actor=member, ata=ata, password=people.PASSWORD)
    ata = Ata.objects.get(pk=ata.pk)
    assert ata.status == "sealed"
    pdfs["sealed"] = ata.file.read()
    with wording.portuguese():
        day = report._context(DailyReport.objects.latest("pk"))
        pdfs["daily"] = signing.seal_pdf(pdf.render("publishing/report.html", day))
    days = {"first": world.days[-3], "last": world.days[-1]}
    pdfs["period"] = report_seal(actor=people.analyst(), **days).file.read()
    pdfs["manual"] = manual.as_pdf((versions := all_versions())[-1], versions)

    faults = pdf_a_faults(pdfs | {"control": typed("Its font is not embedded")}, tmp_path)

    assert faults.pop("control")
    assert faults == {name: [] for name in pdfs}
    case, text = Proposal.objects.get(asset__isnull=False), text_of(pdfs["sealed"])
    [held] = exposures(run_of(None), case.asset_id)
    with wording.portuguese():
        gross, provision = wording.number(held.gross, 2), wording.number(held.provision, 2)
    for expected in (
        f"Emissor {case.asset.terms.issuer}",
        gross,
        f"provisão de R$ {provision}",
        f"para aplicações e resgates: {held.value.fund}",
        "Ajuste manual: Curva de spread",
        "Exposição aos ativos",
    ):
        assert expected in text
    client.force_login(members[0])
    page = client.get(reverse("proposals:proposal", args=[case.pk])).text
    assert wording.number(held.gross, 2) in page
