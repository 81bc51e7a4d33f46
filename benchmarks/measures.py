"""What is measured on the big book. Each public function needs an empty installation."""

import sys
from collections.abc import Iterator
from statistics import median
from time import perf_counter

from benchmarks import daily_run, history, pages
from benchmarks.book import DAYS, Book
from benchmarks.figures import Figure, at_least, noted, under
from benchmarks.loading import load
from mam.core.limits import MB

IMPORT_SECONDS, PREVIEW_SECONDS, PAGE_MILLISECONDS = 60, 5, 300
WORKER_MEGABYTES, SECOND_WORKER = 1536, 1.6
ADDED_BY_ESTIMATES = 0.25
_STARTED = perf_counter()


def book(names: set[str], scale: float, redis: str) -> tuple[list[Figure], float]:
    """The figures asked for, and the seconds that the daily run took."""
    imports = _loaded(scale)
    found, seconds = [], 0.0
    if names & {"run", "preview", "pages"}:
        two = _second_day(redis)
        seconds = two.seconds
    if "run" in names:
        _tell("Pricing without estimates")
        without = daily_run.timed_run(DAYS[-1], 2, redis, estimates=False)
        _tell("Pricing on one worker")
        found += _run_figures(two, daily_run.timed_run(DAYS[-1], 1, redis))
        found.append(_added_by_estimates(two, without))
    if "import" in names:
        found += imports
    if "preview" in names:
        _tell("Previewing drafts")
        for label, taken in daily_run.previews(DAYS[-1]).items():
            found.append(under(f"Impact preview: {label.lower()}", taken, PREVIEW_SECONDS, "s"))
    if "pages" in names:
        found += _page_figures(scale)
    return found, seconds


def one_run(scale: float, redis: str) -> float:
    _loaded(scale)
    return _second_day(redis).seconds


def _loaded(scale: float) -> list[Figure]:
    _tell(f"Importing the book at scale {scale:g}")
    made_up = Book(scale)
    seconds = load(made_up)
    positions = max(seconds[f"posicoes-{day}.csv"] for day in DAYS)
    return [
        under(f"Importing {made_up.positions:,} positions", positions, IMPORT_SECONDS, "s"),
        noted(f"Importing the terms of {len(made_up.codes):,} assets", seconds["ativos.csv"], "s"),
    ]


def _second_day(redis: str) -> daily_run.RunFigures:
    """The first day is priced too, since the checks compare each price with the day before."""
    _tell("Pricing both days on two workers")
    _, figures = (daily_run.timed_run(day, 2, redis) for day in DAYS)
    if figures.run.unpriced_count or figures.run.incomplete_count:
        raise RuntimeError("The run left part of the book out, so its time says nothing.")
    return figures


def _run_figures(two: daily_run.RunFigures, one: daily_run.RunFigures) -> list[Figure]:
    phases = ", ".join(f"{phase} {seconds:.1f}" for phase, seconds in two.phases.items())
    peak, gain = (
        max(one.peak_megabytes, two.peak_megabytes),
        one.pricing_seconds / two.pricing_seconds,
    )
    return [
        Figure("The run's phases, in seconds", phases.replace("_", " ")),
        under("Memory per worker", peak, WORKER_MEGABYTES, "MB"),
        at_least("Two workers against one, up to the last price", gain, SECOND_WORKER),
    ]


def _added_by_estimates(whole: daily_run.RunFigures, without: daily_run.RunFigures) -> Figure:
    if without.run.prices.exclude(estimate=None).exists():
        raise RuntimeError("The run without estimates has some, so its time says nothing.")
    added = whole.seconds / without.seconds - 1
    return Figure(
        "What estimates add to the run",
        f"{added:.0%}, from {without.seconds:.1f} s",
        f"at most {ADDED_BY_ESTIMATES:.0%}",
        added <= ADDED_BY_ESTIMATES,
    )


def _page_figures(scale: float) -> Iterator[Figure]:
    _tell("Publishing the first day")
    publication = history.publish_first_day()
    sizes = history.bytes_a_day(publication)
    _tell("Copying it to earlier days")
    history.copy_back(publication)
    _tell("Visiting the pages")
    # Under a hundredth of the book, it is only a trial of the command.
    think = pages.THINK_SECONDS if scale >= 0.01 else 0
    visits = pages.visit(think)
    times = [seconds * 1000 for visit in visits for seconds in visit.seconds]
    measure = f"Pages and API, {pages.USERS} users, {think} s pauses, 95% of {len(times)} requests"
    yield under(measure, pages.percentile_95(times), PAGE_MILLISECONDS, "ms")
    for name, seconds, first, queries in visits:
        counts = " to ".join(map(str, sorted({min(queries), max(queries)})))
        spread = f"median {median(seconds) * 1000:.0f} ms, slowest {max(seconds) * 1000:.0f} ms"
        yield Figure(name, f"{spread}, first ever {first * 1000:,.0f} ms, {counts} queries")
    files = sizes.pop("files")
    yield noted("Storage for a day: database", sum(sizes.values()) / MB, "MB")
    for name, label in (("Position", "positions"), ("Price", "prices")):
        yield noted(f"Of which {label}", sizes[name] / MB, "MB")
    yield noted("Storage for a day: imported files", files / MB, "MB")


def _tell(doing: str) -> None:
    print(f"{perf_counter() - _STARTED:4.0f} s  {doing}", file=sys.stderr, flush=True)
