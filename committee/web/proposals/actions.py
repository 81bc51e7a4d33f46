"""The pages that act on a proposal with a reason or a file."""

from functools import cached_property
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from committee.meetings.agenda import attachment_add
from committee.meetings.selectors import ORGANISERS
from committee.models import Proposal, Recusal
from committee.proposals import services
from mam.core.roles import MEMBERS, Roles
from mam.core.web.forms import FormPage, ReasonForm
from pricing.models import Policy


class ActionPage(FormPage):
    roles: Roles = ORGANISERS
    form_class: Any = ReasonForm
    template_name = "proposals/action.html"

    @cached_property
    def proposal(self) -> Proposal:
        return get_object_or_404(Proposal, pk=self.kwargs["pk"])

    @property
    def cancel_url(self) -> str:
        return self.proposal.get_absolute_url()


class AttachForm(forms.Form):
    file = forms.FileField(label=_("Attachment"))


class AttachPage(ActionPage):
    title = submit_label = _("Attach a file")
    intro = _("An attachment is kept with the proposal, and cannot be removed.")
    form_class = AttachForm

    def save(self, form: Any) -> Proposal:
        file = form.cleaned_data["file"]
        attachment_add(actor=self.actor, proposal=self.proposal, name=file.name, data=file.read())
        return self.proposal


class RecusePage(ActionPage):
    roles = MEMBERS
    title = _("Declare a conflict of interest")
    intro = _(
        "You will take no part in this proposal, or in any other on the same policy, asset or "
        "party, until you take the conflict back. The ata will give your reason."
    )
    submit_label = _("Step aside")
    done_message = _("Your conflict of interest is on record.")

    def get_form(self, form_class: Any = None) -> Any:
        form, whole = super().get_form(form_class), self.proposal.policy
        if whole and whole.has_parts:
            parts = sorted((str(one), one.pk) for one in whole.parts.defer("evidence"))
            rows = [(pk, name) for name, pk in parts]
            form.fields["part"] = forms.TypedChoiceField(
                label=_("It is about"),
                choices=[("", "—"), *rows, (0, _("The whole proposal"))],
                coerce=int,
                help_text=_("A row is voted on apart, and you vote on the rest."),
            )
            form.order_fields(["part"])
        return form

    def save(self, form: Any) -> Proposal:
        values = form.cleaned_data
        values["part"] = (
            get_object_or_404(Policy, pk=values["part"]) if values.get("part") else None
        )
        services.recusal_declare(actor=self.actor, proposal=self.proposal, **values)
        return self.proposal


class RetractPage(ActionPage):
    roles = MEMBERS
    title = submit_label = _("Take back the conflict")
    intro = _(
        "Only if you declared it by mistake, or if it has ended. You will vote on its subject "
        "again, and the atas will give both the conflict and your reason for taking it back."
    )
    done_message = _("The conflict is taken back.")

    @cached_property
    def recusal(self) -> Recusal:
        return get_object_or_404(Recusal, pk=self.kwargs["pk"], member=self.actor)

    @cached_property
    def proposal(self) -> Proposal:
        return self.recusal.proposal

    def save(self, form: Any) -> Proposal:
        services.recusal_retract(actor=self.actor, recusal=self.recusal, **form.cleaned_data)
        return self.proposal


class ShelvePage(ActionPage):
    title = submit_label = _("Shelve the proposal")
    intro = _(
        "It closes with no decision and does not return. No price changes: an urgent measure "
        "lasts to its last day, and any other policy becomes a draft again."
    )
    done_message = _("Proposal shelved.")

    def save(self, form: Any) -> Proposal:
        values = form.cleaned_data
        return services.proposal_shelve(actor=self.actor, proposal=self.proposal, **values)


class TakeOutForm(forms.Form):
    part = forms.ModelChoiceField(Policy.objects.none(), label=_("Part"))
    reason = forms.CharField(
        label=_("Reason"), required=False, max_length=4000, widget=forms.Textarea({"rows": 3})
    )


class TakeOutPage(ActionPage):
    roles = MEMBERS
    title = submit_label = _("Vote on a part apart")
    intro = _(
        "The part becomes a proposal of its own on the same agenda, and the ata says that you "
        "asked. The figures of the rest are worked out again, and whoever has voted votes again."
    )
    done_message = _("The part is now a proposal of its own. This is the rest.")
    form_class = TakeOutForm

    def get_form(self, form_class: Any = None) -> Any:
        form, whole = super().get_form(form_class), self.proposal.policy
        if whole:
            form.fields["part"].queryset = whole.parts.order_by("search")
            form.fields["part"].initial = self.request.GET.get("part")
        return form

    def save(self, form: Any) -> Proposal:
        services.part_take_out(actor=self.actor, proposal=self.proposal, **form.cleaned_data)
        return self.proposal


class AdjournPage(ActionPage):
    title = submit_label = _("Close without a decision")
    intro = _("The votes so far stay on record, and the matter waits for a meeting again.")
    done_message = _("Voting closed.")

    def save(self, form: Any) -> Proposal:
        values = form.cleaned_data
        return services.voting_adjourn(actor=self.actor, proposal=self.proposal, **values)


class WithdrawPage(ActionPage):
    title = submit_label = _("Withdraw the proposal")
    intro = _("A policy that it carries becomes a draft again.")
    done_message = _("Proposal withdrawn.")

    def save(self, form: Any) -> Proposal:
        values = form.cleaned_data
        return services.proposal_withdraw(actor=self.actor, proposal=self.proposal, **values)
