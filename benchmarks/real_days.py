"""Closing real days one after another, and trying mistakes in them.

Django must be set up before this is imported. Each day is priced once without mistakes. Each
mistake is then imported and priced in a transaction that is rolled back.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from io import StringIO
from pathlib import Path
from random import Random
from statistics import median
from typing import NamedTuple

from django.core.management import call_command
from django.db import transaction

from benchmarks.figures import Figure
from benchmarks.mistakes import KINDS, Kind, NoPlace, Scene
from mam.core.batches import CURRENT
from mam.core.models import User
from mam.core.reading import BadFile
from marketdata.models import IndexValue, PublishedPrice
from pricing.checks.review import review_of
from pricing.checks.services import findings_justify
from pricing.models import NO_PRICE, Run
from pricing.runs import steps
from pricing.runs.services import run_open

MOST_DECISIONS, LEAST_HELD = 10, 0.98
BASIS_POINT = Decimal("0.0001")
REFUSED, HARMLESS, STOPPED, HELD, MISSED = "refused", "harmless", "stopped", "held", "missed"
_TRIES = 10


class Trial(NamedTuple):
    kind: Kind
    day: date
    what: str
    outcome: str
    # In bp: the largest move of a fund that was not held, or else of any.
    moved: Decimal = Decimal(0)


def measure(
    folders: list[Path], seed: int, mistakes: int, first_day: int, limit: int | None, decides: bool
) -> tuple[list[Figure], str]:
    call_command("migrate", verbosity=0)
    call_command("import_files", *folders, stdout=StringIO())
    published = CURRENT.filter(PublishedPrice.objects.all()).order_by("day")
    days = list(published.values_list("day", flat=True).distinct())[:limit]
    random = Random(seed)
    plans = plan(days, mistakes, random), plan(days[:1], first_day, random)
    counts, trials, complete = [], ([], []), 0
    for day in days:
        run = price(day)
        complete += run.fund_count > 0 and not run.incomplete_count
        counts.append(len(new_decisions(run, decides)))
        for planned, done in zip(plans, trials, strict=True):
            done += [attempt(kind, run, Random(dice)) for kind, dice in planned[day]]
        if decides:
            decide(run)
        print(day, counts[-1], file=sys.stderr)
    usual = median(counts)
    found = [
        Figure(
            "Days on which every fund is complete",
            f"{complete} of {len(days)}",
            "all",
            complete == len(days),
        ),
        Figure(
            f"New decisions a day that hold a fund, median of {len(days)} days",
            f"{usual:g}",
            f"at most {MOST_DECISIONS}",
            usual <= MOST_DECISIONS,
        ),
        Figure("The same, on the first day", str(counts[0])),
        Figure("The same, on the worst later day", str(max(counts[1:], default=0))),
        *_held("Mistakes", trials[0], LEAST_HELD),
        *_held("On the first day, mistakes", trials[1], None),
    ]
    return found, "\n\n".join(_details(done) for done in trials if done)


def price(day: date) -> Run:
    """In this process and at once: a task would wait for a commit."""
    run = run_open(actor=User.objects.system(), day=day)
    ready = steps.begin(run.pk)
    while ready:
        ready += steps.work(run.pk, ready.pop(0))
    run.refresh_from_db()
    return run


def new_decisions(run: Run, decides: bool) -> set[str]:
    """The causes that hold a fund. Where each day is closed, one that has grown counts again."""
    review = review_of(run)
    since = review.since()
    return {
        one.group
        for one in review.sightings
        if one.holds and (since[one.pk] == run.day or (decides and one.kind != NO_PRICE))
    }


def decide(run: Run) -> None:
    """Justify each cause that holds a fund, as the day's analyst would."""
    sightings = [one for one in review_of(run).sightings if one.kind != NO_PRICE]
    for group in sorted({one.group for one in sightings if one.holds}):
        ids = [one.pk for one in sightings if one.group == group and one.is_open]
        findings = run.findings.filter(pk__in=ids)
        findings_justify(actor=User.objects.system(), findings=findings, reason="Ensaio.")


def plan(days: Sequence[date], count: int, random: Random) -> dict[date, list[tuple[Kind, float]]]:
    """By day, kinds of mistake with their own seeds. Each place in the inputs gets as many."""
    releases = defaultdict(set)
    for series, day in IndexValue.objects.filter(released__in=days).values_list(
        "series", "released"
    ):
        releases[series].add(day)
    places = defaultdict(list)
    for kind in KINDS:
        if not kind.released or releases[kind.released]:
            places[kind.place].append(kind)
    for kinds in places.values():
        random.shuffle(kinds)
    planned = defaultdict(list)
    for number in range(count):
        turn, place = divmod(number, len(places))
        kinds = list(places.values())[place]
        kind = kinds[turn % len(kinds)]
        day = random.choice(sorted(releases[kind.released]) if kind.released else days)
        planned[day].append((kind, random.random()))
    return planned


def attempt(kind: Kind, clean: Run, random: Random) -> Trial:
    scene = Scene(clean, random)
    review = review_of(clean)
    before = {
        (one.kind, one.asset_id, one.fund_id, one.group, one.event_day): one
        for one in review.sightings
    }
    right = dict(clean.fund_values.values_list("fund", "net_assets"))
    for _ in range(_TRIES):
        with transaction.atomic():
            try:
                what = kind.plant(scene)
                return _judged(Trial(kind, clean.day, what, ""), price(clean.day), right, before)
            except NoPlace:
                continue
            except BadFile as refusal:
                return Trial(kind, clean.day, str(refusal), REFUSED)
            finally:
                transaction.set_rollback(True)
    return Trial(kind, clean.day, "the day has no place for it", HARMLESS)


def _judged(trial: Trial, run: Run, right: dict, before: dict) -> Trial:
    """Held only if every fund that moved is held by an exception that the mistake caused."""
    held = set()
    for one in review_of(run).sightings:
        old = before.get((one.kind, one.asset_id, one.fund_id, one.group, one.event_day))
        held |= {
            pk
            for pk in one.holds
            if old is None or (pk not in old.holds and old.effects.get(pk) != one.effects.get(pk))
        }
    values = {pk: v for pk, v in run.fund_values.values_list("fund", "net_assets") if right.get(pk)}
    moves = {pk: abs(v / right[pk] - 1) / BASIS_POINT for pk, v in values.items() if v is not None}
    moved = {pk: move for pk, move in moves.items() if move > 1}
    if missed := [move for pk, move in moved.items() if pk not in held]:
        return trial._replace(outcome=MISSED, moved=max(missed))
    outcome = HELD if moved else STOPPED if len(moves) < len(values) else HARMLESS
    return trial._replace(outcome=outcome, moved=max(moves.values(), default=Decimal(0)))


def _held(label: str, trials: list[Trial], target: float | None) -> list[Figure]:
    counts = Counter(trial.outcome for trial in trials)
    if not (moving := counts[HELD] + counts[MISSED]):
        return []
    share = counts[HELD] / moving
    return [
        Figure(
            f"{label} that move a fund by over 1 bp and hold it",
            f"{counts[HELD]} of {moving} ({share:.1%})",
            f"at least {target:.0%}" if target else "",
            share >= target if target else None,
        ),
        Figure(
            f"The rest of the {len(trials)}",
            f"{counts[REFUSED]} refused on import, {counts[STOPPED]} left a fund with no value, "
            f"{counts[HARMLESS]} moved none by 1 bp",
        ),
    ]


def _details(trials: list[Trial]) -> str:
    outcomes = (HELD, MISSED, REFUSED, STOPPED, HARMLESS)
    counts = Counter((trial.kind.place, trial.outcome) for trial in trials)
    lines = [f"| In | {' | '.join(outcomes)} |", "|---" * (len(outcomes) + 1) + "|"]
    for place in dict.fromkeys(kind.place for kind in KINDS):
        lines.append(f"| {place} | {' | '.join(str(counts[place, one]) for one in outcomes)} |")
    lines += [
        f"Missed: {one.day}, {one.kind.place}, {one.kind.name}, {one.moved:.1f} bp. {one.what}"
        for one in trials
        if one.outcome == MISSED
    ]
    return "\n".join(lines)
