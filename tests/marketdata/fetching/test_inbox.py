from mam.core.models import Batch
from marketdata.fetching.inbox import inbox_sweep

GOOD = "serie;data;valor\nCDI;10/02/2025;13,15\n"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_good_and_bad_files_are_put_away(inbox, analyst):
    (inbox / "cdi.csv").write_text(GOOD)
    (inbox / "bad.csv").write_text(GOOD + "CDI;31/02/2025;13,15\nCDI;07/02/2025;abc\n")

    attempts = inbox_sweep(actor=analyst)

    assert {a.name: a.result for a in attempts} == {"cdi.csv": "stored", "bad.csv": "refused"}
    assert (names(inbox), names(inbox / "done")) == (["done", "refused"], ["cdi.csv"])
    faults = (inbox / "refused/bad.csv.faults.txt").read_text()
    assert "Row 3, column data" in faults and "Row 4, column valor" in faults
    assert Batch.objects.get().name == "cdi.csv"


def test_a_name_that_comes_again_overwrites_nothing(inbox, analyst):
    for _ in range(2):
        (inbox / "cdi.csv").write_text(GOOD)
        [attempt] = inbox_sweep(actor=analyst)
    assert attempt.result == "repeated"
    assert names(inbox / "done") == ["2_cdi.csv", "cdi.csv"]


def test_unfinished_files_and_links_are_left(inbox, analyst, settings):
    (inbox / "cdi.csv.part").write_text(GOOD)
    (inbox / "~$cdi.csv").write_text(GOOD)
    (inbox / "link.csv").symlink_to(inbox / "cdi.csv.part")
    assert inbox_sweep(actor=analyst) == []

    settings.INBOX_QUIET_SECONDS = 30
    (inbox / "just-written.csv").write_text(GOOD)
    assert inbox_sweep(actor=analyst) == []
    assert len(names(inbox)) == 4
