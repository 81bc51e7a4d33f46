"""Things break at a known point: the victim waits for a database lock that the test holds.

The tests share one installation, and each leaves it fit for the next.
"""

import hashlib
import json
import os
import signal
from contextlib import ExitStack
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest
from celery import Celery

from tests.made_up import DAY
from tests.system.clicks import secrets_from_one_form
from tests.system.conftest import log_in, python
from tests.system.seed import PASSWORD
from tests.system.servers import holding, query, wait_for_blocked, wait_until

pytestmark = [pytest.mark.services, pytest.mark.long]

REPRICE = ("reprice", "--date", str(DAY))
# Written after every price is stored, and before the checks.
MID_RUN = "pricing_fundvalue"
RESULTS = (
    "SELECT asset_id, pu::text, source FROM pricing_price WHERE run_id = %s ORDER BY 1",
    "SELECT fund_id, net_assets::text FROM pricing_fundvalue WHERE run_id = %s ORDER BY 1",
    "SELECT fingerprint FROM pricing_finding WHERE run_id = %s ORDER BY 1",
    "SELECT phase, digest FROM pricing_chunk WHERE run_id = %s ORDER BY id",
)


@pytest.fixture(scope="module")
def book(new_services_site, seeded):
    site = new_services_site()
    site.run("restore", seeded.folder / "backup.zip")
    site.clean = results(site, last_run(site))
    assert [len(rows) for rows in site.clean[:2]] == [2, 2]
    return site


@pytest.fixture(scope="module")
def start_worker(book):
    """Returns the worker that is up, starting one if the last was killed."""
    started = []
    with ExitStack() as stack:

        def start():
            if not (started and started[-1].is_alive):
                started.append(stack.enter_context(book.worker()))
            return started[-1]

        yield start


@pytest.fixture
def worker(start_worker):
    return start_worker()


@pytest.fixture
def new_run(book):
    """The id that the test's one run will have."""
    unfinished = one(book, "SELECT min(id) FROM pricing_run WHERE status <> 'done'")
    assert not unfinished, "an earlier test left its run unfinished"
    # Not the last id plus one: a crash makes PostgreSQL skip some.
    return one(book, "SELECT nextval('pricing_run_id_seq') + 1")


def one(site, sql, *values):
    return query(site.database, sql, *values)[0][0]


def last_run(site):
    return one(site, "SELECT max(id) FROM pricing_run")


def status(site, run):
    return one(site, "SELECT status FROM pricing_run WHERE id = %s", run)


def results(site, run):
    return [query(site.database, sql, run) for sql in RESULTS]


def send(site, task, *args):
    with Celery(broker=site.variables["REDIS_URL"], set_as_current=False) as app:
        app.send_task(task, args, queue=site.variables["MAM_QUEUE"])


def assert_ended_like_the_clean_run(site, run):
    assert (last_run(site), status(site, run)) == (run, "done")
    assert results(site, run) == site.clean
    ends = "SELECT count(*) FROM audit_event WHERE action = 'pricing.run.finished'"
    assert one(site, f"{ends} AND subject_id = %s", str(run)) == 1
    site.run("verify_audit")


def test_a_task_delivered_twice_at_once_and_again_later(book, worker, new_run):
    with ExitStack() as stack:
        with holding(book.database, MID_RUN):
            command = stack.enter_context(book.start(*REPRICE))
            wait_for_blocked(book.database, 1, command, worker)
            unfinished = "SELECT min(id) FROM pricing_chunk WHERE run_id = %s AND done_at IS NULL"
            chunk = one(book, unfinished, new_run)
            send(book, "pricing.tasks.run_chunk", new_run, chunk)
            wait_for_blocked(book.database, 2, command, worker)
        assert command.wait() == 0
    since = len(worker.output)
    send(book, "pricing.tasks.run_begin", new_run)
    send(book, "pricing.tasks.run_chunk", new_run, chunk)
    wait_until(lambda: worker.output[since:].count("succeeded") >= 2, worker)

    assert_ended_like_the_clean_run(book, new_run)


def test_two_runs_of_one_day_become_one(book, worker, new_run):
    resumed = "SELECT count(*) FROM audit_event WHERE action = 'pricing.run.resumed'"
    before = one(book, resumed)
    with ExitStack() as stack:
        with holding(book.database, MID_RUN):
            with holding(book.database, lock=f"run:{DAY}"):
                both = [stack.enter_context(book.start(*REPRICE)) for _ in range(2)]
                wait_for_blocked(book.database, 2, *both)
            wait_until(lambda: one(book, resumed) > before, *both)
        assert [command.wait() for command in both] == [0, 0]

    assert_ended_like_the_clean_run(book, new_run)


def test_a_worker_replaces_a_process_killed_mid_run(book, worker, new_run):
    with ExitStack() as stack:
        with holding(book.database, MID_RUN):
            command = stack.enter_context(book.start(*REPRICE))
            wait_for_blocked(book.database, 1, command, worker)
            for pid in worker.children:
                os.kill(pid, signal.SIGKILL)
        assert command.wait() == 0, command.output

    assert one(book, "SELECT max(attempts) FROM pricing_chunk WHERE run_id = %s", new_run) > 1
    assert_ended_like_the_clean_run(book, new_run)


def test_a_chunk_that_keeps_killing_its_worker_is_given_up(book, worker, new_run):
    with ExitStack() as stack, holding(book.database, MID_RUN):
        command = stack.enter_context(book.start(*REPRICE))
        for tries in (1, 2, 3):
            # The database goes on waiting for each dead process too.
            wait_for_blocked(book.database, tries, command, worker)
            for pid in worker.children:
                os.kill(pid, signal.SIGKILL)
        assert command.wait() == 1
    assert "Part 1 of 1 of the step “Valuing the funds”" in command.output
    assert "died 3 times" in command.output and status(book, new_run) == "failed"

    book.run(*REPRICE)

    assert (status(book, new_run), results(book, new_run)) == ("done", book.clean)


def test_redis_restarts_mid_run(book, worker, new_run, redis_server):
    with ExitStack() as stack:
        with holding(book.database, MID_RUN):
            command = stack.enter_context(book.start(*REPRICE))
            wait_for_blocked(book.database, 1, command, worker)
            redis_server.stop()
            stack.callback(redis_server.start)
        assert command.wait() == 1
    assert "Redis did not take the task" in command.output
    assert status(book, new_run) == "failed"

    with book.start(*REPRICE) as command:
        wait_until(lambda: not command.is_alive, worker)

    assert_ended_like_the_clean_run(book, new_run)


def health(address):
    try:
        response = build_opener(ProxyHandler({})).open(f"{address}health/")
    except HTTPError as error:
        response = error
    with response:
        return response.status, json.load(response)["checks"]


def test_postgresql_crashes_mid_run(book, worker, new_run, postgres):
    with book.serving("serve", "--processes=1") as address:
        with ExitStack() as stack, holding(book.database, MID_RUN):
            command = stack.enter_context(book.start(*REPRICE))
            wait_for_blocked(book.database, 1, command, worker)
            postgres.stop()
            stack.callback(postgres.start)
            assert command.wait() == 1
            code, states = health(address)
        assert "The database failed" in command.output and "Traceback" not in command.output
        assert (code, states["database"], states["storage"]) == (503, "failed", "ok")

        # Nobody asks for it: the worker goes on, and the server recovers.
        wait_until(lambda: status(book, new_run) == "done", worker)
        wait_until(lambda: health(address)[0] == 200, book.server)
        assert health(address)[1]["workers"] == "ok"

    assert_ended_like_the_clean_run(book, new_run)


def test_a_form_reaches_two_processes_at_once(book):
    with book.serving("serve", "--processes=2") as address:
        visitor, _home = log_in(address, "ana", PASSWORD)
        assert len(secrets_from_one_form(visitor, address)) == 1
    assert query(book.database, "SELECT count(*) FROM core_token") == [(1,)]


def test_a_worker_is_killed_mid_run(book, worker, start_worker, new_run):
    with holding(book.database, MID_RUN), book.start(*REPRICE) as command:
        wait_for_blocked(book.database, 1, command, worker)
        worker.kill()
    assert status(book, new_run) == "running"
    assert results(book, new_run)[:2] == [book.clean[0], []]

    start_worker()
    book.run(*REPRICE)

    assert_ended_like_the_clean_run(book, new_run)


def test_a_worker_is_killed_while_it_seals_an_ata_and_a_report(book, worker, start_worker):
    tasks = ("committee.tasks.atas.atas_resume", "pricing.publishing.tasks.reports_catch_up")
    counts = """SELECT (SELECT count(*) FROM committee_ata WHERE status <> 'sealed'),
        (SELECT count(*) FROM pricing_dailyreport WHERE file_id IS NULL),
        (SELECT count(*) FROM committee_signature), (SELECT count(*) FROM core_storedfile)"""
    [(atas, reports, signatures, files)] = before = query(book.database, counts)
    assert atas == 1 and reports >= 1

    # The log is written last, when the sealed PDFs are already in the storage.
    with holding(book.database, lock="audit"):
        for task in tasks:
            send(book, task)
        wait_for_blocked(book.database, 2, worker)
        worker.kill()
    assert query(book.database, counts) == before
    book.run("verify_audit")

    again = start_worker()
    for task in tasks:
        send(book, task)
    wait_until(lambda: again.output.count("succeeded") >= 2, again)

    assert query(book.database, counts) == [(0, 0, signatures + 1, files + 1 + reports)]
    book.run("verify_audit")


def test_two_people_publish_one_day_at_once(book):
    publish = "from tests.system import seed; seed.publish_day({!r})"
    with ExitStack() as stack:
        with holding(book.database, lock="policies"):
            commands = (python(publish.format(name)) for name in ("marta", "mauro"))
            both = [stack.enter_context(book.start(*command)) for command in commands]
            wait_for_blocked(book.database, 2, *both)
        outcomes = sorted((command.wait(), command.output) for command in both)

    assert [code for code, _ in outcomes] == [0, 1] and outcomes[1][1].startswith("Refused")
    assert one(book, "SELECT count(*) FROM pricing_publication WHERE day = %s", DAY) == 1
    assert one(book, "SELECT count(*) FROM pricing_publishedfund WHERE day = %s", DAY) == 2
    book.run("verify_audit")


def test_a_period_goes_on_when_its_workers_process_is_killed(book, worker):
    start = (
        "from datetime import date; from mam.core.models import User;"
        "from pricing.runs.catch_ups import catch_up_start;"
        "catch_up_start(actor=User.objects.get(username='ana'), without_files=True,"
        "first=date(2025, 2, 12), last=date(2025, 2, 14))"
    )
    with holding(book.database, MID_RUN):
        book.run(*python(start))
        wait_for_blocked(book.database, 1, worker)
        for pid in worker.children:
            os.kill(pid, signal.SIGKILL)
    wait_until(lambda: one(book, "SELECT finished_at FROM pricing_catchup"), worker)

    assert one(book, "SELECT outcomes FROM pricing_catchup") == ["priced"] * 3
    chain = "SELECT id, (inputs->>'previous_run')::int FROM pricing_run WHERE day > %s ORDER BY day"
    ids, before = zip(*query(book.database, chain, DAY), strict=True)
    assert len(ids) == 3 and before[1:] == ids[:2]


def test_an_import_cannot_store_its_file_and_is_then_killed(book):
    def candidates():
        for number in range(100):
            data = f"fundo;data;codigo;quantidade\nAlfa Fictício;12/02/2025;ALFA11;1{number}\n"
            yield data, book.data / "files" / hashlib.sha256(data.encode()).hexdigest()[:2]

    data, shelf = next(pair for pair in candidates() if not pair[1].exists())
    (file := book.folder / "posicoes.csv").write_text(data, "utf-8")
    tables = ("core_batch", "core_storedfile", "instruments_position", "audit_event")

    def counts():
        return [one(book, f"SELECT count(*) FROM {table}") for table in tables]

    before = counts()

    shelf.touch()
    assert "could not be stored" in book.run("import_files", file, status=1).stderr
    shelf.unlink()
    assert counts() == before

    with holding(book.database, lock="audit"), book.start("import_files", file) as command:
        wait_for_blocked(book.database, 1, command)
    assert counts() == before
    # As if it had died in the middle of writing.
    [left] = shelf.iterdir()
    left.write_text(data[:10])

    book.run("import_files", file)

    assert counts() == [count + 1 for count in before]
    book.run("verify_audit")
