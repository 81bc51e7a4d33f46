"""What the quote pages share."""

from __future__ import annotations

from datetime import date
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.core.paginator import Page, Paginator
from django.http import HttpRequest
from django.urls import reverse
from django.views.generic import TemplateView

from mam.core.roles import STAFF, Roles
from mam.core.web.downloads import Stamp
from pricing.market.inputs import Inputs
from pricing.web.parts.days import asked_day, working_day

PER_PAGE = 50


def on_day(route: str, day: date, *args: Any, **query: str) -> str:
    return f"{reverse(route, args=args)}?{urlencode({'day': day.isoformat(), **query})}"


def page_of(request: HttpRequest, rows: Any) -> Page[Any]:
    return Paginator(rows, PER_PAGE).get_page(request.GET.get("page"))


class DayPage(TemplateView):
    """Shows `?day=`, else the day that the first page shows."""

    roles: Roles = STAFF

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs.current(asked_day(self.request) or working_day())

    def stamp(self) -> Stamp | None:
        return Stamp.of_day(self.inputs.day)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        inputs = self.inputs
        return super().get_context_data(day=inputs.day, window_start=inputs.window_start, **kwargs)
