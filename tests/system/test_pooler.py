"""A day's work through PgBouncer, which gives each transaction a session wiped clean."""

import json

import pytest

from tests.made_up import DAY
from tests.system.conftest import python
from tests.system.servers import PgBouncer, query

pytestmark = [pytest.mark.services, pytest.mark.long]

WORK = f"""
from django.core.management import call_command as run
from django.db import connection
from mam.core.models import AuditEvent
from mam.operations import health
from tests.system import seed

assert connection.cursor() and connection.is_pooled
assert "SET jit = off" in str(health.examine()[0].detail)
run("restore", BACKUP)
run("import_files", "posicoes.csv")
run("reprice", "--date", "{DAY}")
seed.justify_all(seed.User.objects.get(username="ana"), seed.Run.objects.latest("pk"))
seed.publish_day("marta")
run("export", "prices", "--format", "json", "--output", "prices.json")
run("backup", "--output", "backup.zip")
run("verify_audit")
ids = AuditEvent.objects.order_by("pk").values_list("pk", flat=True)
assert [pk for pk in ids.iterator(7) if ids.filter(pk=pk).exists()] == list(ids)
"""


def test_a_day_behind_pgbouncer(services_site, postgres, seeded):
    site, direct = services_site, services_site.database
    lots = f"fundo;data;codigo;quantidade\nAlfa Fictício;{DAY};ALFA11;20\n"
    (site.folder / "posicoes.csv").write_text(lots, "utf-8")

    with PgBouncer(postgres) as pooler:
        site.variables |= {"DATABASE_URL": pooler.url(direct), "REDIS_URL": ""}
        site.run(*python(f"BACKUP = {str(seeded.folder / 'backup.zip')!r}{WORK}"))

    prices = json.loads((site.folder / "prices.json").read_text())
    assert [float(price["pu"]) for price in prices] == [1000.5, 1000.5]
    assert query(direct, "SELECT count(*) FROM pricing_publication WHERE day = %s", DAY) == [(1,)]
    assert (site.folder / "backup.zip").stat().st_size
