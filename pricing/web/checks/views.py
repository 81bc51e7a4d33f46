"""Deciding exceptions."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from mam.core.errors import Refused
from mam.core.web.forms import FormPage, ReasonField
from mam.core.wording import say
from pricing.checks import services
from pricing.checks.sightings import Sighting
from pricing.web.checks.choosing import ChosenFindings


class JustifyForm(forms.Form):
    reason = ReasonField(widget=forms.Textarea({"rows": 2, "autofocus": True}))


class JustifyPage(ChosenFindings, FormPage):
    title = _("Justify")
    intro = _(
        "Say why these figures are right. The reason stands while their cause does and their "
        "effect has not grown."
    )
    form_class = JustifyForm
    submit_label = _("Justify")
    done_message = _("Justified.")

    def takes(self, one: Sighting) -> bool:
        return one.may_be_justified

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """Refuse at once, so that nobody types a reason for an exception that cannot take one."""
        chosen = self.chosen
        try:
            services.require_justifiable(chosen)
        except Refused as error:
            messages.error(request, say(error.message))
            return redirect(self.cancel_url)
        return super().get(request, *args, **kwargs)

    def save(self, form: Any) -> str:
        services.findings_justify(actor=self.actor, findings=self.chosen, **form.cleaned_data)
        return self.cancel_url


class ReopenPage(ChosenFindings, FormPage):
    roles = services.WITHDRAWERS
    title = _("Withdraw the decision")
    intro = _(
        "These exceptions open again on every day that the decision covered. It stays on record, "
        "and what was published stays out."
    )
    form_class = JustifyForm
    submit_label = _("Withdraw the decision")
    done_message = _("Decision withdrawn")

    def takes(self, one: Sighting) -> bool:
        return one.has_decision

    def save(self, form: Any) -> str:
        services.findings_reopen(actor=self.actor, findings=self.chosen, **form.cleaned_data)
        return self.cancel_url
