"""Sending chosen papers to the brokers."""

from contextlib import suppress
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from mam.core.errors import Unchanged
from mam.core.web.forms import FormPage
from pricing.analysis.quotes.wanted import quotes_want
from pricing.web.opinions.choosing import ChosenMarks
from pricing.web.parts.days import working_day
from pricing.web.quotes.pages import on_day


class AskPage(ChosenMarks, FormPage):
    title = _("Ask the brokers")
    intro = _(
        "These papers head each broker's daily request for one evidence window, bank paper by "
        "issuer and term. No broker sees a mark, an estimate or a holding."
    )
    form_class = forms.Form
    submit_label = _("Add to the daily requests")
    done_message = _("They are in the daily requests. Send each broker its own.")

    def save(self, form: Any) -> str:
        day = max(self.run.day, working_day())
        # A second click, or a colleague's, has nothing to add.
        with suppress(Unchanged):
            quotes_want(actor=self.actor, day=day, codes=[line.code for line in self.chosen])
        return on_day("quotes:requests", day)
