"""Which rows a person with a scope may see. A model that has no rule shows them nothing.

Selectors pass their rows through `visible`. What prices a day never does, so a viewer cannot
change a figure. The rules span the apps, and `mam.access` puts them here.
"""

from collections.abc import Callable
from datetime import date
from functools import wraps
from typing import Any, TypeVar

from django.db.models import Model, Q, QuerySet
from django.utils import timezone

from mam.core.calendars import LAST_DAY
from mam.core.errors import NotAllowed
from mam.core.messages import msg
from mam.core.models import User

M = TypeVar("M", bound=Model)
T = TypeVar("T")
Rule = Callable[[User], Q]

# For a reader who is limited to some funds, and for an auditor.
BY_FUND: dict[type[Model], Rule] = {}
BY_PERIOD: dict[type[Model], Rule] = {}
# A page asks about each of its links, whose records are mostly neighbours.
IDS_AT_ONCE = 512


def is_limited(viewer: Any) -> bool:
    return viewer.is_authenticated and (viewer.is_auditor or not viewer.all_funds)


def visible(viewer: User | None, rows: QuerySet[M]) -> QuerySet[M]:
    """The rows within the viewer's scope. With no viewer, as in a command, all of them."""
    if viewer is None or not is_limited(viewer):
        return rows
    rule = (BY_PERIOD if viewer.is_auditor else BY_FUND).get(rows.model)
    return rows.filter(rule(viewer)) if rule else rows.none()


def sees(viewer: Any, model: type[Model], pk: int) -> bool:
    if not is_limited(viewer):
        return True
    first, known = pk - pk % IDS_AT_ONCE, _ids_seen(viewer)
    if (model, first) not in known:
        near = model._default_manager.filter(pk__gte=first, pk__lt=first + IDS_AT_ONCE)
        known[model, first] = set(visible(viewer, near).values_list("pk", flat=True))
    return pk in known[model, first]


def if_visible(viewer: User | None, record: M | None) -> M | None:
    return record if not (viewer and record) or sees(viewer, type(record), record.pk or 0) else None


def period_of(viewer: User) -> tuple[date, date]:
    """The first and last day that the viewer sees. An auditor who lacks a period has no day."""
    if not viewer.is_auditor:
        return date.min, LAST_DAY
    return viewer.period_start or LAST_DAY, viewer.period_end or date(1900, 1, 1)


def sees_day(viewer: User, day: date) -> bool:
    first, last = period_of(viewer)
    return not viewer.is_auditor or first <= day <= last


def require_day(viewer: User, day: date) -> date:
    if not sees_day(viewer, day):
        first, last = period_of(viewer)
        raise NotAllowed(
            msg("That is outside your period, from %(first)s to %(last)s.", first=first, last=last)
        )
    return day


def today_for(viewer: User) -> date:
    """The day on which a page shows what is in force."""
    return min(timezone.localdate(), period_of(viewer)[1])


def once_a_request(work: Callable[[User], T]) -> Callable[[User], T]:
    """Keep the result on the viewer, who is read from the database for each request."""

    @wraps(work)
    def known(viewer: User) -> T:
        results = vars(viewer).setdefault("_visible", {})
        if work.__qualname__ not in results:
            results[work.__qualname__] = work(viewer)
        return results[work.__qualname__]

    return known


@once_a_request
def _ids_seen(viewer: User) -> dict[tuple[type[Model], int], set[int]]:
    return {}
