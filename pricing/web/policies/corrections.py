"""The page that drafts a preset's corrections into the house's own policy."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import Http404
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core.web.forms import FormPage
from mam.core.wording import portuguese, say
from pricing.models import Policy
from pricing.policies.content import Content, all_kinds
from pricing.policies.presets.corrections import Corrections, corrections_draft, corrections_of
from pricing.web.policies.forms import PolicyForm
from pricing.web.policies.views import DraftPage


class CorrectionsForm(PolicyForm):
    keys = forms.MultipleChoiceField(required=False)


class CorrectionsPage(FormPage):
    roles = DraftPage.roles
    template_name = "pricing/preset_corrections.html"
    title = _("Corrections to the house style")
    submit_label = DraftPage.submit_label
    done_message = DraftPage.done_message
    cancel_url = reverse_lazy("pricing:methodology")
    shows_record = False

    @cached_property
    def kind(self) -> type[Content]:
        kind = all_kinds().get(self.request.GET.get("kind", "methodology"))
        if kind is None or not kind.has_presets():
            raise Http404
        return kind

    @cached_property
    def found(self) -> Corrections | None:
        return corrections_of(self.kind)

    @property
    def intro(self) -> str:
        return gettext(self.kind.label)

    def get_initial(self) -> dict[str, Any]:
        if self.found is None:
            return {}
        with portuguese():
            reason = gettext("Take in the corrections to the style “%(style)s”.")
            reason %= {"style": say(self.found.style_label)}
        return {
            "keys": self.found.suggested(),
            "effective_from": max(self.found.policy.effective_from, timezone.localdate()),
            "expires_on": self.found.policy.expires_on,
            "reason": reason,
        }

    def get_form(self, form_class: Any = None) -> Any:
        form: Any = CorrectionsForm(**self.get_form_kwargs())
        lines = self.found.lines if self.found else []
        form.fields["keys"].choices = [(one.key, one.key) for one in lines]
        return form

    def save(self, form: Any) -> Policy:
        return corrections_draft(actor=self.actor, kind=self.kind, **form.cleaned_data)
