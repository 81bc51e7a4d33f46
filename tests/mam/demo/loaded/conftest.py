"""These tests share one load of the demonstration."""

from datetime import date
from types import SimpleNamespace

import pytest
from django.db import transaction

from mam.demo import loading
from mam.demo.world import World
from tests.pdfs import shorten_pdfs

TODAY = date(2026, 11, 25)


@pytest.fixture(scope="package")
def world(django_db_setup, django_db_blocker):
    """Loaded in a transaction that is never committed."""
    with django_db_blocker.unblock(), transaction.atomic():
        with pytest.MonkeyPatch.context() as patch:
            at_once = SimpleNamespace(on_commit=lambda task: task())
            patch.setattr("mam.core.background.transaction", at_once)
            shorten_pdfs(patch)
            list(loading.load(TODAY))
        yield World(TODAY)
        transaction.set_rollback(True)
