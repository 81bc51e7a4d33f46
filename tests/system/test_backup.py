import shutil
import sqlite3
import zipfile

import pytest

from tests.system.conftest import python

DESCRIBE = python("from tests.system import seed; seed.describe()")


@pytest.fixture(scope="module")
def original(seeded):
    described = seeded.run(*DESCRIBE).stdout
    assert described.endswith("Ids skipped: 1\nThe log refuses changes.\nAta: True True\n")
    return described


def assert_is_a_true_copy(site, original):
    assert site.run(*DESCRIBE).stdout == original
    site.run("verify_audit")
    assert "equal to the last digit" in site.run("replay").stdout


def test_a_restored_copy_verifies_and_replays(seeded, original, migrated_site):
    site = migrated_site
    site.run("restore", seeded.folder / "backup.zip")

    assert_is_a_true_copy(site, original)
    private = [seeded.folder / "backup.zip", site.data / "secret-key", *site.data.glob("keys/*")]
    assert [path.stat().st_mode & 0o777 for path in private] == [0o600] * 4
    assert (site.data / "secret-key").read_text() == (seeded.data / "secret-key").read_text()
    assert "not empty" in site.run("restore", seeded.folder / "backup.zip", status=1).stderr


@pytest.mark.services
def test_from_sqlite_to_postgresql_and_back(seeded, original, services_site, migrated_site):
    # A move keeps the data folder, and changes only DATABASE_URL.
    shutil.copytree(seeded.data, services_site.data)
    services_site.run("restore", seeded.folder / "backup.zip")
    services_site.run("backup", "--output", back := migrated_site.folder / "back.zip")
    migrated_site.run("restore", back)

    assert_is_a_true_copy(services_site, original)
    assert_is_a_true_copy(migrated_site, original)


def test_a_restore_that_fails_leaves_nothing_and_can_be_repeated(seeded, migrated_site):
    site, backup = migrated_site, seeded.folder / "backup.zip"
    with zipfile.ZipFile(backup) as archive:
        last = [name for name in archive.namelist() if name.startswith("files/")][-1]
    obstacle = (site.data / last).parent
    obstacle.parent.mkdir()
    obstacle.touch()

    assert "could not be stored" in site.run("restore", backup, status=1).stderr

    assert [path for path in site.data.glob("*/**/*") if path.is_file()] == [obstacle]
    database = sqlite3.connect(site.data / "mam.sqlite3")
    assert database.execute("SELECT count(*) FROM audit_event").fetchone() == (0,)
    assert database.execute("SELECT 1 FROM sqlite_master WHERE type = 'trigger'").fetchone()
    database.close()
    obstacle.unlink()
    site.run("restore", backup)


def test_the_backup_of_an_older_version_is_migrated(seeded, original, site):
    """As if it were made before the table of sessions existed."""
    from mam.operations.archive import MANIFEST, Manifest

    older = site.folder / "older.zip"
    with zipfile.ZipFile(seeded.folder / "backup.zip") as new, zipfile.ZipFile(older, "w") as old:
        manifest = Manifest.model_validate_json(new.read(MANIFEST))
        manifest.migrations.remove(("sessions", "0001_initial"))
        old.writestr(MANIFEST, manifest.model_dump_json())
        for name in manifest.members:
            old.writestr(name, new.read(name))

    site.run("restore", older)

    assert site.run(*DESCRIBE).stdout == original
    site.run("migrate", "--check")
