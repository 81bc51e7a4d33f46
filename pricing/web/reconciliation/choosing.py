"""Which system, days and tolerances a page of the parallel run is about."""

from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from typing import Any

from django import forms
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from mam.core import visibility
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.web.access import actor_of
from mam.core.web.forms import NumberField
from pricing.analysis.reconciliation import theirs
from pricing.analysis.reconciliation.days import Comparison, Row, compare
from pricing.analysis.reconciliation.going_live import ParallelRun, parallel_run
from pricing.analysis.reconciliation.periods import (
    LONGEST_SPAN,
    USUAL_SPAN,
    Period,
    period_of,
    usual_period,
)
from pricing.models import Run
from pricing.models.selectors import standing_run
from pricing.policies.kinds.going_live import Tolerances
from pricing.web.parts.days import CalendarDayField

_WIDEST_BP = 10_000


class ToleranceField(NumberField):
    def validate(self, value: Decimal) -> None:
        super().validate(value)
        if not 0 <= value <= _WIDEST_BP:
            raise forms.ValidationError(_("Give a tolerance from 0 to 10,000 bp."))


class ChoiceForm(forms.Form):
    system = forms.CharField(label=_("System"), required=False, widget=forms.Select)
    price = ToleranceField(label=_("Tolerance on a PU (bp)"))
    quota = ToleranceField(label=_("Tolerance on a quota (bp)"))


class PeriodForm(ChoiceForm):
    since = CalendarDayField(label=_("From"))
    until = CalendarDayField(label=_("To"))

    field_order = ["system", "since", "until"]

    def clean(self) -> None:
        first, last = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if first and last and not first <= last <= first + LONGEST_SPAN:
            self.add_error("until", _("Choose an end within three months after the start."))


class Chosen:
    """For a view. Whatever the address leaves out takes its usual value."""

    request: HttpRequest
    choice_form: type[ChoiceForm] = PeriodForm

    @property
    def viewer(self) -> User:
        return actor_of(self.request)

    @cached_property
    def progress(self) -> ParallelRun:
        begun, approved, proposed = parallel_run()
        seen = partial(visibility.if_visible, self.viewer)
        return ParallelRun(begun, seen(approved), seen(proposed))

    @cached_property
    def usual_days(self) -> tuple[date, date]:
        start, end = visibility.period_of(self.viewer)
        today = visibility.today_for(self.viewer)
        first, last = usual_period(end) or (today - USUAL_SPAN, today)
        return max(first, start), max(last, start)

    def usual(self) -> dict[str, Any]:
        first, last = self.usual_days
        return {"since": first, "until": last}

    def span(self, values: dict[str, Any]) -> tuple[date, date]:
        """The days whose systems are offered."""
        return values["since"], values["until"]

    @cached_property
    def choice(self) -> ChoiceForm:
        """Bound and cleaned. With no system asked for, it has the one with most days."""
        usual = self.usual() | self.progress.tolerances._asdict()
        fields = self.choice_form.base_fields
        data = {name: fields[name].prepare_value(value) for name, value in usual.items()}
        data |= {name: text for name, text in self.request.GET.items() if text}
        form = self.choice_form(data)
        days: dict[str, set[date]] = {}
        if form.is_valid():
            first, last = (
                visibility.require_day(self.viewer, day) for day in self.span(form.cleaned_data)
            )
            days = theirs.systems_between(first, last)
            # Links spell dates in ISO, and the form shows them as people type them.
            data |= {name: day for name, day in form.cleaned_data.items() if isinstance(day, date)}
        system = form.cleaned_data.get("system") or max(
            days, key=lambda s: len(days[s]), default=""
        )
        form.cleaned_data["system"] = data["system"] = system
        form.fields["system"].widget.choices = [(one, one) for one in sorted({*days, system})]
        return form

    @cached_property
    def values(self) -> dict[str, Any]:
        """For a page that has no place for the form's errors."""
        if not self.choice.is_valid():
            raise Refused(msg("Choose the system, the dates and the tolerances again."))
        return self.choice.cleaned_data

    @property
    def tolerances(self) -> Tolerances:
        return Tolerances(self.values["price"], self.values["quota"])

    @cached_property
    def period(self) -> Period:
        return period_of(self.values["system"], *self.span(self.values), self.tolerances)

    def address(self, route: str, **more: Any) -> str:
        """Another page about the same system, with any tolerances that were asked for."""
        asked = {name: self.request.GET.get(name) for name in Tolerances._fields}
        query = {"system": self.choice.cleaned_data["system"]} | asked | more
        return reverse(route, query={name: value for name, value in query.items() if value})

    def period_address(self, route: str) -> str:
        return self.address(route, since=self.values["since"], until=self.values["until"])


class DayForm(ChoiceForm):
    day = CalendarDayField(label=_("Date"))
    q = forms.CharField(label=_("Search"), required=False, widget=forms.SearchInput)
    show = forms.CharField(label=_("Show"), required=False, widget=forms.Select)


def tabs_of(page: Chosen, day: date) -> list[tuple[Any, str, str]]:
    """Each tab's label, route and address."""
    routes = {"causes": _("By cause"), "assets": _("By asset"), "funds": _("By fund")}
    tabs = [(_("Summary"), "reconciliation:summary", page.address("reconciliation:summary"))]
    for name, label in routes.items():
        route = f"reconciliation:{name}"
        tabs.append((label, route, page.address(route, day=day)))
    return tabs


class ChosenDay(Chosen):
    choice_form = DayForm

    def usual(self) -> dict[str, Any]:
        return {} if self.request.GET.get("day") else {"day": self.usual_days[1]}

    def span(self, values: dict[str, Any]) -> tuple[date, date]:
        return values["day"], values["day"]

    @cached_property
    def run(self) -> Run | None:
        return standing_run(self.values["day"])

    @cached_property
    def comparison(self) -> Comparison | None:
        system, given = self.values["system"], theirs.systems_between(*self.span(self.values))
        return compare(self.run, system) if self.run and system in given else None

    @cached_property
    def row(self) -> Row | None:
        return self.comparison.row(self.request.GET.get("row", "")) if self.comparison else None

    def day_address(self, name: str, **more: Any) -> str:
        return self.address(f"reconciliation:{name}", day=self.values["day"], **more)
