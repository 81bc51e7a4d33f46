"""Proposing to go live, on the figures of a period of the parallel run."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from committee.meetings.agenda import attachment_add
from committee.models import Proposal
from committee.proposals import services
from committee.web.proposals.propose_page import ProposalForm, ProposePage
from mam.core import audit
from mam.core.errors import Refused
from mam.core.exporting import to_csv
from mam.core.messages import msg
from mam.core.web.forms import DayField
from mam.core.wording import portuguese, say
from pricing.analysis.exports import EXPORTS
from pricing.analysis.reconciliation.going_live import going_live_draft, going_live_of
from pricing.policies.kinds.going_live import GoingLive
from pricing.policies.services import DRAFTERS
from pricing.web.reconciliation.choosing import Chosen

ATTACHED = {"comparison": "ativos", "comparison_funds": "fundos"}


class GoingLiveForm(ProposalForm):
    effective_from = DayField(label=_("First day on MaM's prices"))
    seen = forms.CharField(widget=forms.HiddenInput)
    urgent_until = None  # type: ignore[assignment]  # only a meeting decides it

    field_order = ["title", "text", "effective_from"]


class GoingLivePage(Chosen, ProposePage):
    roles = DRAFTERS
    form_class = GoingLiveForm
    template_name = "reconciliation/going_live.html"
    title = _("Propose going live")
    intro = _(
        "The figures below go with the proposal and into the ata, and do not change afterwards. "
        "The last day's assets and funds are attached."
    )

    @cached_property
    def figures(self) -> GoingLive:
        return going_live_of(self.period)

    @property
    def cancel_url(self) -> str:
        return self.period_address("reconciliation:summary")

    def get_initial(self) -> dict[str, Any]:
        text = msg(
            "Adopt MaM's prices and quotas, in view of the parallel run with %(system)s.",
            system=self.figures.system,
        )
        with portuguese():
            words = {"title": say(self.figures.title())[:300], "text": say(text)}
        own = {"effective_from": timezone.localdate(), "seen": self.digest}
        return super().get_initial() | words | own

    @property
    def digest(self) -> str:
        return audit.digest(self.figures.model_dump(mode="json"))

    def save(self, form: Any) -> Proposal:
        if form.cleaned_data["seen"] != self.digest:
            raise Refused(msg("These differences changed after you read them. Read them again."))
        form.cleaned_data["urgent_until"] = None
        return super().save(form)

    def refused(self, form: Any, error: Refused) -> HttpResponse:
        """The page now shows the figures as they are, so sending it again proposes those."""
        form.data = form.data.dict() | {"seen": self.digest}
        return super().refused(form, error)

    def create(self, values: dict[str, Any]) -> Proposal:
        files = self.tables()
        draft = going_live_draft(
            actor=self.actor,
            figures=self.figures,
            reason=values["text"],
            effective_from=values["effective_from"],
        )
        proposal = services.proposal_create(actor=self.actor, title=values["title"], policy=draft)
        for name, data in files.items():
            attachment_add(actor=self.actor, proposal=proposal, name=name, data=data)
        return proposal

    def tables(self) -> dict[str, bytes]:
        day, files = self.figures.days[-1].day, {}
        with portuguese():
            for what, name in ATTACHED.items():
                export = EXPORTS[what]
                place = export.keys.index("sistema")
                rows = (row for row in export.rows(day) if row[place] == self.figures.system)
                files[f"comparacao-{name}-{day}.csv"] = to_csv(export.keys, rows)
        return files
