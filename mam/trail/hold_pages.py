"""Legal holds: their list, placing one on a meeting, and lifting one."""

from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse, reverse_lazy
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core import retention, wording
from mam.core.bulk import among
from mam.core.models import LegalHold, StoredFile
from mam.core.roles import COMPLIANCE
from mam.core.web import columns
from mam.core.web.access import actor_of
from mam.core.web.forms import FormPage, ReasonField, ReasonForm
from mam.core.web.lists import ChoiceFilter, ListPage
from mam.trail import owners
from mam.trail.retention_pages import STATES, meetings

HOLD_STATES = {"held": STATES["held"], "lifted": (_("Lifted"), "neutral")}


class HoldTable(columns.Table):
    subject = columns.NameColumn(_("Subject"), linkify=True, orderable=False)
    status = columns.StatusColumn(
        _("Status"), status=lambda hold: HOLD_STATES["lifted" if hold.lifted_at else "held"]
    )
    placed_at = columns.DayColumn(_("When"))
    placed_by = tables.Column(_("Who"), orderable=False)
    reason = tables.Column(_("Reason"), orderable=False)
    lifted_at = columns.DayColumn(_("Lifted at"))
    lifted_by = tables.Column(_("Lifted by"), orderable=False)
    lift_reason = tables.Column(_("Why it was lifted"), orderable=False)
    lift = tables.Column(_("Action"), empty_values=(), orderable=False, exclude_from_export=True)

    owners: dict[int, owners.Summary]

    def render_subject(self, value: Any) -> str:
        belongs = self.owners[value.pk].firsts if isinstance(value, StoredFile) else []
        return belongs[0].label if belongs else str(value)

    def render_lift(self, record: LegalHold) -> str:
        if record.lifted_at:
            return ""
        address = reverse("trail:hold_lift", args=[record.pk])
        return format_html('<a href="{}">{}</a>', address, gettext("Lift"))


class HoldFilter(django_filters.FilterSet):
    status = ChoiceFilter(
        label=_("Status"),
        choices=[(key, state[0]) for key, state in HOLD_STATES.items()],
        method="by_status",
    )

    def by_status(self, holds: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        return holds.filter(lifted_at__isnull=value == "held")


class HoldList(ListPage):
    title = _("Legal holds")
    intro = _("While the hold stands, nobody can dispose of the file, whatever its date.")
    empty_text = _("No hold has been placed. To hold one file, open it under Retention.")
    actions = [(_("Put a meeting on hold"), "trail:meeting_hold")]
    dated_by = "placed_at__date"
    table_class = HoldTable
    filterset_class = HoldFilter
    queryset = LegalHold.objects.select_related("placed_by", "lifted_by").order_by("-pk")

    def get_table_kwargs(self) -> dict[str, Any]:
        return {"exclude": () if actor_of(self.request).has_role(COMPLIANCE) else ("lift",)}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        table = context["table"]
        rows = table.rows if self.request.GET.get("export") else table.paginated_rows
        holds = (row.record for row in rows)
        files = [h.subject_id for h in holds if h.subject_type == StoredFile._meta.label_lower]
        table.owners = owners.summaries(among(files)) if files else {}
        return context


class MeetingHoldForm(forms.Form):
    meeting = forms.ModelChoiceField(meetings(), label=_("Meeting"), empty_label="—")
    reason = ReasonField()


class MeetingHoldPage(FormPage):
    roles = COMPLIANCE
    cancel_url = reverse_lazy("trail:holds")
    form_class = MeetingHoldForm
    title = _("Put a meeting on hold")
    intro = _("Holds its atas, its attachments and its proposals' attachments, now and to come.")
    submit_label = _("Place a legal hold")
    shows_record = False

    def get_initial(self) -> dict[str, Any]:
        return {"meeting": self.request.GET.get("meeting")}

    def save(self, form: Any) -> str:
        meeting, reason = form.cleaned_data["meeting"], form.cleaned_data["reason"]
        files = owners.meeting_files(meeting)
        retention.hold_place(actor=self.actor, subject=meeting, files=files, reason=reason)
        return "trail:holds"


class LiftPage(FormPage):
    roles = COMPLIANCE
    cancel_url = reverse_lazy("trail:holds")
    form_class = ReasonForm
    title = submit_label = _("Lift the legal hold")

    @cached_property
    def hold(self) -> LegalHold:
        return get_object_or_404(LegalHold, pk=self.kwargs["pk"])

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        hold = self.hold
        self.intro = gettext("Placed by %(who)s on %(when)s: %(reason)s") % {
            "who": hold.placed_by,
            "when": wording.day(hold.placed_at),
            "reason": hold.reason,
        }
        return super().get_context_data(**kwargs)

    def save(self, form: Any) -> str:
        retention.hold_lift(actor=self.actor, hold=self.hold, **form.cleaned_data)
        return "trail:holds"
