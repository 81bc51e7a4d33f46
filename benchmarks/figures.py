"""The rows of the benchmarks' table."""

import os
import platform
import re
from pathlib import Path
from typing import NamedTuple

import psycopg


class Figure(NamedTuple):
    measure: str
    value: str
    target: str = ""
    # None where there is no target.
    met: bool | None = None


def under(measure: str, value: float, limit: float, unit: str) -> Figure:
    return Figure(measure, _amount(value, unit), f"under {_amount(limit, unit)}", value < limit)


def at_least(measure: str, ratio: float, least: float) -> Figure:
    return Figure(measure, f"{ratio:,.2f} times", f"at least {least:g} times", ratio >= least)


def at_most(measure: str, ratio: float, most: float) -> Figure:
    return Figure(measure, f"{ratio:,.1f} times", f"at most {most:g} times", ratio <= most)


def noted(measure: str, value: float, unit: str) -> Figure:
    return Figure(measure, _amount(value, unit))


def table(figures: list[Figure]) -> str:
    verdicts = {None: "", True: "yes", False: "**no**"}
    rows = (f"| {f.measure} | {f.target} | {f.value} | {verdicts[f.met]} |" for f in figures)
    return "\n".join(["| Measure | Target | Figure | Met |", "|---|---|---|---|", *rows])


def hardware(server: str) -> str:
    cpu = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", cpu.read_text()) if cpu.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    with psycopg.connect(server) as connection:
        ((buffers,),) = connection.execute("SHOW shared_buffers")
        version = connection.info.server_version // 10_000
    return (
        f"{os.cpu_count()} cores of {named[1] if named else platform.machine()}, {memory:.0f} GB, "
        f"Python {platform.python_version()}, PostgreSQL {version} with {buffers} of shared buffers"
    )


def _amount(value: float, unit: str) -> str:
    return f"{value:,.{1 if unit == 's' else 0}f} {unit}"
