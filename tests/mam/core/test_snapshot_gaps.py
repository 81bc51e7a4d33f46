"""A snapshot is found from the gaps between live ids, and compared without listing them."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest
from django.db import connections, transaction
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from mam.core.batches import Snapshot
from mam.core.models import Batch, User

IDS = st.sets(st.integers(1, 30))


def of_live(live):
    ceiling = max(live, default=0)
    return Snapshot(ceiling, tuple(pk for pk in range(1, ceiling) if pk not in live))


def store(actor, pk, voided=False):
    Batch.objects.create(pk=pk, actor=actor, voided_at=timezone.now() if voided else None)


@pytest.mark.django_db
def test_every_pattern_of_live_voided_and_unused_ids(django_assert_num_queries):
    actor = User.objects.system()
    for pattern in product(("live", "voided", "unused"), repeat=5):
        states = dict(enumerate(pattern, start=1))
        with transaction.atomic():
            for pk, state in states.items():
                if state != "unused":
                    store(actor, pk, voided=state == "voided")
            with django_assert_num_queries(1):
                frozen = Snapshot.freeze()
            transaction.set_rollback(True)
        assert frozen == of_live({pk for pk, state in states.items() if state == "live"})


@pytest.mark.django_db(transaction=True)
@pytest.mark.services
def test_a_lower_id_that_commits_later_is_left_out():
    actor, stored, may_commit = User.objects.system(), threading.Event(), threading.Event()

    def slow_import():
        with transaction.atomic():
            store(actor, 2)
            stored.set()
            may_commit.wait(10)
        connections.close_all()

    with ThreadPoolExecutor() as pool:
        importing = pool.submit(slow_import)
        assert stored.wait(10)
        store(actor, 1)
        store(actor, 3)
        during = Snapshot.freeze()
        may_commit.set()
        importing.result()

    assert during == Snapshot(3, (2,))
    assert during.difference(Snapshot.freeze()) == [2]


@given(IDS, IDS)
def test_the_difference_is_what_only_one_sees(first, second):
    assert of_live(first).difference(of_live(second)) == sorted(first ^ second)
