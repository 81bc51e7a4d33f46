"""Withdrawing a published version."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.consequences import Consequence
from mam.core.messages import Message
from mam.core.web.forms import ReasonForm
from mam.core.web.undoing import UndoPage
from pricing.analysis import dependents
from pricing.models import Publication
from pricing.publishing import guards, withdrawing


class WithdrawForm(ReasonForm):
    whole_day = forms.BooleanField(
        label=_("Also withdraw the day's earlier versions"), required=False
    )


class WithdrawPage(UndoPage):
    roles = guards.PUBLISHERS
    intro = _(
        "This is for a version that should not have gone out. It stays on record, marked as "
        "withdrawn. To correct a figure, price the day again and republish it instead."
    )
    submit_label = _("Withdraw this version")
    done_message = _("The version was withdrawn.")

    @cached_property
    def publication(self) -> Publication:
        return get_object_or_404(Publication, pk=self.kwargs["pk"])

    @property
    def title(self) -> Any:
        named = {"day": wording.day(self.publication.day), "number": self.publication.version}
        return _("Withdraw %(day)s, version %(number)s") % named

    @property
    def cancel_url(self) -> str:
        return self.publication.get_absolute_url()

    def get_form_class(self) -> Any:
        return WithdrawForm if self.publication.previous else ReasonForm

    def obstacle(self) -> Message | None:
        return withdrawing.against_withdrawing(self.publication)

    def consequences(self) -> Iterable[Consequence]:
        return dependents.of_publication(self.publication)

    def save(self, form: Any) -> Publication:
        withdrawing.publication_withdraw(
            actor=self.actor, publication=self.publication, **form.cleaned_data
        )
        return self.publication
