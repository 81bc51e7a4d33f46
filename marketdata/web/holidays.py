"""The calendar's holidays, and decreeing or withdrawing one."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.batches import batch_void
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.consequences import Consequence, days_resting_on
from mam.core.messages import Message, msg
from mam.core.models import Holiday
from mam.core.roles import STAFF
from mam.core.web.forms import FormPage
from mam.core.web.lists import ExportedPage
from mam.core.web.periods import asked_period
from mam.core.web.undoing import UndoPage
from marketdata import closures, selectors, services
from marketdata.web import forms


class HolidayList(ExportedPage):
    roles = STAFF
    template_name = "marketdata/holidays.html"
    intro = _("The national calendar, on which every count of business days rests.")
    date_column = 0
    export_header = [_("Date"), _("Holiday"), _("Source")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        years = {str(year): year for year in range(FIRST_DAY.year, LAST_DAY.year + 1)}
        year = years.get(self.request.GET.get("year") or str(timezone.localdate().year))
        if year is None:
            raise Http404
        self.title = _("Holidays of %(year)s") % {"year": year}
        return super().get_context_data(
            holidays=selectors.holidays(year),
            closures=selectors.exchange_closures(year),
            neighbours=[text for text in (str(year - 1), str(year + 1)) if text in years],
            **kwargs,
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        if period := asked_period(self.request):
            for year in range(period[0].year, period[1].year + 1):
                yield from self._rows(selectors.holidays(year), selectors.exchange_closures(year))
        else:
            yield from self._rows(context["holidays"], context["closures"])

    def _rows(self, holidays: Any, closures: Any) -> Iterator[list[Any]]:
        for holiday in holidays:
            if holiday.decreed:
                yield [holiday.day, holiday.decreed.name, gettext("Decreed")]
            else:
                yield [holiday.day, gettext(holiday.name), gettext("Standing rule")]
        for closure in closures:
            name = closure.decreed.name if closure.decreed else gettext(closure.name)
            yield [closure.day, name, gettext("Only the exchange is shut")]


def _holidays_url(day: date) -> str:
    return f"{reverse('marketdata:holidays')}?year={day.year}"


class HolidayNew(FormPage):
    title = _("Newly decreed holiday")
    intro = _("Only a national holiday on which the market does not settle belongs here.")
    form_class = forms.HolidayForm
    cancel_url = reverse_lazy("marketdata:holidays")

    def save(self, form: Any) -> str:
        return _holidays_url(services.holiday_add(actor=self.actor, **form.cleaned_data).day)


class HolidayWithdraw(UndoPage):
    intro = _("It becomes a business day again for new prices. Past runs keep their calendar.")
    submit_label = _("Withdraw")
    done_message = _("The holiday was withdrawn.")

    def setup(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.holiday = get_object_or_404(Holiday, pk=kwargs["pk"], exchange_only=False)
        self.title = _("Withdraw the holiday of %(day)s") % {"day": wording.day(self.holiday.day)}
        self.cancel_url = _holidays_url(self.holiday.day)

    def obstacle(self) -> Message | None:
        gone = msg("It has already been withdrawn or replaced.")
        return gone if self.holiday.batch.voided_at else None

    def consequences(self) -> Iterator[Consequence]:
        day = self.holiday.day
        yield from days_resting_on(self.holiday, self.holiday.known_from)
        if day <= timezone.localdate():
            yield Consequence(msg("%(day)s will need its own prices.", day=day))

    def save(self, form: Any) -> str:
        batch_void(actor=self.actor, batch=self.holiday.batch, **form.cleaned_data)
        return self.cancel_url


class ClosureNew(FormPage):
    title = _("Day with the exchange shut")
    intro = _(
        "It stays a business day: interest accrues and funds get a quota. B3's last prices and "
        "curves stand, and futures have no adjustment."
    )
    form_class = forms.ClosureForm
    done_message = _("Saved. If that day was already priced, price it again.")
    cancel_url = reverse_lazy("marketdata:holidays")

    def save(self, form: Any) -> str:
        return _holidays_url(closures.closure_add(actor=self.actor, **form.cleaned_data).day)


class ClosureWithdraw(UndoPage):
    intro = _("New prices of that day will need B3's files, and futures will have its adjustment.")
    submit_label = _("Withdraw")
    done_message = _("The day has a session again.")

    def setup(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.closure = get_object_or_404(Holiday, pk=kwargs["pk"], exchange_only=True)
        day = wording.day(self.closure.day)
        self.title = _("Withdraw the exchange's closure of %(day)s") % {"day": day}
        self.cancel_url = _holidays_url(self.closure.day)

    def consequences(self) -> Iterable[Consequence]:
        return days_resting_on(self.closure, self.closure.day)

    def save(self, form: Any) -> str:
        closures.closure_withdraw(actor=self.actor, closure=self.closure, **form.cleaned_data)
        return self.cancel_url
