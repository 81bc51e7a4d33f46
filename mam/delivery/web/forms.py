from typing import Any

from django import forms
from django.conf import settings
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.firms import managers
from instruments.models import Firm, Fund
from mam.core.web.forms import DayField, ReasonField
from mam.core.web.ids import RecordsField
from mam.delivery.models import Channel, Content, Destination, Format, Scope, Status


class DestinationForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=100, help_text=_("Who receives it."))
    format = forms.ChoiceField(label=_("format of the tables"), choices=Format.choices)
    address = forms.CharField(max_length=1000, widget=forms.Textarea({"rows": 1}))
    tables = forms.MultipleChoiceField(
        label=_("what it gets"), choices=Content.choices, widget=forms.CheckboxSelectMultiple
    )
    scope = forms.ChoiceField(
        label=_("Funds"),
        choices=Scope.choices,
        widget=forms.RadioSelect,
        help_text=_("It gets nothing about other funds, nor the prices that only they hold."),
    )
    manager = forms.ModelChoiceField(
        Firm.objects.none(),
        label=_("manager"),
        required=False,
        help_text=_("A fund that passes to or from this manager comes or goes by itself."),
    )
    chosen_funds = RecordsField(
        Fund.objects.order_by("key"),
        label=_("chosen funds"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    reason = ReasonField()

    def __init__(self, *args: Any, destination: Destination, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: dict[str, Any] = self.fields
        # Its own stays on offer, also once it manages no fund.
        offered = [*managers().values_list("pk", flat=True), destination.manager_id or 0]
        fields["manager"].queryset = Firm.objects.filter(pk__in=offered)
        fields["address"].label, fields["address"].help_text = _address_words(destination.channel)

    def clean_address(self) -> str:
        """Addresses may be pasted one to a line."""
        return " ".join(self.cleaned_data["address"].splitlines())


def _address_words(channel: str) -> tuple[str, str]:
    if channel == Channel.EMAIL:
        return gettext("Recipients"), gettext("E-mail addresses, separated by commas.")
    if channel == Channel.FOLDER:
        roots = {"roots": ", ".join(settings.DELIVERY_FOLDERS)}
        return gettext("Folder"), (
            gettext("Give a full path inside one of these: %(roots)s.") % roots
            if settings.DELIVERY_FOLDERS
            else gettext("No folder is allowed. The operator must set MAM_DELIVERY_FOLDERS.")
        )
    hosts = {"hosts": ", ".join(settings.WEBHOOK_HOSTS)}
    return "URL", (
        gettext("An https:// address on one of these hosts: %(hosts)s.") % hosts
        if settings.WEBHOOK_HOSTS
        else gettext("No host is allowed. The operator must set MAM_WEBHOOK_HOSTS.")
    )


class SendDayForm(forms.Form):
    destination = forms.ModelChoiceField(
        Destination.objects.exclude(status=Status.CLOSED), label=_("destination")
    )
    day = DayField(label=_("Date"))
    again = forms.BooleanField(
        label=_("Send it even if it already has this version"), required=False
    )
