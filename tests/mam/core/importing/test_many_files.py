import io
import tarfile
import zipfile
from datetime import date, timedelta

import pytest
import time_machine
import xlwt
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.urls import reverse
from django.utils import timezone, translation

from mam.core import bulk, limits, progress
from mam.core.errors import Refused
from mam.core.importing import bundles, import_many, turns
from mam.core.models import Batch, Upload
from mam.core.reading import excel
from mam.core.reading.sheet import Percent
from mam.files import uploads
from marketdata.models import Trade


def rates(day, unknown=""):
    return f"serie;data;valor{unknown}\nCDI;{day:02}/02/2025;13,15\n".encode()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def tarred(files):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return stream.getvalue()


def workbook(*rows, blank_rows=0):
    stream, book = io.BytesIO(), xlwt.Workbook()
    sheet, percent = book.add_sheet("Plan1"), xlwt.easyxf(num_format_str="0.00%")
    for number, row in enumerate([*rows, *[[""] * 9] * blank_rows]):
        for column, value in enumerate(row):
            sheet.write(number, column, value, percent)
    book.save(stream)
    return stream.getvalue()


def send(client, files):
    sent = [ContentFile(data, name) for name, data in files.items()]
    return client.post(reverse("files:upload"), {"uploads": sent}, follow=True)


def test_formatted_blanks_are_no_cells_and_formats_still_count():
    (sheet,) = excel.open_workbook(workbook(["a", "", "b"], [0.135], blank_rows=50), 1)
    assert list(sheet.rows()) == [(1, ["a", "", "b"]), (2, [Percent(0.135), "", ""])]


@pytest.mark.parametrize(("room", "parsed"), [(limits.MB, 3), (8000, 5), (0, 6)])
def test_a_workbook_is_parsed_once_while_there_is_room(analyst, monkeypatch, room, parsed):
    calls, open_workbook = [], excel.open_workbook
    monkeypatch.setattr(excel, "open_workbook", lambda *a: calls.append(1) or open_workbook(*a))
    monkeypatch.setattr(turns, "KEPT_BYTES", room)
    books = [workbook(["serie", "valor"], [name, 0.1315]) for name in ("CDI", "SELIC", "cdi")]
    sources = [(f"{n}.xls", lambda data=data: data) for n, data in enumerate(books)]
    outcomes = import_many(actor=analyst, sources=sources, day=date(2025, 2, 11))
    assert [one.batch.day for one in outcomes] == [date(2025, 2, 11)] * 3
    assert len(calls) == parsed


def test_a_zipped_folder_goes_in_file_by_file_and_is_summed_up(analyst_client):
    days = [3, 4, 5, 6, 7, 10, 11, 12, 13, 14]
    files = {f"fev/{day}/cdi.zip": zipped({"cdi.csv": rates(day, ";nota")}) for day in days}
    files |= {"fev/cut.zip": files["fev/3/cdi.zip"][:40], "fev/x.csv": files["fev/3/cdi.zip"]}
    files |= {"__MACOSX/._cdi": b"x", "fev/~$cdi.xlsx": b"x", "fev/empty/": b""}
    page = send(analyst_client, {"fev.zip": zipped(files)})
    summary = page.context["summary"]
    assert sorted(batch.day.day for batch in Batch.objects.filter(name="cdi.zip")) == days
    assert [part.name for part in summary.refused] == ["fev/cut.zip"]
    assert [part.name for part in summary.repeated] == ["fev/x.csv"]
    (group,) = summary.groups
    assert (group.totals["rows"], group.span) == (10, (date(2025, 2, 3), date(2025, 2, 14)))
    assert [(cause.count, len(cause.parts)) for cause in summary.causes] == [(10, 10)] * 2
    assert page.text.count("This column is unknown") == 1
    assert "The archive is cut off" in page.text and "What to correct" not in page.text
    assert not any(default_storage.listdir("uploads"))


def test_one_damaged_file_of_an_archive_does_not_hold_back_the_others(analyst_client):
    data = bytearray(zipped({"a.csv": rates(3), "b.csv": rates(4)}))
    data[40] ^= 0xFF
    assert "cut off or damaged" in send(analyst_client, {"two.zip": bytes(data)}).text
    assert Batch.objects.get().name == "b.csv"


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({f"{n}.csv": rates(n) for n in (3, 4, 5, 6)}, "more than 3 files"),
        (dict.fromkeys("ab", b"0" * 9 * limits.MB), "200 times its size"),
        ({"a.csv": b"", "b.zip": zipped({"c.csv": rates(3), "d.csv": rates(4)})}, "holds 2 files"),
    ],
)
def test_the_limits_count_an_archive_whole(analyst_client, monkeypatch, files, cause):
    monkeypatch.setattr(limits, "FILES", 3)
    assert cause in send(analyst_client, {"all.zip": zipped(files)}).text
    assert not Batch.objects.exists()


def test_too_many_files_at_once_are_refused_with_the_limit(analyst_client, settings):
    assert settings.DATA_UPLOAD_MAX_NUMBER_FILES == limits.FILES
    send(analyst_client, {f"{n}.csv": b"" for n in range(101)})
    assert Upload.objects.get().parts.count() == 101
    settings.DATA_UPLOAD_MAX_NUMBER_FILES = 2
    page = send(analyst_client, {f"{n}.csv": rates(n) for n in (3, 4, 5)})
    assert page.status_code == 400 and "More than 2 files" in page.text


def test_a_second_click_joins_the_import_and_a_corrected_file_does_not(analyst, analyst_client):
    first = uploads.upload_open(
        actor=analyst, files=[ContentFile(rates(3), "cdi.csv")], day=None, once=True
    )
    again = send(analyst_client, {"cdi.csv": rates(3)})
    assert again.redirect_chain == [(first.get_absolute_url(), 302)]
    assert (Upload.objects.count(), Batch.objects.count()) == (1, 0)
    send(analyst_client, {"cdi.csv": rates(4)})
    with time_machine.travel(timezone.now() + timedelta(minutes=1)):
        send(analyst_client, {"cdi.csv": rates(3)})
    assert [batch.day.day for batch in Batch.objects.order_by("pk")] == [4, 3]


def test_files_that_could_not_be_kept_can_be_sent_again_at_once(analyst_client, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(default_storage, "save", lambda *_: 1 / 0)
        assert "could not be stored" in send(analyst_client, {"cdi.csv": rates(3)}).text
    send(analyst_client, {"cdi.csv": rates(3)})
    assert Batch.objects.count() == 1


@pytest.mark.parametrize(("name", "pack"), [("fev.zip", zipped), ("fev.tar.gz", tarred)])
def test_the_command_takes_an_archive_as_a_folder(db, tmp_path, name, pack):
    (path := tmp_path / name).write_bytes(pack({"b/cdi.csv": rates(4), "a/cdi.csv": rates(3)}))
    with translation.override("en"):
        call_command("import_files", path, stdout=(out := io.StringIO()))
    lines = out.getvalue().splitlines()
    assert [line.partition(": ")[0] for line in lines] == [f"{path}/{n}/cdi.csv" for n in "ab"]


def test_an_archive_that_changes_while_it_waits_is_refused():
    held = {"one.zip": zipped({"a": b"1", "b": b"2"}), "two.zip": zipped({"c": b"3", "d": b"4"})}
    sources = dict(bundles.unbundled((name, lambda name=name: held[name]) for name in held))
    held["one.zip"] = zipped({"b": b"2", "z": b"9"})
    assert sources["one.zip/b"]() == b"2"
    with pytest.raises(Refused, match="changed"):
        sources["one.zip/a"]()


def test_progress_names_the_file_among_its_fellows(analyst):
    sources = [(f"in/{day}.csv", lambda day=day: rates(day)) for day in (3, 4)]
    with progress.watch(lambda state: None) as state:
        seen = [str(state.words) for _ in import_many(actor=analyst, sources=sources)]
    assert seen == [f"File {n} of 2. {n + 2}.csv: storing. Rows so far: 1" for n in (1, 2)]


def test_an_unsaved_row_is_what_the_model_would_make():
    values = {"batch_id": 7, "code": "ABCD11", "day": date(2025, 2, 3)}
    quick, usual = vars(bulk.unsaved(Trade, **values)), vars(Trade(**values))
    assert quick.pop("_state").adding and usual.pop("_state").adding
    assert quick == usual
    with pytest.raises(TypeError):
        bulk.unsaved(Trade, colour="blue")
