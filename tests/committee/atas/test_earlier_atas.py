"""Atas from before MaM: filed as they are, found, kept and withdrawn."""

from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.utils import timezone

from committee.atas.earlier import Paper, earlier_ata_withdraw, earlier_atas_file
from committee.atas.suggestions import suggest
from committee.integrity.earlier_atas import earlier_atas
from committee.meetings.services import meeting_call
from committee.models import EarlierAta
from mam.core.errors import NotAllowed, Refused
from mam.core.integrity import Altered
from pricing.policies.origins import AtaNumber
from tests.mam.core.conftest import tamper  # noqa: F401
from tests.pages import listed, shown, url
from tests.pdfs import typed

JANUARY = date(2025, 1, 15)
TEXT = typed("Ata nº 001/2025 do Comitê de Precificação", "Aos 15 de janeiro de 2025, o deságio.")
SCAN = typed()


def file(actor, data=TEXT, number="1/2025", day=JANUARY):
    paper = Paper("ata.pdf", lambda: data, AtaNumber.parse(number), day)
    return earlier_atas_file(actor=actor, papers=[paper])


@pytest.mark.parametrize(
    "text, read",
    [
        ("Ata nº 001/2025", "1/2025"),
        ("7/25", "7/2025"),
        ("2025-03", "3/2025"),
        ("142", "142/2025"),
        ("3/2024-r1", "3/2024-R1"),
    ],
)
def test_numbers(text, read):
    assert str(AtaNumber.parse(text, JANUARY)) == read


@pytest.mark.parametrize("text", ["0/2025", "1/2015", "janeiro", "15/01/2025", "1/20255"])
def test_what_is_no_number_of_that_day(text):
    with pytest.raises(Refused):
        AtaNumber.parse(text, JANUARY)


@pytest.mark.parametrize(
    "name, text, number",
    [
        ("a.pdf", "Ata 2/2025, de 15/01/2025, que revê a ata 9/2024, de 10/12/2024", "2/2025"),
        ("a.pdf", "ATA DA 12ª REUNIÃO. Aos 15 dias do mês de janeiro de 2025", "12/2025"),
        ("ata_03-2025_2025-01-15.pdf", "", "3/2025"),
        ("digitalizado 15.01.2025.pdf", "", "None"),
    ],
)
def test_suggestions(name, text, number):
    found, day = suggest(name, text)
    assert (str(found), day) == (number, JANUARY)


def test_several_are_filed_at_once_and_found(analyst_client, tmp_path):
    files = {"a.pdf": TEXT, "b.pdf": SCAN, "c.docx": b"PK", "d.pdf": TEXT[:200]}
    sent = [SimpleUploadedFile(name, data) for name, data in files.items()]
    confirm = analyst_client.post(url("files:atas"), {"atas": sent}).url
    page = analyst_client.get(confirm).text
    assert "It is not a PDF" in page and "damaged or cut short" in page
    form = shown(analyst_client, confirm)
    number, day = (name for name, value in form.items() if value == [""])
    form |= {number: "1/2025", day: "14/11/2025"}
    assert "Another ata has the number 1/2025" in analyst_client.post(confirm, form).text
    assert not EarlierAta.objects.exists()
    for _click in range(2):
        assert analyst_client.post(confirm, form | {number: "11"}).url == url("atas:list")

    first, scan = EarlierAta.objects.order_by("number")
    assert (first.day, first.has_text, scan.has_text) == (JANUARY, True, False)
    for filters, found in [
        ({}, [scan, first]),
        ({"q": "1/2025"}, [first]),
        ({"q": "DESAGIO precificação"}, [first]),
        ({"since": "01/02/2025"}, [scan]),
        ({"status": "sealed"}, []),
    ]:
        assert listed(analyst_client, url("atas:list"), "Ata", **filters) == list(map(str, found))
    assert analyst_client.get(url("search"), {"find": "ata 11/2025"}).url == scan.get_absolute_url()
    assert str(first) in analyst_client.get(url("search"), {"find": "deságio"}).text
    assert str(first) in analyst_client.get(url("trail:files"), {"q": "deságio"}).text
    assert "did not issue or seal it" in analyst_client.get(first.get_absolute_url()).text
    assert analyst_client.get(url("atas:earlier_download", first)).content == TEXT
    call_command("export", "minutes", "--output", str(tmp_path / "out"))
    assert {path.name: path.read_bytes() for path in tmp_path.glob("out/anteriores/*")} == {
        "ata-anterior-2025-001.pdf": TEXT,
        "ata-anterior-2025-011.pdf": SCAN,
    }


def test_a_mistake_is_withdrawn_and_filed_again(analyst, analyst_client, person):
    with pytest.raises(NotAllowed):
        file(person("reader"))
    (wrong,) = file(analyst, number="2/2025")
    with pytest.raises(Refused, match="This same file is ata 2/2025"):
        file(analyst)
    analyst_client.post(url("atas:earlier_withdraw", wrong), {"reason": "Wrong number"})
    with pytest.raises(Refused, match="already withdrawn"):
        earlier_ata_withdraw(actor=analyst, ata=wrong, reason="Twice")
    (right,) = file(analyst)
    assert listed(analyst_client, url("atas:list"), "Ata") == [str(right)]
    assert listed(analyst_client, url("atas:list"), "Ata", status="withdrawn") == [str(wrong)]
    assert "2 match the log" in str(earlier_atas())


@pytest.mark.parametrize("change", ["SET number = 9", "SET withdrawn_at = filed_at"])
def test_a_change_in_the_database_is_found(analyst, tamper, change):  # noqa: F811
    file(analyst)
    tamper(f"UPDATE committee_earlierata {change}")
    with pytest.raises(Altered):
        earlier_atas()


def test_the_numbering_goes_on_from_the_house_s(committee):
    now, today = timezone.now(), timezone.localdate()
    file(committee.secretary, number=f"7/{today.year}", day=today)
    meeting = meeting_call(actor=committee.chair, starts_at=now, secretary=committee.secretary)
    assert meeting.reference == f"8/{today.year}"
    with pytest.raises(Refused, match="is the meeting that MaM has"):
        file(committee.secretary, SCAN, meeting.reference, today)
