"""The forms and buttons that change a meeting."""

from functools import cached_property
from typing import Any

from django.contrib import messages
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from committee.meetings import services
from committee.meetings.selectors import ORGANISERS, waiting_proposals
from committee.models import AgendaItem, Attendance, Meeting, Proposal
from committee.rules import rules_on
from committee.web.meetings import forms
from mam.core import limits
from mam.core.batches import CURRENT
from mam.core.roles import MEMBERS
from mam.core.web.access import actor_of, allow
from mam.core.web.editing import EditPage
from mam.core.web.forms import FormPage, ReasonForm


class Call(FormPage):
    roles = MEMBERS
    template_name = "meetings/call.html"
    form_class = forms.CallForm
    title = submit_label = _("Call a meeting")
    intro = _("The members and the secretary get the agenda and a calendar invitation by e-mail.")
    done_message = _("The meeting is called.")
    cancel_url = reverse_lazy("meetings:meetings")
    waiting = staticmethod(waiting_proposals)
    shows_record = False

    def get_initial(self) -> dict[str, Any]:
        today = timezone.localdate()
        initial: dict[str, Any] = {"secretary": self.actor}
        if last := Meeting.objects.order_by("pk").last():
            initial = {"secretary": last.secretary_id, "place": last.place}
        notice = max(rules_on(today).notice_days, 1)
        calendar = CURRENT.calendar(today)
        return initial | {"day": calendar.shift(calendar.following(today), notice)}

    def save(self, form: Any) -> Any:
        return services.meeting_call(actor=self.actor, **form.arguments())


class MeetingAction(FormPage):
    roles = ORGANISERS

    @cached_property
    def meeting(self) -> Meeting:
        return get_object_or_404(Meeting, pk=self.kwargs["pk"])

    @property
    def intro(self) -> str:
        return str(self.meeting)

    @property
    def cancel_url(self) -> str:
        return self.meeting.get_absolute_url()

    def save(self, form: Any) -> Any:
        self.change(form, actor=self.actor, meeting=self.meeting)
        return self.meeting

    def change(self, form: Any, **subject: Any) -> None:
        """Call the service. `subject` is its `actor` and `meeting`."""
        raise NotImplementedError


class Reschedule(MeetingAction):
    form_class = forms.RescheduleForm
    title = _("Reschedule the meeting")
    lock = "committee"

    def get_initial(self) -> dict[str, Any]:
        meeting = self.meeting
        return {
            "day": meeting.day,
            "hour": timezone.localtime(meeting.starts_at).time(),
            "place": meeting.place,
            "secretary": meeting.secretary_id,
        }

    def change(self, form: Any, **subject: Any) -> None:
        services.meeting_reschedule(**subject, **form.arguments())


class Cancel(MeetingAction):
    form_class = ReasonForm
    title = submit_label = _("Cancel the meeting")
    cancel_label = _("Keep the meeting")
    done_message = _("The meeting is cancelled. Its proposals wait for the next one.")

    def change(self, form: Any, **subject: Any) -> None:
        services.meeting_cancel(**subject, **form.cleaned_data)


class Close(MeetingAction):
    form_class = Form
    template_name = "meetings/close.html"
    title = submit_label = _("End the meeting")
    done_message = _("The meeting has ended.")

    def under_vote(self) -> Any:
        return self.meeting.items.filter(proposal__status="voting").select_related("proposal")

    def undecided(self) -> Any:
        return self.meeting.items.filter(proposal__status="pending")

    def change(self, form: Any, **subject: Any) -> None:
        services.meeting_close(**subject)


class ItemAdd(MeetingAction):
    form_class = forms.ItemForm
    title = _("Add a matter")

    def change(self, form: Any, **subject: Any) -> None:
        services.agenda_add(**subject, **form.cleaned_data)


class GuestAdd(MeetingAction):
    form_class = forms.GuestForm
    title = _("Invite a guest")

    def change(self, form: Any, **subject: Any) -> None:
        services.guest_add(**subject, **form.cleaned_data)


class Attach(MeetingAction):
    form_class = forms.AttachmentForm
    title = _("Attach a file")

    def change(self, form: Any, **subject: Any) -> None:
        file = form.cleaned_data["file"]
        # One byte over the limit is enough for the service to refuse it.
        data = file.read(limits.ATTACHMENT_MB * limits.MB + 1)
        services.attachment_add(**subject, name=file.name, data=data)


class Discussion(EditPage):
    roles = ORGANISERS
    model = AgendaItem
    form_class = forms.DiscussionForm
    title = _("Record the discussion")
    lock = "committee"

    @property
    def intro(self) -> str:
        return str(self.record)

    def get_initial(self) -> dict[str, Any]:
        return {"discussion": self.record.discussion}

    def save(self, form: Any) -> Any:
        return services.discussion_note(actor=self.actor, item=self.record, **form.cleaned_data)


@allow(ORGANISERS)
@require_POST
def open_meeting(request: HttpRequest, pk: int) -> HttpResponse:
    meeting = get_object_or_404(Meeting, pk=pk)
    services.meeting_open(actor=actor_of(request), meeting=meeting)
    messages.success(request, gettext("The meeting is in session."))
    return redirect(meeting)


@allow(ORGANISERS)
@require_POST
def take_proposal(request: HttpRequest, pk: int, proposal: int) -> HttpResponse:
    meeting, taken = get_object_or_404(Meeting, pk=pk), get_object_or_404(Proposal, pk=proposal)
    return redirect(services.agenda_add(actor=actor_of(request), meeting=meeting, proposal=taken))


@allow(ORGANISERS)
@require_POST
def remove_item(request: HttpRequest, pk: int) -> HttpResponse:
    item = get_object_or_404(AgendaItem, pk=pk)
    services.agenda_remove(actor=actor_of(request), item=item)
    return redirect(item.meeting)


@allow(ORGANISERS)
@require_POST
def mark(request: HttpRequest, pk: int) -> HttpResponse:
    row, actor = get_object_or_404(Attendance, pk=pk), actor_of(request)
    present = request.POST.get("present") == "yes"
    if row.person:
        services.attendance_mark(
            actor=actor, meeting=row.meeting, person=row.person, present=present
        )
    else:
        services.guest_mark(actor=actor, guest=row, present=present)
    anchor = "" if row.person == actor else "#attendance"
    return redirect(row.meeting.get_absolute_url() + anchor)
