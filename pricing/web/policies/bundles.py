"""The page that joins drafts into one."""

from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.web.ids import RecordsField
from pricing.models import Policy, PolicyStatus
from pricing.policies.content import all_kinds
from pricing.policies.joining import policies_join
from pricing.policies.kinds.bundle import Bundle
from pricing.web.policies.forms import ContentForm
from pricing.web.policies.views import DraftPage


class DraftsField(RecordsField):
    def label_from_instance(self, obj: Policy) -> str:
        return f"{obj} · {obj.author} · {wording.day(obj.created_at)}"


class BundleDraft(DraftPage):
    kind = Bundle

    def get_form(self, form_class: Any = None) -> Any:
        kinds = [key for key, kind in all_kinds().items() if not kind.has_parts]
        own = Q(whole=self.draft) if self.draft else Q()
        drafts = Policy.objects.filter(Q(whole=None) | own, status=PolicyStatus.DRAFT)
        field = DraftsField(
            drafts.filter(kind__in=kinds).select_related("author").order_by("pk"),
            label=_("Drafts"),
            help_text=_("All take the first day below. Each keeps its reason and its last day."),
            widget=forms.CheckboxSelectMultiple,
            initial=self.draft.pieces() if self.draft else None,
        )
        if not field.queryset:
            field.help_text = _("There is no open draft. Draft each policy first, then join them.")
        form = ContentForm(Bundle, **self.get_form_kwargs())
        form.fields = {"name": form.fields["name"], "drafts": field} | form.fields
        return form

    def save(self, form: Any) -> Policy:
        values = form.cleaned_data
        return policies_join(actor=self.actor, bundle=self.draft, **values)
