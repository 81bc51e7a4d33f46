"""The house's days, through the real services. The last published day says how far it got."""

import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from datetime import date, timedelta
from time import perf_counter
from unittest.mock import patch

import django
from celery.schedules import crontab
from django.conf import settings
from django.core.management import call_command
from django.db import connection

from benchmarks.loading import put_in_force
from benchmarks.papers import SPREADS
from benchmarks.years import pages
from benchmarks.years.costs import Costs, timed
from benchmarks.years.house import House, files_of, house_of
from committee.models import AtaStatus, MeetingKind
from mam.core import background
from mam.core.models import IntegrityCheck, User
from mam.demo import clock, meetings, people
from mam.demo.credit import bank_curve
from mam.demo.files import File, import_all
from pricing.checks.selectors import open_findings
from pricing.checks.services import findings_justify
from pricing.engine.months import month_of
from pricing.models import CorrectionScan, FixSearch, Policy, Publication, Run
from pricing.policies.services import policy_draft
from pricing.publishing import report
from pricing.publishing.services import day_publish
from pricing.runs.services import run_start, run_wait


def published() -> int:
    return Publication.objects.values("day").distinct().count()


def build(scale: float, length: int) -> int:
    """Bring the installation up to `length` days. Returns how many it has, which may be more."""
    call_command("migrate", verbosity=0, skip_checks=False)
    house, done = house_of(scale), published()
    if done >= length:
        return done
    with background.inline():
        if not done:
            _set_up(house)
        start = perf_counter()
        for number, (day, made) in enumerate(_made_ahead(scale, house.days[done:length]), 1):
            costs: Costs = {}
            run = _price(house, day, made, costs)
            # A report is a file that no later day reads, and drawing it is slow.
            is_whole = _has_meeting(house, day) or done + number == length
            with nullcontext() if is_whole else patch.object(report, "make_once"):
                _publish(run, costs)
            if is_whole:
                _night(day, costs)
            left = (perf_counter() - start) / number * (length - done - number)
            _show(f"Day {done + number} of {length}, {day}, {left / 60:.0f} min left", costs)
    return length


def settle(scale: float) -> None:
    """Before any timing, do what autovacuum and the schedule would have done by now."""
    call_command("migrate", verbosity=0, skip_checks=False)
    with background.inline():
        _night(house_of(scale).days[published() - 1], {})
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


def next_day(scale: float) -> tuple[Costs, dict[str, str]]:
    """One more day, with every page opened before it is published. Also what did not open."""
    house = house_of(scale)
    day = house.days[published()]
    costs: Costs = {}
    with background.inline():
        run = _price(house, day, house.files_of(day), costs)
        with clock.at(day, 21):
            visits, unopened = pages.visit(run)
        with patch.object(report, "make_once"):
            publication = _publish(run, costs)
        with clock.at(day, 23), timed(costs, "The daily report"):
            report.make_once(publication.pk)
        _night(day, costs)
    return costs | visits, unopened


def _set_up(house: House) -> None:
    with clock.at(house.days[0], 9):
        people.add_people(house)
        import_all(people.analyst(), house.register_files())
        meetings.set_up(house)
    if not Policy.objects.filter(reason="Ensaio.").exists():
        put_in_force(people.analyst(), house)


def _made_ahead(scale: float, days: list[date]) -> Iterator[tuple[date, list[File]]]:
    """Another process writes each day's files while this one works on the day before."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), django.setup) as writer:
        coming = writer.submit(files_of, scale, days[0])
        for day, following in zip(days, [*days[1:], None], strict=True):
            made = coming.result()
            if following:
                coming = writer.submit(files_of, scale, following)
            yield day, made


def _has_meeting(house: House, day: date) -> bool:
    """On the first day of all, and then on each month's first."""
    return day == house.days[0] or house.calendar.shift(day, -1).month != day.month


def _price(house: House, day: date, made: list[File], costs: Costs) -> Run:
    analyst = people.analyst()
    with clock.at(day, 18), timed(costs, "Importing"):
        import_all(analyst, made)
    if _has_meeting(house, day):
        with clock.at(day, 19):
            _meet(month_of(day) - month_of(house.days[0]) + 1, day)
    with clock.at(day, 20), timed(costs, "The run"):
        run = run_wait(run_start(actor=analyst, day=day))
    if run.unpriced_count or run.incomplete_count:
        raise RuntimeError(f"The run of {day} left part of the book out, so its time says nothing.")
    return run


def _meet(number: int, day: date) -> None:
    """The committee moves one spread curve, and all of its members sign the ata."""

    def drafts() -> Iterator[Policy]:
        curve = bank_curve("AA", SPREADS["AA"] + (1 + number % 5) / 100)
        yield policy_draft(
            actor=people.analyst(), content=curve, reason="Revisão mensal.", effective_from=day
        )

    if meetings.hold(number, MeetingKind.ORDINARY, drafts).status != AtaStatus.SEALED:
        raise RuntimeError(f"The ata of {day} was not sealed.")


def _publish(run: Run, costs: Costs) -> Publication:
    analyst, publisher = people.analyst(), User.objects.get(username="analista2")
    with clock.at(run.day, 22):
        with timed(costs, "Deciding exceptions"):
            for kind in sorted(set(open_findings(run).values_list("kind", flat=True))):
                findings = open_findings(run).filter(kind=kind)
                findings_justify(actor=analyst, findings=findings, reason="Conferido com a fonte.")
        with timed(costs, "Publishing"):
            publication = day_publish(actor=publisher, run=run)
    if publication.held:
        raise RuntimeError(f"Funds were held on {run.day}: {publication.held[0]}")
    return publication


def _night(day: date, costs: Costs) -> None:
    """Every task that the schedule runs at a fixed hour."""
    for name, entry in settings.CELERY_BEAT_SCHEDULE.items():
        if isinstance(entry["schedule"], crontab):
            hour = min(entry["schedule"].hour)
            with clock.at(day + timedelta(1), hour), timed(costs, f"Nightly {name}"):
                background.task_named(entry["task"])()
    for model in (IntegrityCheck, CorrectionScan, FixSearch):
        if (job := model.objects.order_by("pk").last()) and job.failure:
            raise RuntimeError(f"{model.__name__} failed after {day}: {job.failure}")


def _show(where: str, costs: Costs) -> None:
    steps = (
        f"{name.lower()} {cost.seconds:.1f} s ({cost.processor:.2f} s, {cost.queries} q)"
        for name, cost in costs.items()
    )
    print(f"{where}: {', '.join(steps)}", file=sys.stderr, flush=True)
