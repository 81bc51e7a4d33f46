"""A query that is written once has the SQL and the parameters that Django would write each time."""

from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from django.db import connection
from django.db.models import Exists, F, OuterRef, Q, Value
from django.test.utils import CaptureQueriesContext

from mam.core.bulk import among
from mam.core.models import Batch, User
from marketdata.models import IndexValue
from tests import queries

NOON = datetime(2025, 2, 11, 12, tzinfo=UTC)


def edited():
    rows = Batch.objects.filter(kind="a")
    rows.query.add_q(Q(name="b"))
    return rows.filter(day=None)


def with_later(**conditions):
    later = Batch.objects.filter(pk__gt=OuterRef("pk"), **conditions)
    return Batch.objects.filter(Exists(later))


# Each differs from the one before it in a way that a careless key would miss.
ALIKE = [
    lambda: Batch.objects.filter(kind="a"),
    lambda: Batch.objects.exclude(kind="a"),
    lambda: Batch.objects.filter(name="a"),
    lambda: User.objects.filter(pk=1),
    lambda: Batch.objects.filter(pk=1),
    lambda: Batch.objects.filter(pk=1)[:1],
    lambda: Batch.objects.filter(pk=1)[1:2],
    lambda: Batch.objects.filter(pk=1).distinct(),
    lambda: Batch.objects.filter(pk=1).defer("report"),
    lambda: Batch.objects.filter(kind="a").filter(day=None),
    edited,
    lambda: Batch.objects.order_by("day"),
    lambda: Batch.objects.order_by("day").reverse(),
    lambda: Batch.objects.order_by(F("day").asc()),
    lambda: Batch.objects.order_by(F("day").desc()),
    lambda: Batch.objects.filter(Q(kind="a") | Q(name="b")),
    lambda: Batch.objects.filter(Q(kind="a") & Q(name="b")),
    lambda: Batch.objects.filter(~(Q(kind="a") & Q(name="b"))),
    lambda: Batch.objects.filter(pk__in=among([1])),
    lambda: Batch.objects.filter(pk__in=among([2])),
    lambda: Batch.objects.filter(actor=User(pk=1)),
    lambda: Batch.objects.filter(actor=User(pk=2)),
    lambda: User(pk=1).groups.all(),
    lambda: User(pk=2).groups.all(),
    lambda: Batch.objects.annotate(one=Value(1)),
    lambda: Batch.objects.annotate(one=Value(True)),
    lambda: Batch.objects.filter(created_at=NOON),
    lambda: Batch.objects.filter(created_at=NOON.astimezone(timezone(timedelta(hours=-3)))),
    lambda: IndexValue.objects.filter(value=Decimal("1.0")),
    lambda: IndexValue.objects.filter(value=Decimal("1.00")),
    lambda: with_later(day=date(2025, 2, 11)),
    lambda: with_later(day=date(2025, 2, 12)),
    lambda: Batch.objects.filter(pk__in=(pk for pk in [1])),
    lambda: Batch.objects.filter(pk__in=(pk for pk in [2])),
]


def sent():
    with CaptureQueriesContext(connection) as captured:
        for build in ALIKE:
            list(build())
            build().exists()
    return [query["sql"] for query in captured]


@pytest.mark.django_db
def test_queries_that_look_alike_keep_their_own_sql(monkeypatch):
    first, second = sent(), sent()
    monkeypatch.setattr(queries, "_key", queries._unknown)

    assert first == second == sent()


def test_the_same_query_sees_new_rows_in_the_shape_that_was_asked(person):
    def read():
        people = User.objects.filter(username="ana")
        flat = people.values_list("username", flat=True)
        return [*people.values("username"), *people.values_list("username"), *flat]

    assert read() == []
    person("analyst", username="ana")
    assert read() == [{"username": "ana"}, ("ana",), "ana"]
