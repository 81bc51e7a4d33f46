"""Celery tasks that collect files. Each attempt's outcome is in its own row."""

from contextlib import suppress
from datetime import date

from celery import shared_task

from mam.core.models import User
from marketdata.fetching.inbox import inbox_sweep
from marketdata.fetching.services import fetch_missing
from marketdata.fetching.turns import Busy


@shared_task(name="marketdata.tasks.fetch_day")
def fetch_day(actor_id: int, day: str) -> None:
    with suppress(Busy):
        fetch_missing(actor=User.objects.get(pk=actor_id), days=[date.fromisoformat(day)])


@shared_task(name="marketdata.tasks.inbox_watch")
def inbox_watch() -> None:
    with suppress(Busy):
        inbox_sweep(actor=User.objects.system())
