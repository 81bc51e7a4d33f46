"""The list of meetings, a meeting's own page, the duties and the outbox."""

from collections.abc import Iterator
from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import DetailView

from committee import mail
from committee.conflicts.selectors import Declarations, standing
from committee.duties import duties
from committee.meetings import selectors
from committee.meetings.invitations import calendar_file
from committee.models import (
    AgendaItem,
    Attachment,
    Mail,
    Meeting,
    MeetingKind,
    MeetingStatus,
)
from committee.proposals.selectors import badge_of
from mam.core.roles import STAFF
from mam.core.visibility import today_for, visible
from mam.core.web import columns, downloads, history
from mam.core.web.access import actor_of, allow
from mam.core.web.lists import ChoiceFilter, DayFilter, ExportedPage, ListPage, SearchFilter
from mam.core.wording import say

TONES = {"called": "info", "open": "warn", "closed": "good"}
VERSIONED = ("kind", "status", "starts_at", "place", "secretary", "notice_waiver")


def meeting_badge(meeting: Meeting) -> tuple[str, str]:
    return meeting.get_status_display(), TONES.get(meeting.status, "neutral")


def item_badge(item: AgendaItem) -> tuple[str, str]:
    if item.proposal is None:
        return gettext("Postponed") if item.postponed_id else gettext("For discussion"), "neutral"
    return badge_of(item.proposal)


def mail_badge(message: Mail) -> tuple[str, str]:
    if message.sent_at:
        return gettext("Sent"), "good"
    if not message.address:
        return gettext("No address"), "warn"
    if message.next_attempt_at is None:
        return gettext("Not sent"), "bad"
    return (gettext("Will be retried"), "bad") if message.error else (gettext("Waiting"), "warn")


class MeetingTable(columns.Table):
    reference = tables.Column(_("Meeting"), linkify=True, order_by=("year", "number"))
    status = columns.StatusColumn(_("Status"), status=meeting_badge)
    starts_at = columns.DayColumn(_("Date and time"))
    kind = tables.Column(_("Kind"))
    item_count = columns.NumberColumn(_("Items"))
    secretary = tables.Column(_("Secretary"), orderable=False)
    place = tables.Column(_("Place"))

    def value_secretary(self, value: Any) -> str:
        return str(value)


class MeetingFilter(django_filters.FilterSet):
    q = SearchFilter()
    kind = ChoiceFilter(label=_("Kind"), choices=MeetingKind.choices)
    status = ChoiceFilter(label=_("Status"), choices=MeetingStatus.choices)
    since = DayFilter("starts_at", "date__gte", label=_("From"))
    until = DayFilter("starts_at", "date__lte", label=_("Until"))


class MeetingList(ListPage):
    title = _("Meetings")
    table_class = MeetingTable
    filterset_class = MeetingFilter
    template_name = "meetings/meetings.html"
    empty_text = _("No meeting has been called yet. Any member can call one.")
    actions = [(_("Call a meeting"), "meetings:call")]
    is_set_up = staticmethod(selectors.is_set_up)
    queryset = (
        Meeting.objects.select_related("secretary")
        .annotate(item_count=Count("items"))
        .order_by("-starts_at", "-pk")
    )


class MeetingPage(DetailView):
    roles = STAFF
    model = Meeting
    template_name = "meetings/meeting.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        meeting, person = self.object, actor_of(self.request)
        live, has_come = not meeting.is_over, meeting.day <= timezone.localdate()
        conducts = live and selectors.conducts(person, meeting)
        items = list(meeting.items.select_related("proposal", "postponed"))
        people = list(meeting.attendances.select_related("seat").order_by("-seat__is_chair", "pk"))
        declared = Declarations()
        return super().get_context_data(
            state=meeting_badge(meeting),
            conducts=conducts,
            adds=live and person.has_role(selectors.ORGANISERS),
            has_come=has_come,
            marks_others=live and has_come and selectors.takes_attendance(person, meeting),
            own=next((row for row in people if row.person == person), None) if conducts else None,
            quorum=selectors.quorum_of(meeting),
            items=[
                (
                    item,
                    item_badge(item),
                    standing(declared.on(item.proposal) if item.proposal else ()),
                )
                for item in items
            ],
            waiting=selectors.waiting_proposals() if live and not person.is_auditor else (),
            people=sorted(people, key=lambda row: row.seat_id is None),
            vacant=selectors.vacant_seats(meeting),
            attachments=visible(person, Attachment.objects.all())
            .filter(Q(meeting=meeting) | Q(proposal__item__meeting=meeting))
            .select_related("file", "added_by", "proposal")
            .order_by("pk"),
            unsent=meeting.mails.filter(sent_at=None).count() if live else 0,
            mail_configured=mail.is_configured(),
            versions=history.row_versions(meeting, VERSIONED),
        )


@allow(STAFF)
def attachment(request: HttpRequest, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Attachment, pk=pk)
    return downloads.stored_download(found.file, found.name)


@allow(STAFF)
def invitation(request: HttpRequest, pk: int) -> HttpResponse:
    meeting = get_object_or_404(Meeting, pk=pk)
    name = f"reuniao-{meeting.year}-{meeting.number}.ics"
    return downloads.attachment(calendar_file(meeting).encode(), name, "text/calendar")


class DutiesPage(ExportedPage):
    roles = STAFF
    template_name = "meetings/duties.html"
    title = _("Duties")
    intro = _("Meetings, ratifications and reviews, each with its next deadline.")
    date_column = 1
    export_header = [_("Duty"), _("Deadline"), _("Status")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer = actor_of(self.request)
        day, auditor = today_for(viewer), viewer if viewer.is_auditor else None
        return super().get_context_data(
            day=day, duties=duties(day, auditor), set_up=selectors.is_set_up()
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for duty in context["duties"]:
            yield [say(duty.what), duty.due, str(duty.badge[0])]


class MailTable(columns.Table):
    created_at = columns.DayColumn(_("Written at"))
    name = columns.NameColumn(_("Recipient"))
    address = tables.Column(_("E-mail"))
    subject = tables.Column(_("Subject line"))
    state = columns.StatusColumn(_("Status"), status=mail_badge)
    error = tables.Column(_("Cause"), orderable=False)
    retry = tables.TemplateColumn(
        template_name="meetings/parts/retry.html",
        verbose_name=_("Action"),
        orderable=False,
        exclude_from_export=True,
    )


class MailFilter(django_filters.FilterSet):
    meeting = django_filters.ModelChoiceFilter(
        label=_("Meeting"), queryset=Meeting.objects.order_by("-pk"), empty_label=_("All")
    )
    state = ChoiceFilter(
        label=_("Status"),
        choices=[("sent", _("Sent")), ("unsent", _("Not sent"))],
        method=lambda rows, _name, value: rows.filter(sent_at__isnull=value == "unsent"),
    )


class Outbox(ListPage):
    title = _("Outbox")
    intro = _("Every message is kept here. One that fails is tried again for seven days.")
    dated_by = "created_at__date"
    table_class = MailTable
    filterset_class = MailFilter
    template_name = "meetings/outbox.html"
    empty_text = _("No message has been written yet.")
    empty_actions = [(_("Call a meeting"), "meetings:call")]
    queryset = Mail.objects.defer("body", "invitation").order_by("-pk")
    mail_configured = staticmethod(mail.is_configured)


@allow(mail.SENDERS)
@require_POST
def mail_retry(request: HttpRequest, pk: int) -> HttpResponse:
    mail.mail_retry(actor=actor_of(request), mail=get_object_or_404(Mail, pk=pk))
    messages.success(request, gettext("The message is being sent again."))
    return redirect("meetings:outbox")
