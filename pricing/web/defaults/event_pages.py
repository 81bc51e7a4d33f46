"""The forms that record, correct and undo an event of a default case."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.errors import Refused
from mam.core.web.forms import DayField, FormPage, NumberField, ReasonField
from pricing.market.defaults import services
from pricing.market.defaults.cases import MONETARY
from pricing.market.defaults.events import in_words
from pricing.models import CaseEvent, Price
from pricing.models import CaseEventKind as Kind
from pricing.models.published import standing_publications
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
        help_text=_(
            "What was missed, declared due or recovered on one unit. "
            "Leave a missed payment blank to take all that the terms say was due."
        ),
    )
    in_full = forms.TypedChoiceField(
        label=_("Paid in full"),
        required=False,
        choices=[("", "—"), ("yes", _("Yes")), ("no", _("No, the rest is still owed"))],
        coerce=lambda answer: answer == "yes",
        empty_value=None,
        help_text=_(
            "For a recovery. With no amount, it is all that is overdue. With an amount, what "
            "rounding left is no longer owed."
        ),
    )
    note = ReasonField(label=_("What happened"))


class _EventFormPage(FormPage):
    def refused(self, form: Any, error: Refused) -> HttpResponse:
        field = error.faults[0].field if isinstance(error, services.Faults) else None
        if field not in form.fields:
            return super().refused(form, error)
        form.add_error(field, wording.say(error.message))
        return self.form_invalid(form)


class EventPage(_EventFormPage):
    title = _("Record a credit event")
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


class _StoredEventPage(_EventFormPage):
    """Says first what depends on the event."""

    template_name = "defaults/event_change.html"

    @cached_property
    def event(self) -> CaseEvent:
        return get_object_or_404(CaseEvent.objects.select_related("asset"), pk=self.kwargs["pk"])

    @cached_property
    def dependents(self) -> list[CaseEvent]:
        return [one.event for one in services.dependents_of(self.event)]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        event = self.event
        self.cancel_url = event.get_absolute_url()
        priced = Price.objects.filter(asset=event.asset_id, run__day__gte=event.day)
        out = standing_publications().filter(run__in=priced.values("run")).order_by("day")
        moves_money = any(one.kind in MONETARY for one in (event, *self.dependents))
        return super().get_context_data(
            event=event,
            named=in_words(event),
            dependents=self.dependents,
            published=list(out.values_list("day", flat=True)) if moves_money else [],
            **kwargs,
        )


class CorrectionForm(EventForm):
    asset = None
    reason = ReasonField(label=_("Reason for the correction"))


class CorrectionPage(_StoredEventPage):
    title = _("Correct an event")
    intro = _("The later events stay, and must still hold. The earlier version stays on record.")
    done_message = _("Event corrected. Reprice the days that it changes.")
    form_class = CorrectionForm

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


class UndoPage(_StoredEventPage):
    title = _("Undo an event")
    intro = _("The case goes on as if it had never been recorded. It stays on record.")
    submit_label = _("Undo")
    done_message = _("Event undone. Reprice the days that it changes.")
    form_class = UndoForm
    shows_record = False

    def get_initial(self) -> dict[str, Any]:
        return {"shown": " ".join(str(event.pk) for event in self.dependents)}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if not self.dependents:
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
