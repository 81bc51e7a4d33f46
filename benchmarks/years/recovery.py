"""Backing the house up and proving the restored copy, with the commands that an operator types."""

from datetime import date, timedelta
from pathlib import Path
from time import perf_counter

from django.core.management import call_command

from benchmarks.figures import Figure, noted
from mam.core.limits import MB
from mam.demo import clock
from pricing.models import Publication

REPLAYED_DAYS = 10


def back_up(archive: Path) -> tuple[list[Figure], list[date]]:
    """Also returns the published days, all of which must come back."""
    call_command("migrate", verbosity=0, skip_checks=False)
    days = _published()
    with clock.at(days[-1] + timedelta(1), 8):
        seconds = _command("backup", "--output", str(archive))
    size = archive.stat().st_size / MB
    return [noted("Backing up", seconds, "s"), noted("The backup", size, "MB")], days


def restore(archive: Path, days: list[date]) -> Figure:
    with clock.at(days[-1] + timedelta(1), 9):
        seconds = _command("restore", str(archive))
    return noted("Restoring into an empty folder and database", seconds, "s")


def prove(days: list[date]) -> list[Figure]:
    """Either command raises if anything differs. The sample has the first day and the last."""
    if _published() != days:
        raise RuntimeError("The restored installation does not have the same published days.")
    steps = REPLAYED_DAYS - 1
    sample = sorted({days[(len(days) - 1) * step // steps] for step in range(REPLAYED_DAYS)})
    with clock.at(days[-1] + timedelta(1), 10):
        verifying = _command("verify_audit")
        replaying = sum(_command("replay", "--date", str(day)) for day in sample)
    return [
        noted(f"Verifying all {len(days):,} restored days", verifying, "s"),
        noted(f"Replaying {len(sample)} of them", replaying, "s"),
    ]


def _published() -> list[date]:
    return list(Publication.objects.order_by("day").values_list("day", flat=True).distinct())


def _command(*arguments: str) -> float:
    start = perf_counter()
    call_command(*arguments)
    return perf_counter() - start
