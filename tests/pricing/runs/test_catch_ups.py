from dataclasses import replace
from datetime import date, timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from mam.core.errors import NotAllowed, Refused
from mam.core.messages import msg
from mam.core.models import AuditEvent
from pricing.management.commands import reprice
from pricing.models import CatchUp, Phase, Run
from pricing.publishing.services import day_publish
from pricing.runs import catch_ups, tasks
from pricing.runs.catch_ups import catch_up_resume, catch_up_start, catch_up_stop
from pricing.runs.chunks import WORK
from pricing.runs.day_files import files_of
from pricing.runs.due import never_priced
from pricing.runs.services import run_start
from tests.made_up import daily_rates, load, price_day
from tests.pricing.runs.week import DAYS, FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, quote

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


class Broker(list):
    """Tasks wait here until the test has a worker take them."""

    def work(self, until=lambda: False, copies=1):
        while self and not until():
            task, args = self.pop(0)
            for _ in range(copies):
                task.apply(args, throw=True)


@pytest.fixture
def broker(monkeypatch):
    sent = Broker()
    monkeypatch.setattr("mam.core.background._dispatch", lambda *task: sent.append(task))
    return sent


@pytest.fixture
def tuesday_fails(monkeypatch):
    compute = WORK[Phase.FUNDS].compute

    def broken(chunk, inputs):
        if inputs.day == TUESDAY:
            raise MemoryError
        return compute(chunk, inputs)

    with monkeypatch.context() as patch:
        patch.setitem(WORK, Phase.FUNDS, replace(WORK[Phase.FUNDS], compute=broken))
        yield patch


def start(actor, first=MONDAY, last=WEDNESDAY, **options):
    return catch_up_start(actor=actor, first=first, last=last, **options)


def days_run():
    return list(Run.objects.order_by("pk").values_list("day", flat=True))


def assert_each_follows_the_one_before():
    runs = [Run.objects.filter(day=day).latest("pk") for day in DAYS]
    assert [run.status for run in runs] == ["done"] * 3
    assert [run.inputs["previous_run"] for run in runs] == [None, runs[0].pk, runs[1].pk]


def command(*args):
    call_command("reprice", *map(str, args), stdout=(out := StringIO()))
    return out.getvalue()


def test_it_prices_only_what_is_due_and_all_that_follows_from_it(week, analyst):
    assert never_priced() == DAYS
    assert start(analyst, last=THURSDAY).outcomes == [*["priced"] * 3, "no_files"]
    assert_each_follows_the_one_before()
    with pytest.raises(Refused, match="Nothing to price"):
        start(analyst, last=THURSDAY)

    quote(TUESDAY, "1000,4")
    job = start(analyst, last=THURSDAY, without_files=True)
    assert (job.outcomes, job.succeeded) == (["fresh", *["priced"] * 3], True)
    assert_each_follows_the_one_before()
    assert never_priced() == []


def test_a_published_day_is_priced_only_if_asked(week, analyst, person, monkeypatch):
    monkeypatch.setattr("pricing.publishing.report.make_once", lambda _: None)
    out = day_publish(actor=person("member"), run=price_day(MONDAY)).run
    quote(MONDAY, "999,9")
    assert start(analyst, last=TUESDAY).outcomes == ["published", "priced"]
    assert start(analyst, last=TUESDAY, published=True).outcomes == ["priced", "fresh"]
    assert Run.objects.get(day=TUESDAY).inputs["previous_run"] == out.pk


@pytest.mark.parametrize(
    ("first", "last", "words"),
    [
        (TUESDAY, MONDAY, "ends before it starts"),
        (MONDAY, date(2125, 2, 12), "has not come yet"),
        (date(2015, 2, 10), TUESDAY, "at most a year"),
        (date(2025, 3, 1), date(2025, 3, 4), "no business day"),
        (THURSDAY, FRIDAY, "No day of this period has its files"),
    ],
)
def test_a_mistaken_period_starts_nothing(week, analyst, first, last, words):
    with pytest.raises(Refused, match=words):
        start(analyst, first, last)
    assert not CatchUp.objects.exists()


def test_only_analysts_start_stop_and_resume(week, analyst, person, broker):
    job, member = start(analyst), person("member")
    for service in (catch_up_stop, catch_up_resume):
        with pytest.raises(NotAllowed):
            service(actor=member, catch_up=job)
    with pytest.raises(NotAllowed):
        start(member)


def test_two_people_and_tasks_delivered_twice_price_each_day_once(week, analyst, person, broker):
    job, other = start(analyst), person("analyst")
    assert start(other) == job
    with pytest.raises(Refused, match="ana is pricing 2025-02-10 to 2025-02-12"):
        start(other, last=FRIDAY)
    broker.work(copies=2)
    assert days_run() == DAYS and CatchUp.objects.get().succeeded
    assert_each_follows_the_one_before()
    assert AuditEvent.objects.filter(action=catch_ups.ENDED.code).count() == 1


def test_stopping_lets_the_day_end_and_resuming_repeats_nothing(week, analyst, broker):
    job = start(analyst)
    broker.work(until=Run.objects.filter(day=TUESDAY).exists)
    for _ in range(2):
        catch_up_stop(actor=analyst, catch_up=job)
    broker.work()
    job.refresh_from_db()
    assert (job.stopped_by, job.days_left, days_run()) == (analyst, DAYS[1:], DAYS[:2])
    catch_up_resume(actor=analyst, catch_up=job)
    broker.work()
    assert days_run() == DAYS
    assert_each_follows_the_one_before()


def test_it_follows_a_run_that_replaces_its_own(week, analyst, broker):
    start(analyst)
    broker.work(until=Run.objects.filter(day=TUESDAY).exists)
    quote(TUESDAY, "1000,4")
    run_start(actor=analyst, day=TUESDAY)
    broker.work()
    assert CatchUp.objects.get().succeeded
    assert_each_follows_the_one_before()


def test_a_lost_task_is_sent_again_and_one_that_stands_still_gives_way(week, analyst, broker):
    lost = start(analyst)
    broker.clear()
    tasks.runs_sweep()
    assert broker == [(tasks.catch_up, (lost.pk,))]

    CatchUp.objects.update(stepped_at=timezone.now() - timedelta(minutes=6))
    assert catch_up_resume(actor=analyst, catch_up=lost) != lost
    broker.work()
    assert [job.succeeded for job in CatchUp.objects.order_by("pk")] == [False, True]
    assert days_run() == DAYS


def test_redis_refusing_it_is_told_and_blocks_no_other(week, analyst, monkeypatch):
    def refuse(*_):
        raise Refused(msg("Give a reason."))

    monkeypatch.setattr("mam.core.background._dispatch", refuse)
    assert start(analyst).failure == {"text": "Give a reason."}
    assert catch_ups.under_way() is None


def test_a_failed_day_ends_it_and_may_be_skipped_or_tried_again(week, analyst, tuesday_fails):
    job = start(analyst)
    assert job.failure["values"]["day"] == {"date": "2025-02-11"}
    assert (job.outcomes, days_run()) == (["priced"], DAYS[:2])
    assert catch_up_resume(actor=analyst, catch_up=job, skip=True).days == ["2025-02-12"]
    tuesday_fails.undo()
    assert catch_up_resume(actor=analyst, catch_up=job).outcomes == ["priced"] * 2
    assert_each_follows_the_one_before()


def test_the_command_prices_every_day_unless_it_catches_up(week):
    price_day(MONDAY)
    period = ("--date", MONDAY, "--until")
    assert command(*period, THURSDAY, "--catch-up").splitlines()[-2:] == [
        "Already up to date: 1.",
        "Left out for lack of files: 2025-02-13.",
    ]
    assert days_run() == DAYS
    assert len(command(*period, TUESDAY).splitlines()) == 2
    assert days_run() == DAYS + DAYS[:2]


def test_the_command_fails_with_its_day(week, tuesday_fails):
    with pytest.raises(CommandError, match=r"The run of 2025-02-11 failed.*MemoryError"):
        command("--date", MONDAY, "--until", WEDNESDAY)
    assert days_run() == DAYS[:2]


def test_a_command_that_gives_up_leaves_nothing_running_but_its_run(week, broker):
    with pytest.raises(CommandError, match="Celery worker"):
        command("--date", MONDAY, "--until", WEDNESDAY, "--patience", 0)
    broker.work()
    assert (days_run(), catch_ups.under_way()) == ([MONDAY], None)


def test_the_command_counts_many_unpriced_assets_that_nobody_holds(monkeypatch):
    terms = "\n".join(f"ZZZZ1{n};DEBENTURE;12/08/2024;12/08/2027;1000;PRE;10" for n in range(3))
    load(f"codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n{terms}")
    load(f"fundo;data;codigo;quantidade\nAlfa Fictício;{MONDAY};ZZZZ10;1")
    assert command("--date", MONDAY).count("No price: ZZZZ1") == 3
    monkeypatch.setattr(reprice, "LISTED", 1)
    output = command("--date", MONDAY)
    assert output.count("No price: ZZZZ1") == output.count("No price: ZZZZ10") == 1
    assert "held by no fund: 2 assets" in output


def test_a_day_lacks_only_the_files_that_the_book_needs(week):
    def missing(day):
        return files_of([day])[day].missing

    daily_rates(MONDAY, TUESDAY)
    daily_rates(MONDAY, TUESDAY, series="SELIC")
    assert [missing(day) for day in (WEDNESDAY, THURSDAY)] == [[], ["ANBIMA debentures"]]
    assert missing(date(2025, 2, 7)) == ["ANBIMA debentures", "Fund positions"]

    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"
        "ALFA11;DEBENTURE;12/08/2024;12/08/2027;1000;CDI;1"
    )
    # A day accrues the CDI of the day before.
    assert [missing(day) for day in DAYS] == [["CDI"], [], ["CDI"]]
    assert files_of(DAYS)[WEDNESDAY].are_enough
