"""Pages that show one day's results."""

from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Max
from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.parsing import parse_date
from mam.core.roles import EVERYONE, STAFF
from mam.core.visibility import require_day, visible
from mam.core.web.access import actor_of
from mam.core.web.downloads import Stamp
from mam.core.web.forms import DayField, as_validation_error
from mam.core.web.ids import id_from
from mam.core.web.lists import OPEN_THE_DAY, ListPage
from mam.core.web.periods import EachDay
from pricing.models import Run, RunStatus
from pricing.models.published import last_publication
from pricing.models.selectors import default_day, finished_runs, run_for, run_of, standing_runs
from pricing.models.standing import Standing
from pricing.runs.day_at_hand import day_at_hand
from pricing.web.parts.standing import stamp_of


def asked_day(request: HttpRequest) -> date | None:
    """The day in the address. An auditor always has one, and it is within their period."""
    viewer, text = actor_of(request), request.GET.get("day", "").strip()
    return require_day(viewer, within_calendar(parse_date(text))) if text else default_day(viewer)


def within_calendar(day: date) -> date:
    if not FIRST_DAY.year < day.year < LAST_DAY.year:
        raise Refused(msg("%(day)s is outside the calendar.", day=day))
    return day


class CalendarDayField(DayField):
    """A required day that the calendar covers."""

    def validate(self, value: date) -> None:
        super().validate(value)
        with as_validation_error():
            within_calendar(value)


def working_day() -> date:
    """The day at hand, else the last one priced; else today, or the business day before."""
    if day := day_at_hand():
        return day
    # A run over an empty register, which a newcomer may well start, names no day of work.
    last, today = standing_runs().exclude(asset_count=0, fund_count=0), timezone.localdate()
    return last.aggregate(day=Max("day"))["day"] or CURRENT.calendar(today).preceding(today)


def _day_worked_before(last: Run) -> date | None:
    """If an earlier day was priced after `last`, the last day priced up to the day at hand."""
    if not finished_runs().filter(pk__gt=last.pk, day__lt=last.day).exists():
        return None
    runs = finished_runs().filter(day__lte=day_at_hand() or date.min)
    return runs.aggregate(day=Max("day"))["day"]


class DayListPage(EachDay, ListPage):
    """Lists the rows of `?run=`, else of the default run of `?day=` or of the last day priced."""

    roles = EVERYONE
    template_name = "pricing/day_list.html"
    empty_actions = [OPEN_THE_DAY]

    @property
    def viewer(self) -> User:
        return actor_of(self.request)

    @property
    def empty_text(self) -> Any:
        if self.viewer.is_auditor:
            return _("This day has not been priced yet.")
        if self.viewer.has_role(STAFF):
            return _("This day has not been priced. Open “The day” to price it.")
        return _("Nothing has been published for this day.")

    @cached_property
    def run(self) -> Run | None:
        day, number = asked_day(self.request), self.request.GET.get("run", "")
        if number.isdecimal():
            runs = visible(self.viewer, Run.objects.all())
            run = get_object_or_404(runs, pk=id_from(number), status=RunStatus.DONE)
            if not self.viewer.reads_as(STAFF) and not last_publication(run):
                raise Http404
            if day == run.day or not self.request.GET.get("day", "").strip():
                return run
        found = self.default_run(day)
        if found and day is None and self.viewer.reads_as(STAFF):
            worked = _day_worked_before(found)
            return self.default_run(worked) if worked else found
        return found

    def default_run(self, day: date | None) -> Run | None:
        """Work is done on the latest run, whether or not an earlier one is published."""
        return run_of(day)

    def stamp(self) -> Stamp | None:
        return stamp_of(Standing.of_run(self.run)) if self.run else None

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        day = self.run.day if self.run else asked_day(self.request)
        standing = self.default_run(day) if "run" in self.request.GET else self.run
        return super().get_context_data(run=self.run, day=day, standing=standing, **kwargs)


class ResultListPage(DayListPage):
    """Opens on the published run, where there is one."""

    def default_run(self, day: date | None) -> Run | None:
        return run_for(self.viewer, day)
