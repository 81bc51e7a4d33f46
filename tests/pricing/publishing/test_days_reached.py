"""The nightly search for later corrections, against the one that goes over every day."""

import random
from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from instruments.models import Asset, Schedule, SndEntry
from instruments.snd.events import OF_ISSUE
from mam.core.batches import batch_void, open_batch
from mam.core.calendars import Calendar
from mam.core.models import Batch, Holiday, User
from marketdata.models import IndexValue
from pricing.models import CorrectionScan
from pricing.models.published import publication_of
from pricing.policies.kinds.overrides import ManualPrice
from pricing.publishing import corrections, tasks
from pricing.publishing.services import day_publish
from pricing.publishing.withdrawing import publication_withdraw
from tests.books import shared
from tests.made_up import approve, load, price_day
from tests.pricing.publishing.book import QUIET, hold, quote

DAYS = Calendar.national(date(2025, 3, 1)).business_days(date(2025, 2, 10), date(2025, 2, 17))
TERMS = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"


def usual_day(day, publisher):
    hold(day)
    load(f"fundo;data;codigo;quantidade\nGama Fictício;{day};GAMA11;1")
    quote(day, ALFA11=QUIET, BETA11=QUIET)
    load(f"{TERMS}NOVO{day.day};DEBENTURE;{day};2030-01-02;1000;PRE;10")
    day_publish(actor=publisher, run=price_day(day))


def tonight():
    tasks.corrections_scan()
    scan = CorrectionScan.objects.latest("pk")
    assert scan.succeeded
    return scan


def missed():
    """The days that the search of every day still has to price again."""
    scan = corrections.scan_open(actor=User.objects.system())
    tasks.corrections_scan(scan.pk)
    scan.refresh_from_db()
    assert scan.examined_count == corrections.standing_publications().count()
    return [one.publication.day for one in scan.effects.all()]


@pytest.fixture
@shared
def history(second):
    for day in DAYS[:3]:
        usual_day(day, second)
    tonight()


def test_a_usual_night_costs_the_same_however_many_days_are_published(history, second):
    costs = set()
    for day in DAYS[3:5]:
        usual_day(day, second)
        with CaptureQueriesContext(connection) as queries:
            scan = tonight()
        costs.add((scan.examined_count, len(queries)))
    assert [days for days, _ in costs] == [1]
    assert tonight().examined_count == 0


def test_it_misses_nothing_that_the_search_of_every_day_finds(history, second):
    system, chance = User.objects.system(), random.Random(22)

    def holiday(day):
        with open_batch(actor=system, kind="feriados", name="Feriado") as batch:
            Holiday.objects.create(batch=batch, day=date(2026, 3, 3), name="x", known_from=day)

    def void(day):
        batch = Batch.objects.filter(day=day, name__startswith="db", voided_at=None).last()
        batch_void(actor=system, batch=batch, reason="Errado")

    def republish(day):
        quote(day, ALFA11="1000,6", BETA11=QUIET)
        tonight()
        day_publish(actor=second, run=price_day(day), reason="Corrigido")

    def withdraw(day):
        publication_withdraw(actor=second, publication=publication_of(day), reason="Engano")

    changes = [
        lambda day: quote(day, BETA11="1000,7"),
        lambda day: load(f"serie;data;valor\nCDI;{day};13,15"),
        # It was held before the date of issue that these terms give.
        lambda day: load(f"{TERMS}ALFA11;DEBENTURE;{DAYS[-1]};2030-01-02;1000;PRE;10"),
        lambda day: approve(ManualPrice(asset="GAMA11", pu=Decimal(99)), day, day),
        holiday,
        void,
    ]
    chance.shuffle(changes)
    steps = [(republish, DAYS[1]), (withdraw, DAYS[1])]
    for change, day in steps + [(one, chance.choice(DAYS[1:3])) for one in changes]:
        change(day)
        assert (tonight().repriced_count > 0, missed()) == (True, []), (change, day)


def test_a_batch_that_commits_after_one_with_a_higher_id_is_seen(history, monkeypatch):
    """As on PostgreSQL, where its id is taken before a search and it is committed after."""
    late = Batch.objects.latest("pk").pk + 1
    create, ids = Batch.objects.create, iter([late + 1, late])
    monkeypatch.setattr(Batch.objects, "create", lambda **fields: create(pk=next(ids), **fields))
    for day, repriced in ((DAYS[-1], 0), (DAYS[1], 2)):
        with open_batch(actor=User.objects.system(), kind="indices", name="CDI") as batch:
            IndexValue.objects.create(batch=batch, series="CDI", day=day, value=13)
        assert tonight().repriced_count == repriced


def test_snds_register_reaches_back_only_when_it_says_something_new_of_repaid_paper(history):
    asset = Asset.objects.get(code="ALFA11")

    def store(model, **fields):
        with open_batch(actor=User.objects.system(), kind="x", name="x") as batch:
            model.objects.create(batch=batch, asset=asset, **fields)
        return tonight().examined_count

    store(Schedule, events=[[str(DAYS[1]), OF_ISSUE, "100"]])
    owed = [store(SndEntry, terms={}, balance=100, balance_day=day) for day in DAYS[3:5]]
    assert (owed, missed()) == ([2, 0], [])


def test_a_search_that_fails_leaves_its_days_to_the_next(history, monkeypatch):
    quote(DAYS[2], BETA11="1000,7")
    with monkeypatch.context() as patch:
        patch.setattr(corrections, "Recomputation", None)
        tasks.corrections_scan()
    assert CorrectionScan.objects.latest("pk").failure
    assert tonight().repriced_count == 1
