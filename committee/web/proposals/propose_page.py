"""The page that makes a proposal."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.timezone import localdate
from django.utils.translation import gettext_lazy as _

from committee.meetings.agenda import agenda_add, attachment_add
from committee.meetings.guards import live_meeting
from committee.meetings.selectors import ORGANISERS, coming_meetings
from committee.models import Meeting, Proposal
from committee.proposals import services
from committee.proposals.proposing import title_of
from committee.rules import rules_on
from mam.core import wording
from mam.core.errors import Refused
from mam.core.web.forms import DayField, FormPage
from pricing.models import Policy


class MeetingField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Meeting) -> str:
        return f"{obj} · {wording.day(obj.day)}"


class ProposalForm(forms.Form):
    title = forms.CharField(
        label=_("Title"),
        max_length=300,
        widget=forms.Textarea({"rows": 2}),
        help_text=_("In Portuguese, as the ata will print it."),
    )
    text = forms.CharField(
        label=_("What the committee is asked to decide"),
        max_length=20_000,
        widget=forms.Textarea({"rows": 5}),
    )
    meeting = MeetingField(
        coming_meetings(),
        label=_("Meeting"),
        required=False,
        empty_label=_("The next one to be called"),
    )
    urgent_until = DayField(
        label=_("Urgent measure until"),
        required=False,
        help_text=_(
            "Only if it cannot wait for a meeting. Voting opens now, and approval puts it in "
            "force until this day."
        ),
    )
    file = forms.FileField(label=_("Attachment"), required=False)


class ProposePage(FormPage):
    roles = ORGANISERS
    form_class = ProposalForm
    submit_label = _("Send to the committee")
    done_message = _("Sent to the committee.")
    shows_record = False

    @cached_property
    def policy(self) -> Policy | None:
        pk = self.kwargs.get("policy")
        return None if pk is None else get_object_or_404(Policy, pk=pk)

    @property
    def title(self) -> Any:
        return _("Send to the committee") if self.policy else _("New proposal")

    @property
    def intro(self) -> Any:
        if self.policy:
            return _("The draft cannot be edited while the committee has it.")
        return _("For a decision in words. To change how assets are priced, draft a policy.")

    @property
    def cancel_url(self) -> str:
        return self.policy.get_absolute_url() if self.policy else reverse("proposals:proposals")

    def get_initial(self) -> dict[str, Any]:
        return {"title": title_of(self.policy), "meeting": coming_meetings().first()}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if (urgent := form.fields.get("urgent_until")) and not rules_on(localdate()).urgent_days:
            urgent.widget.attrs["disabled"] = not form["urgent_until"].value()
            urgent.help_text = _("The committee's rules allow no urgent measure. Call a meeting.")
        if self.policy:
            form.fields["text"].required = False
            form.fields["text"].label = _("Anything to add to the draft's reason")
        return form

    def create(self, values: dict[str, Any]) -> Proposal:
        return services.proposal_create(actor=self.actor, policy=self.policy, **values)

    def save(self, form: Any) -> Proposal:
        values = form.cleaned_data
        meeting, file = values.pop("meeting"), values.pop("file")
        with transaction.atomic():
            meeting = live_meeting(meeting) if meeting and not values["urgent_until"] else None
            proposal = self.create(values)
            if file:
                attachment_add(
                    actor=self.actor, proposal=proposal, name=file.name, data=file.read()
                )
            if meeting:
                agenda_add(actor=self.actor, meeting=meeting, proposal=proposal)
        if proposal.urgent_until:
            try:
                services.voting_open(actor=self.actor, proposal=proposal)
            except Refused as error:
                # The proposal stands, and its page offers to open the voting again.
                messages.error(self.request, wording.say(error.message))
        return proposal
