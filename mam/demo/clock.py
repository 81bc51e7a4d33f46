"""Sets the clock back, so that the demonstration's records have past dates and times."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time

from django.utils import timezone


@contextmanager
def at(day: date, hour: int) -> Iterator[None]:
    """Set this process's clock. Only the demonstration does, and only while it loads."""
    import time_machine

    moment = datetime.combine(day, time(hour), timezone.get_default_timezone())
    with time_machine.travel(moment.timestamp()):
        yield
