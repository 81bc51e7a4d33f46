"""A copy of a shared book is the same as the original."""

from decimal import Decimal

import pytest
import time_machine
from django.db import transaction

from mam.core import integrity
from mam.core.models import Batch, StoredFile, User
from pricing.models import Price
from tests.books import shared
from tests.made_up import DAY, load, price_day, publish

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


@pytest.fixture
def builds():
    return []


@pytest.fixture
def book(builds):
    @shared
    def build(pu="1000,10"):
        builds.append(pu)
        load(f"fundo;data;codigo;quantidade\nFundo Fictício;{DAY};ALFA11;10")
        publish(DAY, {"ALFA11": ("12", pu)})
        return price_day()

    return build


def undone(build):
    with transaction.atomic():
        build()
        rows = [list(model.objects.order_by("pk").values()) for model in (Batch, Price, User)]
        transaction.set_rollback(True)
    return rows


def test_a_copy_is_whole_and_can_be_added_to(book, builds, settings, tmp_path):
    load("fundo;cnpj\nFundo Anterior;")
    original = undone(book)
    for stored in StoredFile.objects.all():
        (tmp_path / stored.path).parent.mkdir(exist_ok=True)
        (tmp_path / stored.path).write_bytes(stored.read())
    settings.MEDIA_ROOT = tmp_path

    assert undone(book) == original
    assert book().prices.get().pu == Decimal("1000.10")
    assert len(builds) == 1
    price_day()
    list(integrity.verify())


def test_other_arguments_rows_or_dates_build_it_again(book, builds):
    undone(book)
    undone(lambda: book(pu="990"))
    with time_machine.travel("2030-01-02"):
        undone(book)
    load("fundo;cnpj\nFundo Anterior;")
    undone(book)

    assert len(builds) == 4
