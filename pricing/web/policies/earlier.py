"""The page that sets the first day and the reason of an adoption of earlier decisions."""

from typing import Any

from mam.core.errors import Refused
from mam.core.messages import msg
from pricing.models import Policy
from pricing.policies import taking_over
from pricing.policies.kinds.earlier_decisions import EarlierDecisions
from pricing.web.policies.forms import PolicyForm
from pricing.web.policies.views import DraftPage


class AdoptionForm(PolicyForm):
    # Each decision has its own.
    expires_on = None  # type: ignore[assignment]


class AdoptionDraft(DraftPage):
    """Its decisions come only by file. With no draft, the page says so."""

    kind = EarlierDecisions
    lock = taking_over.LOCK
    template_name = "pricing/earlier_decisions_form.html"

    @property
    def origin(self) -> Policy | None:
        asked = self.request.GET.get("from", "")
        drafts = taking_over.adoptions().filter(status="draft")
        return (drafts.filter(pk=int(asked[:18])) if asked.isdecimal() else drafts).last()

    def get_form(self, form_class: Any = None) -> Any:
        return AdoptionForm(**self.get_form_kwargs())

    def save(self, form: Any) -> Any:
        if (draft := self.draft) is None:
            raise Refused(
                msg("There is no open draft. Import the decisoes template, which makes one.")
            )
        rows = taking_over.rows_of(draft)
        return taking_over.adoption_save(
            actor=self.actor, draft=draft, rows=rows, **form.cleaned_data
        )
