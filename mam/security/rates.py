"""Requests counted by the minute, for all of the installation's processes together.

The counts stay out of the main database, where a read would have to wait for the one writer.
"""

import logging
import sqlite3
import time
from contextlib import closing
from functools import cache
from ipaddress import IPv6Address, IPv6Network, ip_address
from typing import Any

import redis
from django.conf import settings
from django.http import HttpRequest

logger = logging.getLogger(__name__)


def address_of(request: HttpRequest) -> str:
    return request.META.get("REMOTE_ADDR", "")


def network_of(request: HttpRequest) -> str:
    """One IPv6 subscriber has a whole /64 to choose from."""
    try:
        address = ip_address(address_of(request))
    except ValueError:
        return ""
    if isinstance(address, IPv6Address):
        return str(address.ipv4_mapped or IPv6Network((int(address), 64), strict=False))
    return str(address)


def seconds_to_wait(key: str, limit: int) -> int:
    """Count a request. Zero if it is within this minute's limit, or there is none."""
    if not limit:
        return 0
    minute, second = divmod(int(time.time()), 60)
    return 60 - second if _count(key, minute) > limit else 0


def _count(key: str, minute: int) -> int:
    if settings.REDIS_URL:
        try:
            return _count_in_redis(key, minute)
        except redis.RedisError as error:
            logger.warning("Requests are counted on this host alone, as Redis failed: %s", error)
    try:
        return _count_in_file(key, minute)
    except sqlite3.Error as error:
        # A full disk must not shut everyone out. The lockout still holds.
        logger.warning("A request was not counted: %s", error)
        return 0


def _count_in_redis(key: str, minute: int) -> int:
    name = f"{settings.CELERY_TASK_DEFAULT_QUEUE}:rate:{minute}:{key}"
    return _redis(settings.REDIS_URL).pipeline().incr(name).expire(name, 120).execute()[0]


@cache
def _redis(url: str) -> Any:
    return redis.Redis.from_url(url, **settings.REDIS_LIMITS)


def _count_in_file(key: str, minute: int) -> int:
    with closing(sqlite3.connect(settings.DATA_DIR / "rates.sqlite3")) as file, file:
        file.executescript(
            "PRAGMA synchronous = OFF; BEGIN IMMEDIATE; "
            "CREATE TABLE IF NOT EXISTS hits (minute, key, count, PRIMARY KEY (minute, key))"
        )
        file.execute("DELETE FROM hits WHERE minute < ?", [minute - 1])
        file.execute(
            "INSERT INTO hits VALUES (?, ?, 1) "
            "ON CONFLICT (minute, key) DO UPDATE SET count = count + 1",
            [minute, key],
        )
        found = file.execute("SELECT count FROM hits WHERE minute = ? AND key = ?", [minute, key])
        return found.fetchone()[0]
