"""An installation that a release made opens whole under today's code."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from django.db import connection

from tests.release.installation import schema
from tests.release.releases import RELEASES, unpack
from tests.system.conftest import Site
from tests.system.conftest import postgres as postgres

SCRIPT = Path(__file__).with_name("installation.py")
FINISH = f"""
import runpy

from mam.celery import app
from mam.core import background
from mam.core.models import Safeguard
from mam.security.second_factor import code_check
from pricing.models import Run

made, guard = runpy.run_path({str(SCRIPT)!r}), Safeguard.objects.exclude(totp_key="").get()
assert made["PHONE"] not in guard.totp_key
code_check(person=guard.person, code=made["app_code"](ahead=30), address="")

app.loader.import_default_modules()
stopped = Run.objects.get(status="running")
with background.inline():
    app.tasks["pricing.tasks.run_begin"](stopped.pk)
stopped.refresh_from_db()
print(stopped.status, stopped.prices.count() == stopped.asset_count)
"""


def call(site, function):
    code = f"import runpy; runpy.run_path({str(SCRIPT)!r})[{function!r}]()"
    return site.run("shell", "--no-imports", "-c", code).stdout


def made_by(commit, site):
    """The installation as the release runs it, and all that the release shows of it."""
    tree = unpack(commit, site.folder / "release")
    old = replace(site, program=(sys.executable, tree / "manage.py"))
    call(old, "fill")
    before = json.loads(call(old, "observe"))
    assert all(before["exports"].values()) and len(before["files"]) > 10
    assert any(signatures > 3 for *_, signatures in before["signatures"].values())
    assert all(all(verdict) for verdict in before["signatures"].values())
    return old, before


def assert_opens_whole(site, before):
    after = json.loads(call(site, "observe"))
    for name, rows in before["exports"].items():
        # A later version may add keys after those that were released.
        kept = [list(row.items())[: len(rows[0])] for row in after["exports"][name]]
        assert kept == [list(row.items()) for row in rows], name
    assert (after["signatures"], after["files"]) == (before["signatures"], before["files"])
    assert site.run("shell", "--no-imports", "-c", FINISH).stdout == "done True\n"
    site.run("verify_audit")
    assert "version 1" in site.run("replay").stdout
    return after


@pytest.mark.parametrize("commit", RELEASES)
@pytest.mark.long
@pytest.mark.one_database
def test_an_upgrade_on_sqlite(commit, tmp_path, db):
    site = Site(tmp_path)
    _, before = made_by(commit, site)

    site.run("migrate")

    after = assert_opens_whole(site, before)
    if connection.vendor == "sqlite":
        # The tests' own database was made in one step, as a new installation's is.
        assert after["schema"] == schema()


@pytest.mark.services
@pytest.mark.parametrize("commit", RELEASES)
@pytest.mark.long
def test_an_upgrade_on_postgresql_and_from_its_backup(commit, postgres, tmp_path_factory, db):
    database = {"DATABASE_URL": postgres.url(postgres.create())}
    site = Site(tmp_path_factory.mktemp("upgraded"), variables=database)
    copy = Site(tmp_path_factory.mktemp("restored"))
    old, before = made_by(commit, site)
    old.run("backup", "--output", "backup.zip")

    site.run("migrate")
    copy.run("restore", site.folder / "backup.zip")

    assert assert_opens_whole(site, before)["schema"] == schema()
    assert_opens_whole(copy, before)
