"""The forms that record, correct and undo an event of a default case."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.consequences import Consequence
from mam.core.messages import Message
from mam.core.web.forms import DayField, FormPage, NumberField, ReasonField
from mam.core.web.undoing import UndoPage
from pricing.analysis import dependents
from pricing.layouts.defaults import AMOUNT_HELP, IN_FULL_HELP
from pricing.market.defaults import services
from pricing.market.event_names import in_words
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind
from pricing.web.parts.asset_codes import AssetField


class EventForm(forms.Form):
    asset = AssetField(label=_("Asset"), max_length=60)
    kind = forms.ChoiceField(label=_("Event"), choices=Kind.choices)
    day = DayField(
        label=_("Date"),
        initial=timezone.localdate,
        help_text=_("For a missed payment, the day on which it fell due."),
    )
    amount = NumberField(
        label=_("Amount per unit (R$)"),
        required=False,
        help_text=_(AMOUNT_HELP),
    )
    in_full = forms.TypedChoiceField(
        label=_("Paid in full"),
        required=False,
        choices=[("", "—"), ("yes", _("Yes")), ("no", _("No, the rest is still owed"))],
        coerce=lambda answer: answer == "yes",
        empty_value=None,
        help_text=_(IN_FULL_HELP),
    )
    note = ReasonField(label=_("What happened"))


class EventPage(FormPage):
    title = _("Record a default event")
    intro = _("It applies to every fund that holds the asset. The case's page can correct it.")
    submit_label = _("Record")
    done_message = _("Event recorded.")
    cancel_url = reverse_lazy("defaults:cases")
    form_class = EventForm
    shows_record = False

    def get_initial(self) -> dict[str, Any]:
        return self.request.GET.dict()

    def save(self, form: EventForm) -> Any:
        event = services.event_record(actor=self.actor, **form.cleaned_data)
        return reverse("defaults:cases") if event.kind == Kind.DISMISSAL else event


class _StoredEventPage(UndoPage):
    @cached_property
    def event(self) -> CaseEvent:
        return get_object_or_404(CaseEvent.objects.select_related("asset"), pk=self.kwargs["pk"])

    @cached_property
    def later(self) -> list[CaseEvent]:
        return [one.event for one in services.dependents_of(self.event)]

    @property
    def cancel_url(self) -> str:
        return self.event.get_absolute_url()

    def obstacle(self) -> Message | None:
        return services.against_changing(self.event)

    def consequences(self) -> Iterator[Consequence]:
        return dependents.of_event(self.event, self.later)


class CorrectionForm(EventForm):
    asset = None  # type: ignore[assignment]
    reason = ReasonField(label=_("Reason for the correction"))


class CorrectionPage(_StoredEventPage):
    intro = _("The later events stay, and must still hold. The earlier version stays on record.")
    done_message = _("Event corrected. Reprice the days that it changes.")
    form_class = CorrectionForm

    @property
    def title(self) -> Any:
        return _("Correct: %(event)s") % {"event": wording.say(in_words(self.event))}

    def get_initial(self) -> dict[str, Any]:
        facts = {name: getattr(self.event, name) for name in ("kind", "day", "amount", "note")}
        return facts | {"in_full": "yes" if self.event.in_full else ""}

    def save(self, form: CorrectionForm) -> Any:
        return services.event_correct(actor=self.actor, event=self.event, **form.cleaned_data)


class UndoForm(forms.Form):
    with_dependents = forms.BooleanField(label=_("Undo the events that depend on it too"))
    reason = ReasonField()
    # The dependents that the page showed, so that none recorded meanwhile is undone unseen.
    shown = forms.CharField(required=False, widget=forms.HiddenInput)


class EventUndoPage(_StoredEventPage):
    intro = _("The case goes on as if it had never been recorded. It stays on record.")
    submit_label = _("Undo")
    done_message = _("Event undone. Reprice the days that it changes.")
    form_class = UndoForm
    shows_record = False

    @property
    def title(self) -> Any:
        return _("Undo: %(event)s") % {"event": wording.say(in_words(self.event))}

    def get_initial(self) -> dict[str, Any]:
        return {"shown": " ".join(str(event.pk) for event in self.later)}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if not self.later:
            del form.fields["with_dependents"]
        return form

    def save(self, form: UndoForm) -> Any:
        is_seen = form.cleaned_data["shown"] == form.initial["shown"]
        services.event_undo(
            actor=self.actor,
            event=self.event,
            reason=form.cleaned_data["reason"],
            with_dependents=is_seen and form.cleaned_data.get("with_dependents", False),
        )
        return self.event
