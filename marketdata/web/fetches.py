"""The list of attempts, and the button that fetches now."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core import background
from mam.core.batches import CURRENT
from mam.core.commands import days_between
from mam.core.web.columns import DayColumn, MessageColumn, StatusColumn, Table
from mam.core.web.forms import DayField, FormPage
from mam.core.web.lists import ChoiceFilter, DayFilter, ListPage
from marketdata import tasks
from marketdata.fetching import services, turns
from marketdata.fetching.feeds import LABELS
from marketdata.models import Fetch, FetchResult


class FetchTable(Table):
    at = DayColumn(_("tried at"))
    feed = tables.Column(_("source"))
    day = DayColumn(_("date"))
    name = tables.Column(
        _("file"), linkify=lambda record: record.batch and record.batch.get_absolute_url()
    )
    result = StatusColumn(_("result"), status=lambda record: record.badge)
    cause = MessageColumn(_("details"))

    def render_feed(self, value: str) -> str:
        return gettext(LABELS.get(value, value))


class FetchFilter(django_filters.FilterSet):
    day = DayFilter(label=_("date"))
    feed = ChoiceFilter(label=_("source"), choices=[(k, _(label)) for k, label in LABELS.items()])
    result = ChoiceFilter(label=_("result"), choices=FetchResult.choices)


class FetchList(ListPage):
    title = _("Collection")
    intro = _("Each request to a publisher, and each file taken from the inbox folder.")
    empty_text = _("Nothing has been fetched yet.")
    template_name = "marketdata/fetches.html"
    dated_by = "day"
    table_class = FetchTable
    filterset_class = FetchFilter
    actions = (
        (_("Fetch now"), "marketdata:fetch_now"),
        (_("Fetch the history"), "onboarding:history"),
    )

    def get_queryset(self) -> QuerySet[Fetch]:
        return Fetch.objects.select_related("batch").defer("batch__report").order_by("-pk")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(under_way=turns.is_taken(services.JOB), **kwargs)


class FetchForm(forms.Form):
    day = DayField(label=_("Date"))


class FetchNow(FormPage):
    title = _("Fetch now")
    intro = _("Asks the publishers for the files that this day lacks, and for any index history.")
    form_class = FetchForm
    submit_label = _("Fetch now")
    done_message = _("Collection started. Reload this page to see each attempt.")
    shows_record = False

    @property
    def cancel_url(self) -> str:
        return reverse("marketdata:fetches")

    def get_initial(self) -> dict[str, Any]:
        today = timezone.localdate()
        return {"day": self.request.GET.get("day") or CURRENT.calendar(today).preceding(today)}

    def save(self, form: FetchForm) -> str:
        [day] = days_between(form.cleaned_data["day"], form.cleaned_data["day"])
        services.require_fetching(self.actor, day)
        if turns.is_taken(services.JOB):
            raise turns.Busy
        background.send(tasks.fetch_day, self.actor.pk, day.isoformat())
        return "marketdata:fetches"
