"""How many of ANBIMA's PUs our terms give as registered, and after three days' fixes.

    python -m benchmarks.fixes PATH... --dates D [D ...]

The paths are imported into a throwaway database on PostgreSQL. For each date, the search reads that
day and the two before it. Its fixes are written as templates and imported, the PUs of three weeks
later are compared, and the import is voided. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from datetime import date
from pathlib import Path

from benchmarks import figures
from benchmarks.installation import SERVER, in_throwaway


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fixes", description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="indices, curves, register and ANBIMA")
    parser.add_argument("--dates", nargs="+", type=date.fromisoformat, required=True)
    parser.add_argument("--decoys", type=int, default=200, help="default: %(default)s")
    parser.add_argument("--server", default=SERVER, help="default: %(default)s")
    options = parser.parse_args()
    text, met = in_throwaway(
        options.server,
        "benchmarks.fixes_trial:measure",
        options.paths,
        options.dates,
        options.decoys,
    )
    print(f"{text}\n\nOn {figures.hardware(options.server)}.")
    return not met


if __name__ == "__main__":
    sys.exit(main())
