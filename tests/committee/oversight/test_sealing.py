import re
from datetime import date, timedelta
from html import unescape
from io import BytesIO, StringIO
from urllib.parse import urlencode
from zipfile import ZipFile

import pytest
from django.core.management import call_command
from django.utils import timezone
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from committee.meetings import services as meetings
from committee.models import Mail, PeriodReport, Preparation
from committee.oversight import reading_pack
from committee.oversight.services import report_seal
from committee.oversight.tasks import month_report, prepare
from committee.proposals.services import proposal_create
from mam.core import background, integrity
from mam.core.accounts import person_add
from mam.core.errors import NotAllowed
from mam.core.models import EvidencePack, User
from mam.core.scopes import Scope
from mam.core.signing.verification import verify_code, verify_file
from mam.evidence.auditors_copy import copy_for
from mam.evidence.services import pack_build, pack_request
from mam.trail.owners import owners_of
from tests.committee.oversight.conftest import FRIDAY, MONDAY
from tests.committee.voting import manual_price_draft
from tests.made_up import load
from tests.mam.access.conftest import at
from tests.mam.core.conftest import tamper  # noqa: F401
from tests.pages import url
from tests.pdfs import needs_poppler, text_of, typed


def seal(actor):
    return report_seal(actor=actor, first=MONDAY, last=FRIDAY)


def call(committee, kind="ordinary"):
    return meetings.meeting_call(
        actor=committee.chair,
        starts_at=timezone.now() + timedelta(days=20),
        secretary=committee.secretary,
        kind=kind,
    )


@needs_poppler
def test_the_command_writes_a_sealed_pdf_and_the_same_tables_in_excel(week, tmp_path):
    options = {"date": MONDAY, "until": FRIDAY, "stdout": StringIO(), "stderr": StringIO()}
    call_command("report", output=tmp_path, **options)
    report = PeriodReport.objects.get()
    data = (tmp_path / report.file_name).read_bytes()
    first_page, rest = text_of(data).split("Página 1 de")
    assert "33.010,00" in first_page
    assert "Dias úteis nunca precificados: 1." in first_page
    assert rest.index("1. Fechamento dos dias") < 200
    assert "=Corrected <b>file</b>" in rest
    assert verify_file(data).final
    assert verify_code(report.code.lower()).final
    assert not verify_file(data + b"\n").unaltered
    assert owners_of(report.file)[0].url == report.get_absolute_url()
    book = CalamineWorkbook.from_path(tmp_path / f"{report.stem}.xlsx")
    rows = [row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python()]
    assert {33010, 24010, "=Corrected <b>file</b>"} <= {cell for row in rows for cell in row}


def test_only_new_figures_make_an_edition_and_the_log_covers_it(committee, quick, person, tamper):  # noqa: F811
    first = seal(committee.secretary)
    assert seal(committee.chair) == first
    load("contribuidor;desde\nUm;02/01/2025")
    second = seal(committee.chair)
    assert verify_code(first.code).document.correction.code == second.code
    with pytest.raises(NotAllowed):
        seal(person("reader"))
    assert "Period reports: 2 match the log." in map(str, integrity.verify())
    tamper(f"UPDATE committee_periodreport SET contents_id = {second.contents_id}")
    with pytest.raises(integrity.Altered, match="Oversight report"):
        list(integrity.verify())


def test_it_joins_one_ordinary_meeting(committee, quick):
    urgent, early = call(committee, "extraordinary"), call(committee)
    seal(committee.secretary)
    february = {"first": date(2025, 2, 1), "last": date(2025, 2, 28)}
    with at(FRIDAY):
        report_seal(actor=committee.secretary, **february)
    # Neither a few days nor a month that has not ended.
    assert not early.items.exists()
    report = report_seal(actor=committee.secretary, **february)
    assert not urgent.items.exists()
    assert early.attachments.get().file == report.file
    assert Mail.objects.filter(body__contains=report.get_absolute_url()).count() == 3
    meetings.meeting_cancel(actor=committee.chair, meeting=early, reason="No room")
    later, last = call(committee), call(committee)
    assert later.items.get().title == "Relatório de supervisão de 01/02/2025 a 28/02/2025"
    assert not last.items.exists()


def test_the_month_is_sealed_once_from_its_second_business_day(week, quick):
    # Carnival takes the 3rd and the 4th. Nothing was priced in March.
    for day, count in ((5, 0), (6, 1), (7, 1), (40, 1)):
        with at(date(2025, 2, 28) + timedelta(days=day)):
            month_report()
        assert PeriodReport.objects.count() == count
    report = PeriodReport.objects.get()
    assert (report.first_day, report.last_day) == (date(2025, 2, 1), date(2025, 2, 28))


def test_a_draft_is_sealed_from_its_page_and_its_figures_open_their_rows(week, quick, client):
    client.force_login(week.chair)
    period = {"since": "10/02/2025", "until": "14/02/2025"}
    draft = client.post(f"{url('oversight:draft')}?{urlencode(period)}", follow=True)
    sealed = client.post(url("oversight:seal"), period, follow=True)
    for page in (draft, sealed):
        link = re.search(r'href="([^"]*is_source[^"]*)">24[.,]010', page.text)[1]
        rows = client.get(unescape(link)).text
        assert ("BETA11" in rows, "ALFA11" in rows) == (True, False)
        assert "<b>file" not in page.text
    backwards = client.get(url("oversight:draft"), period | {"until": "01/02/2025"})
    assert backwards.context["form"].errors
    assert client.get(f"{unescape(link)}&is_nothing=1").status_code == 404


def test_a_page_follows_the_work_and_two_clicks_start_it_once(committee, client, monkeypatch):
    client.force_login(committee.chair)
    period, polled = {"since": MONDAY, "until": FRIDAY}, {"HX-Request": "true"}
    monkeypatch.setattr(background, "send", lambda *_: None)
    for _ in range(2):
        page = client.post(f"{url('oversight:draft')}?{urlencode(period)}", follow=True)
        assert "It is being prepared" in page.text
    job = Preparation.objects.get()
    assert client.get(url("oversight:draft_rows"), period).url.startswith(url("oversight:draft"))
    prepare(job.pk)
    address = client.get(job.get_absolute_url(), headers=polled)["HX-Redirect"]
    # A change elsewhere does not start it again.
    meeting = call(committee)
    assert "5 did not close" in client.get(address).text

    address = client.post(url("oversight:pack", meeting.pk)).url
    monkeypatch.setattr(reading_pack, "pack_of", lambda _: 1 / 0)
    prepare(Preparation.objects.get(meeting=meeting).pk)
    assert "division by zero" in client.get(address, headers=polled).text
    with at(timezone.localdate() + timedelta(days=2)):
        month_report()
    assert not Preparation.objects.exists()


def test_an_auditor_sees_no_report_of_other_days_among_attachments(
    committee, quick, client, tasks_run
):
    meeting = call(committee)
    report = report_seal(actor=committee.chair, first=date(2025, 1, 1), last=date(2025, 1, 31))
    last = timezone.localdate(meeting.starts_at)
    pack = pack_request(actor=User.objects.system(), first_day=last, last_day=last)
    pack_build(pack.pk)
    for first, is_seen in ((report.first_day, True), (report.last_day, False)):
        scope = Scope(period_start=first, period_end=last, access_until=last)
        auditor = person_add(
            actor=committee.admin,
            username=str(first),
            password=None,
            roles=["auditor"],
            scope=scope,
        )
        client.force_login(auditor)
        download = client.get(url("meetings:attachment", meeting.attachments.get().pk))
        assert (download.status_code == 200) == is_seen
        assert (report.file_name in client.get(meeting.get_absolute_url()).text) == is_seen
        with copy_for(auditor, EvidencePack.objects.get()) as copy:
            assert any(report.stem in name for name in ZipFile(copy).namelist()) == is_seen


@needs_poppler
def test_the_pack_has_each_proposal_and_all_that_is_attached(committee, client, tasks_run):
    proposal_create(actor=committee.secretary, policy=manual_price_draft(committee.secretary))
    meeting = call(committee)
    files = {"a.pdf": typed("A study"), "b.csv": b"1;2", "c.pdf": b"%PDF-1.7 cut short"}
    for name, data in files.items():
        meetings.attachment_add(actor=committee.secretary, meeting=meeting, name=name, data=data)
    assert url("oversight:pack", meeting.pk) in Mail.objects.first().body
    client.force_login(committee.chair)
    ready = client.post(url("oversight:pack", meeting.pk), follow=True)
    pack = client.get(re.search(r'href="([^"]*job=\d+)"', ready.text)[1]).content
    # 10 × (900 − 1000).
    assert all(text in text_of(pack) for text in ("The quote is stale", "-1.000,00", "A study"))
    assert set(PdfReader(BytesIO(pack)).attachments) == {"b.csv", "c.pdf"}
    assert PdfReader(BytesIO(pack)).xmp_metadata is None
