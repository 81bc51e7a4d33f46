from datetime import date
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from instruments.models import Asset
from mam.core.importing import import_file
from mam.core.models import User
from pricing.analysis.fixes.evidence import read_days
from pricing.analysis.fixes.search import quoted_papers
from pricing.market.inputs import Inputs
from tests.pricing.analysis.fixes.book import DAYS


def run(*args):
    call_command(*args, stdout=(out := StringIO()))
    return out.getvalue()


def misses(day):
    inputs = Inputs.current(day)
    (read,) = days = read_days(inputs, [day])
    contracts = [paper.contract for paper in quoted_papers(inputs, days)]
    pairs = zip(contracts, read.gaps(contracts), strict=True)
    return {contract.code for contract, gap in pairs if abs(gap.pu) > 0.1}


def test_exported_fixes_import_as_they_are_and_change_nothing_else(debentures, tmp_path):
    said = run("export", "fixes", "--output", tmp_path)
    assert "Fixes: 2. Unexplained: 1." in said
    assert "NADA11: Unexplained. ANBIMA's PU par is 96.403%" in said
    changed = [line for line in run("import_files", tmp_path).splitlines() if "TAXA11" in line]
    assert changed == ["  Changed: TAXA11, taxa: 11 → 10"]
    assert misses(DAYS[2]) == {"NADA11"}
    assert Asset.objects.get(code="TAXA11").terms.rating == "AA"

    assert "Fixes: 0." in run("export", "fixes", "--output", tmp_path)
    assert not list(tmp_path.iterdir()), "the files of the earlier export are gone"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [([], "Name a folder"), (["--date=2025-02-07", "--output=x"], "no rates of ANBIMA")],
)
def test_the_export_says_what_it_lacks(debentures, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        run("export", "fixes", *arguments)


def test_real_days_give_fixes_that_hold_three_weeks_later(db, shared_data, tmp_path):
    """SND's rows of papers with a past grace, one to come, a floor, a lag, and nothing wrong."""
    codes = {"CTGE13", "CCPV11", "CCLS11", "SUZBC1", "MRSAA3"}
    quarter = shared_data / "2026-quarter"
    lines = (quarter / "register/caracteristicas.txt").read_bytes().splitlines(keepends=True)
    kept = [*lines[:5], *(line for line in lines if line[:6].decode("latin1") in codes)]
    import_file(actor=User.objects.system(), name="caracteristicas.txt", data=b"".join(kept))
    days = [quarter / f"anbima/d26mar{day}.zip" for day in ("03", "04", "25")]
    run("import_files", *(shared_data / "indices").glob("ipca*"), quarter / "indices.csv", *days)
    later = date(2026, 3, 25)
    assert misses(later) >= {"CTGE13", "CCPV11", "CCLS11"}

    said = run("export", "fixes", "--date=2026-03-04", "--output", tmp_path)
    assert "CCLS11: A month of deflation leaves the VNA as it was. Off by 153.2 bp before" in said
    assert "from 2026-03-03 to 2026-03-04" in said
    run("import_files", tmp_path)
    assert misses(later) == set()
