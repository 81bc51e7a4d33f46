"""Importing ten of ANBIMA's workbooks, against the time that python-calamine takes to read them.

    python -m benchmarks.imports FOLDER

FOLDER has the workbooks in `anbima`, zipped or not, and SND's register in `register`. They go into
throwaway installations on SQLite and PostgreSQL. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

from benchmarks import figures
from benchmarks.installation import SERVER, in_scratch, in_throwaway

WORKBOOKS = 10
MOST_TIMES = 60


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.imports", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=["sqlite", "postgresql"])
    parser.add_argument("--server", default=SERVER, help="default: %(default)s")
    options = parser.parse_args()
    workbooks = sorted(options.folder.glob("anbima/d*"))[:WORKBOOKS]
    register = sorted(options.folder.glob("register/*"))
    if len(workbooks) < WORKBOOKS or not register:
        parser.error(f"The folder needs {WORKBOOKS} workbooks in anbima, and files in register.")
    rows = []
    for database, run in (
        ("SQLite", in_scratch),
        ("PostgreSQL", partial(in_throwaway, options.server)),
    ):
        if options.only not in (None, database.lower()):
            continue
        for state, earlier in ("empty", []), ("with the register", register):
            bare, elapsed, processor = run("benchmarks.imports_trial:measure", workbooks, earlier)
            name = f"{database}, {state}"
            times = f"{elapsed:.2f} s ({processor:.2f} s of processor) against {bare * 1000:.0f} ms"
            rows.append(figures.at_most(f"{name}: {times}", elapsed / bare, MOST_TIMES))
    print(figures.table(rows))
    return not all(row.met for row in rows)


if __name__ == "__main__":
    sys.exit(main())
