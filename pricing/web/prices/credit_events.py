"""The forms that record, correct and undo a credit event of performing paper."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset, CreditEvent, CreditEventKind
from instruments.rate_changes import read_remuneration
from mam.core import wording
from mam.core.consequences import Consequence
from mam.core.messages import Message, msg
from mam.core.number_input import as_validation_error
from mam.core.web.doubts import DoubtingForm
from mam.core.web.forms import DayField, FormPage, NumberField, ReasonField, ReasonForm
from mam.core.web.undoing import UndoPage
from pricing.analysis import dependents
from pricing.market.credit_events import rules, services
from pricing.market.event_names import in_words
from pricing.web.parts.asset_codes import AssetField

# In %. More is probably a slipped decimal comma.
_LIKELY_PREMIUM = 10
# The template's columns serve every kind, and so does their help. A form is of one kind.
_PAID = {"day": _("The day on which it is paid.")}
_REPAID = _PAID | {
    "premium": _("A flat percentage of what is repaid early, with its interest."),
    "amount": _("The premium in reais, if it is not a flat percentage."),
}
_HELP: dict[str, dict[str, Any]] = {
    CreditEventKind.REDEMPTION: _REPAID
    | {"percent": _("The share of the units that is redeemed. Blank means all.")},
    CreditEventKind.AMORTISATION: _REPAID
    | {"percent": _("The share of its balance that each unit repays.")},
    CreditEventKind.WAIVER_FEE: _PAID
    | {"premium": _("A percentage of the VNA."), "amount": _("The fee, if it is set in reais.")},
    CreditEventKind.REPRICING: {"day": _("The day from which the new remuneration accrues.")},
    CreditEventKind.DEFERRAL: {"day": _("The day of the first payment that is deferred.")},
    CreditEventKind.EXCHANGE: {
        "day": _("The day of the exchange."),
        "amount": _("Any cash that is paid with the new paper."),
    },
}


def _about(name: str, required: bool = False) -> dict[str, Any]:
    label = getattr(CreditEvent, name).field.verbose_name
    return {"label": label, "help_text": _(rules.HELP[name]), "required": required}


class CreditEventForm(DoubtingForm):
    """It has only the fields of one kind of event."""

    day = DayField(**_about("day", required=True))
    announced = DayField(initial=timezone.localdate, **_about("announced", required=True))
    percent = NumberField(**_about("percent"))
    premium = NumberField(**_about("premium"))
    amount = NumberField(**_about("amount"))
    remuneration = forms.CharField(max_length=60, **_about("remuneration"))
    until = DayField(**_about("until"))
    successor = AssetField(max_length=60, **_about("successor"))
    ratio = NumberField(**_about("ratio"))
    cancelled = DayField(**_about("cancelled"))
    note = ReasonField(label=_("What happened"), required=False)
    reason = ReasonField()

    def __init__(self, *, kind: str, corrects: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        needed, optional = rules.FIELDS[kind]
        unused = set(rules.PARTICULARS) - {*needed, *optional}
        for name in unused if corrects else (*unused, "cancelled", "reason"):
            del self.fields[name]
        for name in needed:
            self.fields[name].required = True
        for name, text in _HELP[kind].items():
            self.fields[name].help_text = text

    def questions(self, data: dict[str, Any]) -> Iterator[Message]:
        premium = data.get("premium") or 0
        if _LIKELY_PREMIUM < premium <= 100 and premium != self.initial.get("premium"):
            yield msg("A premium or fee of %(percent)s%% is unusually high.", percent=premium)

    def clean_remuneration(self) -> str:
        with as_validation_error():
            return read_remuneration(self.cleaned_data["remuneration"])


class _Page(FormPage):
    asset: Asset

    @property
    def cancel_url(self) -> str:
        return f"{self.asset.get_absolute_url()}#timeline"


class RecordPage(_Page):
    template_name = "pricing/credit_event.html"
    form_class = CreditEventForm
    intro = _("It applies to every fund that holds the asset, from the day it was announced.")
    submit_label = _("Record")
    done_message = _("Event recorded. Price again any day since it was announced.")
    kinds = CreditEventKind.choices

    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.asset = get_object_or_404(Asset, pk=kwargs["pk"])
        asked = request.GET.get("kind")
        self.kind = CreditEventKind(asked if asked in rules.FIELDS else CreditEventKind.REDEMPTION)

    @property
    def title(self) -> str:
        title = gettext("Record a credit event")
        return f"{title} · {self.asset}"

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"kind": self.kind, "corrects": False}

    def save(self, form: CreditEventForm) -> str:
        said = {name: value for name, value in form.cleaned_data.items() if name in services.SAID}
        services.credit_event_record(
            actor=self.actor, asset=self.asset, kind=self.kind.value, **said
        )
        return self.cancel_url


class _StoredPage(_Page, UndoPage):
    template_name = "pricing/stored_credit_event.html"

    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.event = get_object_or_404(CreditEvent, pk=kwargs["pk"])
        self.asset = self.event.asset

    @cached_property
    def title(self) -> str:
        return wording.say(in_words(self.event))

    def consequences(self) -> list[Consequence]:
        return dependents.of_credit_event(self.event)


class CorrectPage(_StoredPage):
    form_class = CreditEventForm
    intro = _("Correct what is wrong, or give the day on which the issuer called it off.")
    done_message = _("Saved. Price again any day since it was announced.")

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"kind": self.event.kind, "corrects": True}

    def get_initial(self) -> dict[str, Any]:
        said = {name: getattr(self.event, name) for name in services.SAID}
        return said | {"successor": self.event.successor and self.event.successor.code}

    def save(self, form: CreditEventForm) -> str:
        data = form.cleaned_data
        said = {name: value for name, value in data.items() if name in services.SAID}
        services.credit_event_correct(
            actor=self.actor, event=self.event, reason=data["reason"], **said
        )
        return self.cancel_url


class WithdrawPage(_StoredPage):
    intro = _(
        "Undo an event that was recorded by mistake. If the issuer called it off, choose “Call "
        "off” on the timeline instead."
    )
    submit_label = _("Undo")
    done_message = _("Event undone. Price again any day since it was announced.")

    def save(self, form: ReasonForm) -> str:
        reason = form.cleaned_data["reason"]
        services.credit_event_withdraw(actor=self.actor, event=self.event, reason=reason)
        return self.cancel_url
