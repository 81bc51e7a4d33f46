"""Explaining a row of differences, and taking an explanation back."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from mam.core.consequences import Consequence
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.web.forms import FormPage, ReasonField
from mam.core.web.undoing import UndoPage
from mam.core.wording import say
from pricing.analysis.reconciliation import explanations
from pricing.checks.services import WITHDRAWERS
from pricing.models import ExplainedRow
from pricing.web.reconciliation.choosing import ChosenDay


class ExplainForm(forms.Form):
    reason = ReasonField(
        label=_("Analyst's explanation"),
        help_text=_("Say which price is right and why. The committee reads it."),
    )
    seen = forms.CharField(widget=forms.HiddenInput)


class ExplainPage(ChosenDay, FormPage):
    title = _("Explain the differences")
    form_class = ExplainForm
    done_message = _("Explained. It carries over to later days while the cause and the size hold.")
    shows_record = False

    @property
    def intro(self) -> str:
        if not (self.row and self.comparison):
            return say(explanations.GONE)
        text = msg(
            "%(title)s: R$ %(amount)s on %(day)s, beside %(system)s.",
            title=self.row.title,
            amount=self.row.size.gross,
            day=self.comparison.day,
            system=self.comparison.system,
        )
        return say(text)

    @property
    def cancel_url(self) -> str:
        return self.day_address("row", row=self.request.GET.get("row"))

    def get_initial(self) -> dict[str, Any]:
        if self.row is None and self.request.method == "GET":
            raise Refused(explanations.GONE)
        return {"seen": explanations.digest_of(self.row) if self.row else ""}

    def save(self, form: Any) -> str:
        system, day, key = (
            self.values["system"],
            self.values["day"],
            self.request.GET.get("row", ""),
        )
        explanations.row_explain(
            actor=self.actor, system=system, day=day, key=key, **form.cleaned_data
        )
        return self.day_address("causes")

    def refused(self, form: Any, error: Refused) -> Any:
        """The page now shows the row as it is, so sending it again accepts that."""
        form.data = form.data.dict() | self.get_initial()
        return super().refused(form, error)


class TakeBackPage(UndoPage):
    roles = WITHDRAWERS
    title = submit_label = _("Take the explanation back")
    done_message = _("The explanation was taken back.")

    @cached_property
    def explained(self) -> ExplainedRow:
        return get_object_or_404(ExplainedRow, pk=self.kwargs["pk"])

    @property
    def intro(self) -> str:
        return f"{self.explained}: {self.explained.reason}"

    @property
    def cancel_url(self) -> str:
        return self.explained.get_absolute_url()

    def obstacle(self) -> Message | None:
        return explanations.TAKEN_BACK if hasattr(self.explained, "withdrawal") else None

    def consequences(self) -> Iterator[Consequence]:
        yield Consequence(
            msg(
                "From %(day)s on, these differences count as unexplained unless another "
                "explanation covers them. Figures already sent to the committee stay as they are.",
                day=self.explained.day,
            )
        )

    def save(self, form: Any) -> str:
        reason = form.cleaned_data["reason"]
        explanations.explanation_withdraw(actor=self.actor, explained=self.explained, reason=reason)
        return self.cancel_url
