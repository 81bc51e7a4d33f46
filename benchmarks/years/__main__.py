"""Build five years of a mid-sized house, compare its end with its twentieth day, and restore it.

It needs PostgreSQL, with a role that may create databases. The exit status is 1 if a page fails, or
if a target is missed at full size.
"""

import argparse
import re
import sys
import uuid
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter

from benchmarks import figures
from benchmarks.figures import Figure
from benchmarks.installation import SERVER
from benchmarks.years import DAYS, EARLY_DAYS, MOST_ROUNDS
from benchmarks.years.costs import Costs, compared
from benchmarks.years.sites import Site

STEPS = ("build", "compare", "restore")
_DAYS, _RECOVERY = "benchmarks.years.days", "benchmarks.years.recovery"


def build(site: Site, scale: float, days: int) -> int:
    """Go on from where the site stopped. Returns how many days it has."""
    note = site.folder / "scale.txt"
    if not site.exists():
        site.beside("early").remove()
        site.remove()
        site.create()
        note.write_text(str(scale))
    if not note.exists():
        sys.exit(f"The database {site.database} has no folder at {site.folder}. Give its --folder.")
    if float(note.read_text()) != scale:
        sys.exit(f"That history was built with --scale {note.read_text()}.")
    if not site.beside("early").exists():
        if (built := site.call(f"{_DAYS}:build", scale, min(days, EARLY_DAYS))) > EARLY_DAYS:
            sys.exit(f"The copy of day {EARLY_DAYS} is gone. Start again under another name.")
        if built < EARLY_DAYS:
            return int(built)
        site.copy_to(site.beside("early"))
    return int(site.call(f"{_DAYS}:build", scale, days))


def compare(site: Site, scale: float, rounds: int) -> tuple[list[Figure], dict[str, str]]:
    """Both sides live a few more days, in turns, on copies: what is kept stays as it was."""
    costs: dict[str, list[Costs]] = defaultdict(list)
    unopened: dict[str, str] = {}
    with ExitStack() as stack:
        calls = {}
        for side, original in (("early", site.beside("early")), ("late", site)):
            _tell(f"Copying the {side} side")
            copy = site.beside(f"{side}_copy")
            stack.callback(copy.remove)
            original.copy_to(copy)
            calls[side] = stack.enter_context(copy.process())
            calls[side](f"{_DAYS}:settle", scale)
        for number in range(rounds):
            for side in sorted(calls, reverse=bool(number % 2)):
                _tell(f"Round {number + 1} of {rounds}, the {side} side")
                taken, missed = calls[side](f"{_DAYS}:next_day", scale)
                costs[side].append(taken)
                unopened |= {n: why for n, why in missed.items() if not _fails(unopened.get(n, ""))}
    return list(compared(costs["early"], costs["late"])), unopened


def restore(site: Site) -> list[Figure]:
    with ExitStack() as stack:
        source, empty = site.beside("backed_up"), site.beside("restored")
        for one in (source, empty):
            stack.callback(one.remove)
        # A backup leaves an audit record, which would be out of order in a history that goes on.
        site.copy_to(source)
        archive = site.folder.with_suffix(".zip")
        archive.unlink(missing_ok=True)
        stack.callback(archive.unlink, missing_ok=True)
        _tell("Backing up")
        found, days = source.call(f"{_RECOVERY}:back_up", archive)
        source.remove()
        _tell("Restoring")
        empty.remove()
        empty.create()
        found.append(empty.call(f"{_RECOVERY}:restore", archive, days))
        _tell("Verifying and replaying")
        return [*found, *empty.call(f"{_RECOVERY}:prove", days)]


def _fails(why: str) -> bool:
    return why.startswith("status 5")


def _tell(doing: str) -> None:
    print(doing, file=sys.stderr, flush=True)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.years", description=__doc__)
    add, default = parser.add_argument, "default: %(default)s"
    add("--days", type=int, default=DAYS, help=default)
    add("--scale", type=float, default=1.0, help="a fraction of the house")
    add("--keep", metavar="NAME", help="keep the history under this name, or go on with it")
    add("--only", nargs="+", choices=STEPS, default=STEPS, help="missing days are always built")
    add("--rounds", type=int, default=5, help=f"days timed on each side; {default}")
    add("--folder", type=Path, default=Path.home() / ".cache" / "mam-years", help=default)
    add("--server", default=SERVER, help=default)
    options = parser.parse_args()
    least = EARLY_DAYS if "compare" in options.only else 1
    if not least <= options.days <= DAYS:
        parser.error(f"--days: give {least} to {DAYS}")
    if not 1 <= options.rounds <= MOST_ROUNDS:
        parser.error(f"--rounds: give 1 to {MOST_ROUNDS}")
    if not 0 < options.scale <= 10:
        parser.error("--scale: give a number above 0, up to 10")
    if options.keep is not None and not re.fullmatch("[a-z0-9]{1,30}", options.keep):
        parser.error("--keep: give up to 30 lower-case letters and digits")
    return options


def main() -> int:
    options, start = _options(), perf_counter()
    name = f"mam_years_{options.keep or uuid.uuid4().hex[:8]}"
    site = Site(options.server, options.folder.resolve() / name)
    machine, failed = figures.hardware(options.server), False
    with ExitStack() as stack:
        if not options.keep:
            stack.callback(site.remove)
            stack.callback(site.beside("early").remove)
        days = build(site, options.scale, options.days)
        if "compare" in options.only:
            found, unopened = compare(site, options.scale, options.rounds)
            if (days, options.scale) != (DAYS, 1):
                # The target is for the whole history.
                found = [figure._replace(met=None) for figure in found]
            print(figures.table(found), end="\n\n")
            for why in sorted(set(unopened.values())):
                names = sorted(name for name in unopened if unopened[name] == why)
                print(f"Not opened on some day ({why}): {', '.join(names)}.\n", flush=True)
            failed = any(map(_fails, unopened.values())) or any(f.met is False for f in found)
        if "restore" in options.only:
            print(figures.table(restore(site)), end="\n\n")
    seconds = perf_counter() - start
    print(f"{days:,} days at scale {options.scale:g}, in {seconds:.0f} s, on {machine}.")
    return failed


if __name__ == "__main__":
    sys.exit(main())
