"""The month at a glance, and pricing a period from it."""

import re
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import TemplateView
from django_htmx.http import HttpResponseClientRefresh, trigger_client_event

from mam.core.batches import holidays_read_once
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.roles import ANALYSTS, STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.forms import FormPage
from mam.core.web.ids import ids_among
from pricing.analysis.month import Month
from pricing.models import CatchUp
from pricing.models.selectors import default_day
from pricing.runs import catch_ups, due
from pricing.web.parts.days import CalendarDayField, within_calendar, working_day

# How long the page goes on telling how the last catch-up ended.
TOLD_FOR = timedelta(hours=12)


class MonthPage(TemplateView):
    roles = STAFF

    def get_template_names(self) -> list[str]:
        return ["month/parts/days.html" if self.request.GET.get("part") else "month/month.html"]

    @cached_property
    def catch_up(self) -> CatchUp | None:
        if actor_of(self.request).is_auditor:
            return None
        jobs = CatchUp.objects.select_related("actor", "stopped_by", "run")
        if asked := ids_among([self.request.GET.get("catch_up", "")]):
            return get_object_or_404(jobs, pk=asked[0])
        if running := catch_ups.under_way():
            return running
        last = jobs.order_by("pk").last()
        return last if last and timezone.now() - last.stepped_at < TOLD_FOR else None

    def shown_day(self) -> date:
        """Unless a month is asked for, the page follows the days as they are priced."""
        if text := self.request.GET.get("month", "").strip():
            if not (found := re.fullmatch(r"([12]\d{3})-(0[1-9]|1[0-2])", text)):
                raise Refused(msg("Write the month as in 2026-03."))
            return within_calendar(date(int(found[1]), int(found[2]), 1))
        if job := self.catch_up:
            return (job.days_left or [job.last_day])[0]
        return default_day(actor_of(self.request)) or working_day()

    @holidays_read_once()
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer = actor_of(self.request)
        month, job = Month(self.shown_day(), viewer), self.catch_up
        asked = self.request.GET.get("status")
        context = {
            "month": month,
            "counts": month.counts(),
            "chosen": next((status for status in month.counts() if status.key == asked), None),
            "catch_up": job,
        }
        if not (viewer.is_auditor or (job and job.is_running)):
            # A published day may have left an earlier one of this month behind.
            days = {*due.due_among(due.open_days()), *due.due_among(month.days)}
            context["due"] = sorted(day for day in days if max(days) - day <= due.LONGEST)
        return super().get_context_data(**context, **kwargs)


class CatchUpForm(forms.Form):
    first = CalendarDayField(label=_("From"))
    last = CalendarDayField(label=_("To"))
    published = forms.BooleanField(
        label=_("Also published days whose inputs have changed"),
        help_text=_("What is out stays as it is until someone republishes the day."),
        required=False,
    )
    without_files = forms.BooleanField(
        label=_("Also days for which no file of prices came"),
        help_text=_("Their assets fall to lower sources, or get no price."),
        required=False,
    )


class CatchUpPage(FormPage):
    title = _("Price a period")
    intro = _("Each day is priced after the one before. Days that are up to date are skipped.")
    form_class = CatchUpForm
    submit_label = _("Price the period")
    # The month's page shows the progress.
    done_message = ""

    @property
    def cancel_url(self) -> str:
        return reverse("pricing:month")

    def get_form_kwargs(self) -> dict[str, Any]:
        """The address may name the period, for a button that has no fields."""
        kwargs, given = super().get_form_kwargs(), self.request.GET.dict()
        if "data" in kwargs:
            kwargs["data"] = given | kwargs["data"].dict()
        return kwargs | {"initial": given}

    def save(self, form: Any) -> str:
        catch_ups.catch_up_start(actor=self.actor, **form.cleaned_data)
        return self.cancel_url


@allow(STAFF)
def progress(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(CatchUp, pk=pk)
    if not job.is_running:
        return HttpResponseClientRefresh()
    response = render(request, "month/parts/progress.html", {"catch_up": job})
    has_moved = request.GET.get("done") != str(len(job.outcomes))
    return trigger_client_event(response, "day-done") if has_moved else response


@allow(ANALYSTS)
@require_POST
def stop(request: HttpRequest, pk: int) -> HttpResponse:
    catch_ups.catch_up_stop(actor=actor_of(request), catch_up=get_object_or_404(CatchUp, pk=pk))
    return redirect("pricing:month")


@allow(ANALYSTS)
@require_POST
def resume(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(CatchUp, pk=pk)
    catch_ups.catch_up_resume(actor=actor_of(request), catch_up=job, skip="skip" in request.POST)
    return redirect("pricing:month")
