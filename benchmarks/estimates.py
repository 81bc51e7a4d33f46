"""How near estimates come to ANBIMA's rates for debentures that were taken out of its files.

`python -m benchmarks.estimates FOLDER`, where the folder has `indices`, `2025-02-11` and
`2026-quarter`. Each measurement uses a SQLite database of its own.
"""

import argparse
import sys
from datetime import date
from pathlib import Path

from benchmarks import figures
from benchmarks.installation import in_scratch

# The method was chosen on days up to 2026-04-10. These are all of the quarter's later ones.
DAYS = [date(2026, 4, day) for day in (13, 14, 15, 16, 17, 20, 22, 23, 24, 27, 28, 29, 30)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.estimates", description=__doc__)
    parser.add_argument("folder", type=Path, help="the real files")
    parser.add_argument("--day", type=date.fromisoformat, action="append", help="of the quarter")
    parser.add_argument("--seed", type=int, default=3, help="it deals the papers into fifths")
    parser.add_argument("--fifths", type=int, choices=range(1, 6), default=5, help="how many")
    options = parser.parse_args()
    how = options.folder.resolve(), options.seed, options.fifths
    found = in_scratch("benchmarks.estimate_trials:quarter", *how, options.day or DAYS)
    found += in_scratch("benchmarks.estimate_trials:another_year", *how)
    print(figures.table(found))
    return any(figure.met is False for figure in found)


if __name__ == "__main__":
    sys.exit(main())
