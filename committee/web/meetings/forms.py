"""Forms for seats and meetings."""

from datetime import datetime, time
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from committee.meetings.guards import may_take_part
from committee.meetings.presets import SEATS
from committee.meetings.seats import NewSeat
from committee.meetings.selectors import ORGANISERS
from committee.models import MeetingKind, Office
from committee.rules import CommitteeRules
from mam.core.models import User
from mam.core.roles import MEMBERS, Roles
from mam.core.web.forms import DayField, ReasonField
from pricing.web.policies.forms import ContentForm, PolicyForm


class PersonField(forms.ModelChoiceField):
    """Offers those who may take part with one of `roles`."""

    def __init__(self, roles: Roles, **kwargs: Any) -> None:
        people = User.objects.order_by("first_name", "username")
        fit = [person.pk for person in people if may_take_part(person, roles)]
        super().__init__(people.filter(pk__in=fit), empty_label="—", **kwargs)


def text_area(label: Any, rows: int = 2, **options: Any) -> forms.CharField:
    widget = forms.Textarea({"rows": rows})
    return forms.CharField(label=label, required=False, widget=widget, **options)


class SetUpForm(ContentForm):
    """The rules, and a member for each of the style's seats or of any other office."""

    def __init__(self, *args: Any, style: str = "pmr", **kwargs: Any) -> None:
        super().__init__(CommitteeRules, *args, **kwargs)
        for name in PolicyForm.base_fields:
            del self.fields[name]
        self.others = [one for one in Office if one not in dict(SEATS[style])]
        offered = [(office, gettext(title)) for office, title in SEATS[style]]
        self.offered: dict[str, tuple[str, str]] = {}
        for place, (office, title) in enumerate(offered + [(o, str(o.label)) for o in self.others]):
            name = f"{office.value}_{place}" if office in self.offered else office.value
            self.offered[name] = office.value, title
            self.fields[name] = PersonField(MEMBERS, label=title, required=False)
        self.fields["chair"] = PersonField(
            MEMBERS,
            label=_("Chair"),
            required=False,
            help_text=_("Which of the members chairs the committee, if any."),
        )
        self.fields["since"] = DayField(label=_("In office from"), initial=timezone.localdate)

    def seat_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in (*self.offered, "chair", "since") if name not in self.others]

    def other_seat_fields(self) -> list[forms.BoundField]:
        return [self[office.value] for office in self.others]

    def rule_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in CommitteeRules.entries()]

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("chair") and data["chair"] not in map(data.get, self.offered):
            self.add_error("chair", _("The chair must hold one of the seats."))

    def seats(self) -> list[NewSeat]:
        data = self.cleaned_data
        return [
            NewSeat(office, title, data[name], data[name] == data["chair"])
            for name, (office, title) in self.offered.items()
            if data[name]
        ]


class PeriodForm(forms.Form):
    since = DayField(label=_("From"), initial=timezone.localdate)
    until = DayField(label=_("Last day"), required=False)
    reason = ReasonField()


class SeatForm(PeriodForm):
    office = forms.ChoiceField(label=_("Office"), choices=Office.choices)
    title = forms.CharField(label=_("Title"), max_length=100)
    is_chair = forms.BooleanField(label=_("Chairs the committee"), required=False)

    field_order = ["office", "title", "since", "until", "is_chair"]


class AppointmentForm(PeriodForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields = {"person": PersonField(MEMBERS, label=_("Member")), **self.fields}


class ScheduleForm(forms.Form):
    day = DayField(label=_("Date"))
    hour = forms.TimeField(
        label=_("Time"),
        initial=time(10),
        help_text=_("Brasília time"),
        widget=forms.TimeInput({"placeholder": "hh:mm"}, format="%H:%M"),
    )
    place = forms.CharField(label=_("Place or link"), max_length=200, required=False)
    notice_waiver = text_area(
        _("Waiver of notice"),
        max_length=2000,
        help_text=_("Only for an extraordinary meeting at short notice: how the members agreed."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["secretary"] = PersonField(ORGANISERS, label=_("Secretary"))
        self.order_fields(["kind", "day", "hour", "place", "secretary", "topics"])

    def arguments(self) -> dict[str, Any]:
        data = dict(self.cleaned_data)
        starts_at = timezone.make_aware(datetime.combine(data.pop("day"), data.pop("hour")))
        return data | {"starts_at": starts_at}


class CallForm(ScheduleForm):
    kind = forms.ChoiceField(label=_("Kind"), choices=MeetingKind.choices)
    topics = text_area(_("Other matters"), 3, max_length=10_000, help_text=_("One on each line."))

    def clean_topics(self) -> list[str]:
        return [line for line in self.cleaned_data["topics"].splitlines() if line.strip()]


class RescheduleForm(ScheduleForm):
    reason = ReasonField(help_text=_("Everyone invited will read this."))


class ItemForm(forms.Form):
    title = forms.CharField(label=_("Matter to discuss"), max_length=300)


class DiscussionForm(forms.Form):
    discussion = text_area(
        _("Discussion"), 12, max_length=20_000, help_text=_("This goes into the ata as written.")
    )


class GuestForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200)
    title = forms.CharField(label=_("Position or firm"), max_length=100, required=False)
    email = forms.EmailField(
        label=_("E-mail"),
        max_length=254,
        required=False,
        help_text=_("The invitation, with the agenda, goes to this address."),
    )


class AttachmentForm(forms.Form):
    file = forms.FileField(label=_("File"))
