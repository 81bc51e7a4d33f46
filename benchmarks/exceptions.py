"""Count the decisions that real days ask for, and how many planted mistakes hold their funds.

It needs PostgreSQL, with a role that may create databases. The exit status is 1 if a target is
missed.
"""

import argparse
import sys
from pathlib import Path

from benchmarks import figures
from benchmarks.installation import SERVER, in_throwaway
from pricing.policies.styles import STYLE_LABELS


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.exceptions", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="the files to import")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--mistakes", type=int, default=200, help="0 only counts the decisions")
    parser.add_argument(
        "--first-day", type=int, default=0, help="more mistakes, on the day with no day before"
    )
    parser.add_argument("--days", type=int, help="only so many days from the first")
    parser.add_argument("--undecided", action="store_true", help="nobody justifies anything")
    parser.add_argument("--style", choices=STYLE_LABELS, default="pmr", help="the house style")
    parser.add_argument("--server", default=SERVER, help="default: %(default)s")
    options = parser.parse_args()
    if missing := [str(folder) for folder in options.folders if not folder.exists()]:
        parser.error(f"not found: {', '.join(missing)}")
    sample = options.seed, options.mistakes, options.first_day, options.days
    arguments = options.folders, *sample, not options.undecided
    found, details = in_throwaway(
        options.server, "benchmarks.real_days:measure", *arguments, MAM_STYLE=options.style
    )
    print(figures.table(found), details, sep="\n\n")
    return any(figure.met is False for figure in found)


if __name__ == "__main__":
    sys.exit(main())
