"""Closing a fund, and reopening it."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from instruments.fund_closing import closure_of, fund_close, fund_reopen
from instruments.models import Balance, Fund, Portfolio
from mam.core.batches import CURRENT
from mam.core.consequences import Consequence
from mam.core.messages import Message, msg
from mam.core.web.forms import ReasonField
from mam.core.web.undoing import UndoPage
from pricing.analysis import dependents
from pricing.web.parts.days import CalendarDayField


class CloseForm(forms.Form):
    day = CalendarDayField(
        label=_("First day on which it is not valued"),
        help_text=_("For a fund that never existed, give the first day on which it was valued."),
    )
    reason = ReasonField()


class ReopenForm(forms.Form):
    day = CalendarDayField(
        label=_("First day on which it is valued again"),
        help_text=_("Keep this date if it was closed by mistake."),
    )
    reason = ReasonField()


class FundUndoPage(UndoPage):
    @cached_property
    def fund(self) -> Fund:
        return get_object_or_404(Fund, pk=self.kwargs["pk"])

    @property
    def cancel_url(self) -> str:
        return self.fund.get_absolute_url()


class ClosePage(FundUndoPage):
    shows_record = False
    form_class = CloseForm
    intro = _(
        "For a fund that ended, left or never existed. Its records stay, and it can be reopened."
    )
    submit_label = _("Close the fund")
    done_message = _("The fund was closed. Price the days from that date again.")

    @property
    def title(self) -> Any:
        return _("Close %(fund)s") % {"fund": self.fund}

    def get_initial(self) -> dict[str, Any]:
        """A fund whose every position and balance was voided never existed."""
        own = [model.objects.filter(fund=self.fund) for model in (Portfolio, Balance)]
        if any(CURRENT.filter(rows).exists() for rows in own):
            return {}
        days = [day for rows in own for day in rows.values_list("day", flat=True)]
        return {"day": min(days, default=None)}

    def obstacle(self) -> Message | None:
        if closure := closure_of(self.fund):
            return msg("%(fund)s is closed from %(day)s.", fund=str(self.fund), day=closure.day)
        return None

    def consequences(self) -> Iterable[Consequence]:
        return dependents.of_fund(self.fund)

    def save(self, form: CloseForm) -> Fund:
        fund_close(actor=self.actor, fund=self.fund, **form.cleaned_data)
        return self.fund


class ReopenPage(FundUndoPage):
    form_class = ReopenForm
    intro = _("It is valued again from its latest position and balance, however old they are.")
    submit_label = _("Reopen the fund")
    done_message = _("The fund was reopened. Price the days from that date again.")

    @property
    def title(self) -> Any:
        return _("Reopen %(fund)s") % {"fund": self.fund}

    def get_initial(self) -> dict[str, Any]:
        closure = closure_of(self.fund)
        return {"day": closure and closure.day}

    def obstacle(self) -> Message | None:
        return (
            None if closure_of(self.fund) else msg("%(fund)s is not closed.", fund=str(self.fund))
        )

    def consequences(self) -> Iterable[Consequence]:
        closure = closure_of(self.fund)
        return dependents.of_closure(closure) if closure else ()

    def save(self, form: ReopenForm) -> Fund:
        fund_reopen(actor=self.actor, fund=self.fund, **form.cleaned_data)
        return self.fund
