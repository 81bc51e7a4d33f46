"""The period of a list or of an export, which is `since` and `until` in the address."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from datetime import date, datetime
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone
from django.utils.text import slugify
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views import View

from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.visibility import require_day
from mam.core.web.access import actor_of
from mam.core.web.downloads import UNWRITTEN, Unwritten, table_download
from mam.core.web.forms import DayField

Period = tuple[date, date]
ENDS = ("since", "until")
MOST_DAYS = 366


class PeriodForm(forms.Form):
    since = DayField(label=_("From"))
    until = DayField(label=_("Until"))

    def clean(self) -> None:
        for name in ENDS:
            if (day := self.cleaned_data.get(name)) and not FIRST_DAY < day < LAST_DAY:
                self.add_error(name, gettext("This date is outside the calendar."))
        since, until = map(self.cleaned_data.get, ENDS)
        if since and until and until < since:
            self.add_error("until", gettext("The period ends before it starts."))

    @property
    def period(self) -> Period:
        return self.cleaned_data["since"], self.cleaned_data["until"]


def asks_for_period(request: HttpRequest) -> bool:
    return any(request.GET.get(name, "").strip() for name in ENDS)


def asked_period(request: HttpRequest) -> Period | None:
    """Refuses one that is not whole."""
    if not asks_for_period(request):
        return None
    if (form := PeriodForm(request.GET)).is_valid():
        return form.period
    name, causes = next(iter(form.errors.items()))
    raise Refused(msg("%(name)s: %(cause)s", name=str(form[name].label), cause=str(causes[0])))


def is_within(moment: date | None, period: Period) -> bool:
    day = timezone.localdate(moment) if isinstance(moment, datetime) else moment
    return day is not None and period[0] <= day <= period[1]


class EachDay(View):
    """For a page of `?day=`. Its export of a period has each business day's rows in turn."""

    exports_period = True
    title: Any

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        extension = request.GET.get("export")
        if not (request.method == "GET" and extension and (period := asked_period(request))):
            return super().dispatch(request, *args, **kwargs)
        first, last = (require_day(actor_of(request), day) for day in period)
        if (last - first).days >= MOST_DAYS:
            raise Refused(msg("Export at most a year at a time."))
        # By label, since a column that has nothing to tell may be absent on some days.
        columns: dict[tuple[str, int], None] = {}
        rows: list[dict[tuple[str, int], Any]] = []
        for day in CURRENT.calendar(last).business_days(first, last):
            if table := self._table_of(day):
                keys = _numbered(table.header)
                dated = {(gettext("Date"), 1): day}
                rows += (dated | dict(zip(keys, row, strict=True)) for row in table.rows)
                columns |= dict.fromkeys([*keys, *dated])
        header, name = [label for label, _n in columns], slugify(f"{self.title} {first} {last}")
        lines = ([row.get(key) for key in columns] for row in rows)
        return table_download(header, lines, name, extension)

    def _table_of(self, day: date) -> Unwritten | None:
        request = copy(self.request)
        query = self.request.GET.copy()
        for name in (*ENDS, "run"):
            query.pop(name, None)
        query["day"], query["export"] = str(day), UNWRITTEN
        request.GET = query  # type: ignore[assignment]
        response = type(self).as_view()(request, *self.args, **self.kwargs)
        return response if isinstance(response, Unwritten) else None


def _numbered(labels: Sequence[str]) -> list[tuple[str, int]]:
    """Two columns may have one label."""
    seen: Counter[str] = Counter()
    keys = []
    for label in labels:
        seen[label] += 1
        keys.append((label, seen[label]))
    return keys
