from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.web.forms import DayField, ReasonField


class HolidayForm(forms.Form):
    day = DayField(label=_("date"))
    name = forms.CharField(label=_("name"), max_length=100)
    known_from = DayField(
        label=_("counts in prices from"),
        initial=timezone.localdate,
        help_text=_("Prices of earlier days go on counting it as a business day."),
    )
    reason = ReasonField(help_text=_("Cite the law or decree."))


class ClosureForm(forms.Form):
    day = DayField(label=_("date"))
    name = forms.CharField(label=_("Why the exchange was shut"), max_length=100)
    reason = ReasonField(label=_("B3's notice"), help_text=_("Its number, or where it was given."))
