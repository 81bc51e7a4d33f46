"""How near calibrated spread curves come to spreads that they were not shown.

`python -m benchmarks.curves FOLDER`, where the folder has `indices`, `2025-02-11` and
`2026-quarter`. Each measurement uses a SQLite database of its own.
"""

import argparse
import sys
from pathlib import Path

from benchmarks import figures
from benchmarks.installation import in_scratch

NAMES = ("debentures", "banks", "speed")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.curves", description=__doc__)
    parser.add_argument("folder", type=Path, help="the real files")
    parser.add_argument("--only", choices=NAMES, action="append")
    parser.add_argument("--scale", type=float, default=1.0, help="a fraction of the big book")
    options, found = parser.parse_args(), []
    names, folder = options.only or NAMES, options.folder.resolve()
    if "debentures" in names:
        found += in_scratch("benchmarks.curve_trials:one_day", folder)
        found += in_scratch("benchmarks.curve_trials:quarter", folder)
    if "banks" in names:
        found += in_scratch("benchmarks.simulated_banks:measure")
    if "speed" in names:
        found += in_scratch("benchmarks.curve_trials:speed", options.scale)
    print(figures.table(found))
    return any(figure.met is False for figure in found)


if __name__ == "__main__":
    sys.exit(main())
