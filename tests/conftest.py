import os
import shutil
from pathlib import Path
from types import SimpleNamespace
from uuid import uuid4

import pytest
from django.db import connection, transaction
from django.utils import translation
from hypothesis import settings as hypothesis_settings

from tests.books import shared
from tests.pdfs import shorten_pdfs
from tests.selection import uses_database

hypothesis_settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None
)
hypothesis_settings.load_profile("seeded")

PASSWORD = "a-long-test-password"
SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
OFTEN_ASKED_BY_ID = (
    *("core_batch", "core_user", "committee_meeting", "committee_proposal"),
    *("instruments_asset", "instruments_fund", "instruments_issuer", "instruments_portfolio"),
    *("pricing_policy", "pricing_publication", "pricing_run", "pricing_chunk"),
)


@pytest.fixture(scope="session")
def shared_data():
    """The publishers' real files, which are read in place and never copied here."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the reference files in ../shared/data are absent")
    return SHARED_DATA


@pytest.fixture(scope="session", autouse=True)
def _flush_past_the_triggers():
    """Django empties tables between tests, which the triggers refuse."""
    from django.db.backends.base.operations import BaseDatabaseOperations

    from mam.core import triggers

    flush = BaseDatabaseOperations.execute_sql_flush

    def unguarded(operations, statements):
        if operations.connection.vendor == "postgresql":
            # TRUNCATE makes a new file for each table and index, which takes seconds.
            tables = operations.connection.introspection.django_table_names(only_existing=True)
            statements = [f"DELETE FROM {operations.quote_name(table)}" for table in tables]
        # Django then signals a migration, on which they are laid again.
        with transaction.atomic():
            triggers.remove()
            flush(operations, statements)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BaseDatabaseOperations, "execute_sql_flush", unguarded)
        yield


@pytest.fixture(autouse=True)
def _same_ids(request):
    """PostgreSQL rolls no id back, so no two tests would write the same queries.

    A snapshot would also list each unused id of a batch: thousands, in the end. Each table skips
    its own number of ids, so that one table's id does not pass for another's.
    """
    mark = request.node.get_closest_marker("django_db")
    starts_at_one = mark and mark.kwargs.get("reset_sequences")
    if connection.vendor == "postgresql" and uses_database(request.node) and not starts_at_one:
        request.getfixturevalue("db")
        restarts = (
            f"SELECT setval('{table}_id_seq', coalesce(max(id), 0) + {5 + 20 * place}) FROM {table}"
            for place, table in enumerate(OFTEN_ASKED_BY_ID)
        )
        with connection.cursor() as cursor:
            cursor.execute(" UNION ALL ".join(restarts))


@pytest.fixture(autouse=True)
def _english():
    """A request leaves its language active, which must not reach the next test."""
    with translation.override("en"):
        yield


@pytest.fixture(autouse=True)
def _own_files(request, settings, tmp_path_factory):
    """A rollback leaves stored files and the authority's keys, which the next test would find."""
    if request.node.get_closest_marker("shared_files"):
        yield
        return
    settings.MEDIA_ROOT = tmp_path_factory.getbasetemp() / "files" / uuid4().hex
    keys = settings.DATA_DIR / "keys"
    # Both before and after, since the tests that share their files do neither.
    shutil.rmtree(keys, ignore_errors=True)
    yield
    shutil.rmtree(keys, ignore_errors=True)


@pytest.fixture(autouse=True)
def _own_memos():
    """Copies of a shared book are alike to the microsecond, so a memo would outlive its test."""
    from mam.core.memo import Memo

    get, test = Memo.get, uuid4().hex
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Memo, "get", lambda self, state, build: get(self, [test, state], build))
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_waiting_for_the_disk():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)
        yield


@pytest.fixture
def person(db):
    """Make a fictitious person with the given roles. Their password is `PASSWORD`."""
    from mam.core.models import User

    def make(*roles, username=None):
        username = username or f"{'-'.join(roles)}-{User.objects.count()}"
        return User.objects.create_user(
            username, f"{username}@example.test", PASSWORD, roles=list(roles)
        )

    return make


@pytest.fixture
@shared
def analyst(person):
    return person("analyst", username="ana")


@pytest.fixture
def analyst_client(client, analyst):
    client.force_login(analyst)
    return client


@pytest.fixture
def tasks_run(monkeypatch):
    """Run tasks at once inside a test's transaction, which never commits."""
    monkeypatch.setattr("mam.core.background.transaction", SimpleNamespace(on_commit=lambda f: f()))


@pytest.fixture(autouse=True, scope="session")
def _packs_with_a_short_manual():
    """Laying it out takes seconds. The manual's own tests pack the whole one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mam.evidence.contents.as_pdf", lambda *_: b"The manual")
        yield


@pytest.fixture
def short_pdfs(monkeypatch):
    """For a test that makes PDFs and does not read them."""
    shorten_pdfs(monkeypatch)
