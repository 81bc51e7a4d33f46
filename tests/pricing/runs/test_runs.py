from dataclasses import replace
from datetime import date

import pytest
from django.db import connection

from mam.core import integrity, triggers
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent
from pricing.models import Phase, Run
from pricing.runs import steps, tasks
from pricing.runs.chunks import WORK
from pricing.runs.services import run_start, run_wait
from tests.made_up import DAY, load, price_day, publish

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


@pytest.fixture
def queue(monkeypatch):
    """A broker with no worker: tasks wait here until the test runs them."""
    sent = []
    monkeypatch.setattr("mam.core.background.send", lambda task, *args: sent.append((task, args)))
    monkeypatch.setitem(WORK, Phase.ASSETS, replace(WORK[Phase.ASSETS], chunk_size=1))
    return sent


def test_only_analysts_start_a_run(person):
    with pytest.raises(NotAllowed):
        run_start(actor=person("compliance"), day=DAY)
    assert not Run.objects.exists()


def test_a_holiday_is_refused(analyst):
    with pytest.raises(Refused, match="not a business day"):
        run_start(actor=analyst, day=date(2025, 3, 4))


def test_an_empty_installation_finishes_with_nothing():
    assert (price_day().asset_count, price_day().fund_count) == (0, 0)


def test_every_task_delivered_twice_doubles_nothing(book, analyst, queue):
    run = run_start(actor=analyst, day=DAY)
    while queue:
        task, args = queue.pop()
        task(*args)
        task(*args)
    run = run_wait(run)
    assert (run.prices.count(), run.fund_values.count(), run.percent_done) == (2, 1, 100)
    assert AuditEvent.objects.filter(action=steps.FINISHED.code).count() == 1


def test_a_file_that_arrives_mid_run_is_not_seen(book, analyst, queue):
    run = run_start(actor=analyst, day=DAY)
    publish(DAY, {"FICT11": ("13", "980")})
    for task, args in queue:
        task(*args)
    assert run.prices.get(asset__code="FICT11").rate == 12


def test_starting_again_resumes_with_the_same_inputs_and_replaces_with_new_ones(
    book, analyst, queue
):
    first = run_start(actor=analyst, day=DAY)
    assert run_start(actor=analyst, day=DAY) == first
    publish(DAY, {"FICT11": ("13", "980")})
    assert run_start(actor=analyst, day=DAY) != first
    with pytest.raises(Refused, match="replaced"):
        run_wait(first)


def test_a_failure_is_recorded_and_the_run_resumes(book, monkeypatch):
    def broken(*_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setitem(WORK, Phase.FUNDS, replace(WORK[Phase.FUNDS], compute=broken))
        with pytest.raises(Refused, match="MemoryError"):
            price_day()
    assert price_day() == Run.objects.get()
    assert Run.objects.get().complete_count == 1


def test_a_chunk_that_keeps_killing_its_worker_fails_the_run(book, analyst, queue):
    run = run_start(actor=analyst, day=DAY)
    tasks.run_begin(run.pk)
    run.chunks.update(attempts=steps.MAX_ATTEMPTS)
    tasks.run_chunk(run.pk, run.chunks.first().pk)
    with pytest.raises(Refused, match="interrupted too many times"):
        run_wait(run)


def test_waiting_gives_up_when_no_worker_comes(analyst, queue):
    with pytest.raises(Refused, match="worker"):
        run_wait(run_start(actor=analyst, day=DAY), patience=0)


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("UPDATE pricing_price SET pu = '1001.12' WHERE rate = '12'", "A price of 2025-02-11"),
        ("DELETE FROM pricing_price WHERE rate = '12'", "A price of 2025-02-11"),
        ("UPDATE pricing_fundvalue SET net_assets = '1'", "A fund value of 2025-02-11"),
        ("UPDATE pricing_run SET day = '2025-02-12'", "Run 2025-02-11"),
    ],
)
def test_verify_audit_names_an_altered_result(book, statement, named):
    price_day()
    list(integrity.verify())
    connection.check_constraints()
    triggers.remove()
    with connection.cursor() as cursor:
        cursor.execute(statement)
    with pytest.raises(integrity.Altered, match=named):
        list(integrity.verify())


@pytest.mark.parametrize(
    ("table", "phase"),
    [("price", Phase.ASSETS), ("fundvalue", Phase.FUNDS), ("finding", Phase.PRICE_CHECKS)],
)
def test_rows_cannot_be_hidden_by_moving_their_chunk_out_of_its_stage(book, table, phase):
    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"
        "SEM11;DEBENTURE;12/08/2024;12/08/2027;1000;PRE;10"
    )
    price_day()
    connection.check_constraints()
    triggers.remove()
    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM pricing_{table}")
        assert cursor.rowcount
        cursor.execute("UPDATE pricing_chunk SET phase = 'plan' WHERE phase = %s", [phase.value])

    with pytest.raises(integrity.Altered, match="was altered"):
        list(integrity.verify())
