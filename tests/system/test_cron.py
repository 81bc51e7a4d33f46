import shutil
import sqlite3
from contextlib import closing

COUNTS = """SELECT (SELECT count(*) FROM committee_ata WHERE status <> 'sealed'),
    (SELECT count(*) FROM pricing_dailyreport WHERE file_id IS NULL),
    (SELECT count(*) > 0 FROM committee_mail WHERE sent_at IS NULL),
    (SELECT count(*) FROM core_integritycheck WHERE finished_at IS NOT NULL AND failure IS NULL)"""


def test_without_redis_the_evening_also_does_the_chores(seeded, site):
    shutil.copytree(seeded.data, site.data)
    site.variables["EMAIL_URL"] = "dummymail://"

    with closing(sqlite3.connect(site.data / "mam.sqlite3")) as database:
        assert database.execute(COUNTS).fetchall() == [(1, 1, 1, 0)]
        # Even when there is nothing to price, and the check only once a day.
        for _ in range(2):
            assert "no business day" in site.run("evening", "--date=2025-02-09", status=1).stderr
            assert database.execute(COUNTS).fetchall() == [(0, 0, 0, 1)]
