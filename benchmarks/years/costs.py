"""What a piece of work took, and the rows that compare two installations."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import median
from time import perf_counter, process_time
from typing import Any, NamedTuple

from django.db import connection

from benchmarks.figures import Figure

GROWTH = 1.3


class Cost(NamedTuple):
    seconds: float
    # Of MaM's process, without the database's.
    processor: float
    queries: int


Costs = dict[str, Cost]


@contextmanager
def timed(costs: Costs, name: str) -> Iterator[None]:
    queries = 0

    def counted(execute: Callable[..., Any], *arguments: Any) -> Any:
        nonlocal queries
        queries += 1
        return execute(*arguments)

    start, used = perf_counter(), process_time()
    with connection.execute_wrapper(counted):
        yield
    costs[name] = Cost(perf_counter() - start, process_time() - used, queries)


def compared(early: list[Costs], late: list[Costs]) -> Iterator[Figure]:
    """A row for all that either side did, from the medians of the rounds."""
    for name in dict.fromkeys(name for costs in late + early for name in costs):
        before, after = _median(early, name), _median(late, name)
        if before and after:
            ratio = after.seconds / before.seconds
            value = (
                f"{ratio:.2f} times: {before.seconds * 1000:,.0f} to {after.seconds * 1000:,.0f} ms"
                f" (processor {before.processor * 1000:,.0f} to {after.processor * 1000:,.0f},"
                f" queries {before.queries:,} to {after.queries:,})"
            )
            yield Figure(name, value, f"at most {GROWTH} times", ratio <= GROWTH)
        elif only := before or after:
            side = "early" if before else "late"
            yield Figure(name, f"{only.seconds * 1000:,.0f} ms, on the {side} side only")


def _median(rounds: list[Costs], name: str) -> Cost | None:
    if not (found := [costs[name] for costs in rounds if name in costs]):
        return None
    seconds, processor, queries = map(median, zip(*found, strict=True))
    return Cost(seconds, processor, round(queries))
