"""Measure MaM on a large administrator's book, and print the figures beside their targets.

It needs PostgreSQL, with a role that may create databases, and Redis. The exit status is 1 if a
target is missed at full size.
"""

import argparse
import sys
from time import perf_counter

from benchmarks import engine, figures
from benchmarks.figures import Figure, at_least, noted, under
from benchmarks.installation import SERVER, in_throwaway

NAMES = ("engine", "import", "run", "preview", "pages", "receivables")
_ON_THE_BOOK = {"import", "run", "preview", "pages"}
# The book may take this many times as long as a tenth of it.
_GROWTH = 12


def measure(names: set[str], scale: float, server: str, redis: str) -> list[Figure]:
    found = []
    if names & {"engine", "run"}:
        comparison = engine.compare(max(100, round(engine.BOOK_SIZE * scale)))
        found += _engine_figures(comparison)
    if names & _ON_THE_BOOK:
        own, seconds = in_throwaway(server, "benchmarks.measures:book", names, scale, redis)
        if "run" in names:
            tenth = in_throwaway(server, "benchmarks.measures:one_run", scale / 10, redis)
            limit, growth = comparison.quantlib_book_seconds, seconds / tenth
            found += [
                under("Daily run on two workers, against QuantLib's time", seconds, limit, "s"),
                Figure(
                    "The book against a tenth of it",
                    f"{growth:.1f} times the time",
                    f"at most {_GROWTH} times",
                    growth <= _GROWTH,
                ),
            ]
        found += own
    if "receivables" in names:
        found += in_throwaway(server, "benchmarks.receivables:measure", scale)
    return found


def _engine_figures(comparison: engine.Comparison) -> list[Figure]:
    if comparison.largest_gap > engine.TOLERANCE:
        raise RuntimeError(f"A PU differs from QuantLib's by {comparison.largest_gap}.")
    return [
        at_least(
            "Engine against QuantLib, schedules built", comparison.built_ratio, engine.BUILT_TARGET
        ),
        at_least("The same, building them", comparison.building_ratio, engine.BUILDING_TARGET),
        noted("QuantLib, to build and price 100,000 bonds", comparison.quantlib_book_seconds, "s"),
    ]


def _names(text: str) -> set[str]:
    if unknown := set(text.split(",")) - set(NAMES):
        raise argparse.ArgumentTypeError(f"unknown: {', '.join(sorted(unknown))}")
    return set(text.split(","))


def _scale(text: str) -> float:
    if not 0 < float(text) <= 10:
        raise argparse.ArgumentTypeError("give a number above 0, up to 10")
    return float(text)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--scale", type=_scale, default=1.0, help="a fraction of the book")
    parser.add_argument("--only", type=_names, default=set(NAMES), help=",".join(NAMES))
    parser.add_argument("--server", default=SERVER, help="default: %(default)s")
    parser.add_argument("--redis", default="redis://127.0.0.1:6379/0", help="default: %(default)s")
    options, start = parser.parse_args(), perf_counter()
    machine = figures.hardware(options.server)
    found = measure(options.only, options.scale, options.server, options.redis)
    if options.scale != 1:
        # The targets are for the whole book.
        found = [figure._replace(met=None) for figure in found]
    print(figures.table(found))
    print(f"\nScale {options.scale:g}, in {perf_counter() - start:.0f} s, on {machine}.")
    return any(figure.met is False for figure in found)


if __name__ == "__main__":
    sys.exit(main())
