"""One process at a time, without a transaction held open over the network."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.utils import timezone

from mam.core.errors import Refused
from mam.core.messages import msg
from marketdata.models import Turn

LEASE = timedelta(minutes=10)


class Busy(Refused):
    def __init__(self) -> None:
        super().__init__(msg("Another collection is under way. Try again in a few minutes."))


@contextmanager
def turn(job: str) -> Iterator[Callable[[], object]]:
    """Raise `Busy`, or yield a function that renews the lease."""
    holder, now = uuid.uuid4().hex, timezone.now()
    Turn.objects.get_or_create(job=job, defaults={"until": now})
    if not Turn.objects.filter(job=job, until__lte=now).update(holder=holder, until=now + LEASE):
        raise Busy
    ours = Turn.objects.filter(job=job, holder=holder)
    try:
        yield lambda: ours.update(until=timezone.now() + LEASE)
    finally:
        ours.delete()


def is_taken(job: str) -> bool:
    return Turn.objects.filter(job=job, until__gt=timezone.now()).exists()
