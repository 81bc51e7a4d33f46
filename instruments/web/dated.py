"""What the pages that edit terms and events share: asking whether a change has a date."""

from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.http import Http404
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments import amendments, periods
from instruments.models import Asset
from instruments.periods import START, Period
from mam.core import wording
from mam.core.web.editing import EditPage
from mam.core.web.forms import DayField

CORRECTS, AMENDS = "correction", "amendment"


class _SinceField(DayField):
    """Required for an amendment, and refused for a correction. The page sets `change`."""

    change = ""
    issue: date | None = None

    def validate(self, value: date | None) -> None:
        if self.change == AMENDS and value is None:
            raise forms.ValidationError(gettext("Give the day from which the change applies."))
        if value and self.change != AMENDS:
            raise forms.ValidationError(
                gettext("A correction has no date. Clear it, or say that it applies from a date.")
            )
        if value and self.issue and value <= self.issue:
            text = gettext("Must be after the issue date, %(day)s.")
            raise forms.ValidationError(text % {"day": wording.day(self.issue)})


class DatedEdit(EditPage):
    """Edits today's period, or the one that begins on the day in `?from=`."""

    model = Asset

    @cached_property
    def history(self) -> list[Period]:
        return periods.history_of(self.record) if self.record else periods.periods_of([], [], {})

    @cached_property
    def chosen(self) -> Period | None:
        if not (asked := self.request.GET.get("from")):
            return None
        for period in self.history:
            if period.since.isoformat() == asked:
                return period
        raise Http404

    @property
    def period(self) -> Period:
        return self.chosen or periods.period_on(self.history, timezone.localdate())

    @property
    def period_name(self) -> str:
        if self.period.since == START:
            return gettext("before the first amendment")
        return gettext("from %(day)s") % {"day": wording.day(self.period.since)}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        terms = self.period.terms
        if self.chosen or not (terms and amendments.takes_amendments(terms)):
            return form
        since = _SinceField(
            label=_("applies from"),
            required=False,
            help_text=_("Earlier days keep their prices, and interest goes on accruing."),
        )
        since.change, since.issue = form.data.get("change", ""), terms.issue
        change = forms.ChoiceField(
            label=_("This change"),
            required=False,
            choices=[(CORRECTS, _("Corrects a mistake")), (AMENDS, _("Applies from a date"))],
            help_text=_("A correction reaches back, and changes the prices of past days."),
        )
        form.fields |= {"change": change, "applies_from": since}
        form.fields["reason"] = form.fields.pop("reason")
        return form

    def applies_from(self, form: Any) -> date | None:
        return self.chosen.since if self.chosen else form.cleaned_data.get("applies_from")
