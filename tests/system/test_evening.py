import shutil
import sys
import time
from datetime import datetime

import psycopg
import pytest

from tests.marketdata.fetching.stand_ins import stand_in, whole_day
from tests.system.conftest import ROOT
from tests.system.servers import wait_until

pytestmark = [pytest.mark.services, pytest.mark.long]

BEFORE_THE_CUTOFF = datetime.fromisoformat("2025-02-11 20:00-03:00")
COUNTS = """SELECT (SELECT count(*) FROM pricing_run), (SELECT count(*) FROM core_batch),
    (SELECT count(*) FROM marketdata_latefeed), (SELECT count(*) FROM audit_event)"""


def test_beat_and_a_worker_end_in_a_priced_day(services_site, shared_data):
    site, day = services_site, shared_data / "2025-02-11"
    # What no publisher gives: the back office's own files, and the inflation projections.
    inbox = site.folder / "data/inbox"
    shutil.copytree(day, inbox, ignore=shutil.ignore_patterns("*.txt", "curvas.csv"))
    for path in (shared_data / "indices").iterdir():
        if path.name != "cdi_selic.csv":
            shutil.copy(path, inbox)
    beat = [sys.executable, "-m", "celery", "-A", "mam", "beat", "--loglevel=INFO"]
    beat.append(f"--schedule={site.folder / 'schedule'}")

    with (
        stand_in() as publishers,
        psycopg.connect(site.variables["DATABASE_URL"], autocommit=True) as database,
    ):
        publishers.answers = whole_day(shared_data)
        site.variables |= {
            "DJANGO_SETTINGS_MODULE": "tests.system.evening_settings",
            "MAM_TEST_CLOCK_SHIFT": str(BEFORE_THE_CUTOFF.timestamp() - time.time()),
            "MAM_FETCH_MIRROR": publishers.address,
            "MAM_EVENING_SECONDS": "1",
            "MAM_INBOX_QUIET_SECONDS": "0",
        }
        with site.background(beat, "", ROOT), site.worker() as worker:

            def firings():
                lines = worker.output.splitlines()
                return sum("tasks.evening[" in line and "succeeded" in line for line in lines)

            done = "SELECT 1 FROM pricing_run WHERE status = 'done'"
            wait_until(lambda: database.execute(done).fetchone(), worker)
            counts, asked = database.execute(COUNTS).fetchone(), len(publishers.asked)
            fired = firings()
            wait_until(lambda: firings() >= fired + 2, worker)
            assert "Traceback" not in worker.output

        assert database.execute(COUNTS).fetchone() == counts
        assert (counts[0], counts[2], len(publishers.asked)) == (1, 0, asked)
        unpriced = "SELECT asset_count - outside_count, unpriced_count FROM pricing_run"
        assert database.execute(unpriced).fetchone() == (49 + 838, 0)
        funds = database.execute("SELECT net_assets FROM pricing_fundvalue").fetchall()

    # The quantities times ANBIMA's published prices.
    assert {str(net_assets) for (net_assets,) in funds} == {"1385339148.91", "860556662.52"}
