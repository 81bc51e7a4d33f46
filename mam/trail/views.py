from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.text import Truncator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from instruments.models import Fund
from mam.core import audit, background, batches
from mam.core.importing import Report
from mam.core.models import AuditEvent, IntegrityCheck, StoredFile, User
from mam.core.parsing import fold
from mam.core.roles import STAFF
from mam.core.rotation import NIGHTS
from mam.core.visibility import visible
from mam.core.web.access import actor_of
from mam.core.web.columns import DayColumn, NameColumn, Table
from mam.core.web.ids import id_from
from mam.core.web.lists import (
    OPEN_THE_DAY,
    ChoiceFilter,
    DayFilter,
    ExportedPage,
    ListPage,
    SearchFilter,
)
from mam.core.wording import say
from mam.trail import checks, concerns, details, differences

_EVENT = ("trail:event", [tables.A("pk")])


class EventTable(Table):
    id = tables.Column(_("number"), linkify=_EVENT)
    at = DayColumn(_("when"))
    actor_name = NameColumn(_("who"))
    action = NameColumn(_("action"), linkify=_EVENT)
    subject_label = NameColumn(_("subject"))
    reason = tables.Column(_("reason"), orderable=False)

    def render_action(self, value: str) -> str:
        return details.action_label(value)

    def render_subject_label(self, value: str, record: AuditEvent) -> str:
        is_hash = record.subject_type == StoredFile._meta.label_lower
        return f"{gettext('File')} {value[:10]}…" if is_hash else value

    def render_reason(self, value: str) -> str:
        return Truncator(value).chars(200)

    def value_subject_label(self, value: str) -> str:
        """An export cuts nothing short."""
        return value

    value_reason = value_subject_label


def _by_label(choices: Any) -> list[tuple[Any, str]]:
    return sorted(choices, key=lambda choice: fold(choice[1]))


def _kinds() -> list[tuple[Any, str]]:
    logged = AuditEvent.objects.values_list("subject_type", flat=True).distinct()
    models = filter(None, map(details.model_named, logged))
    return _by_label((m._meta.label_lower, details.kind_label(m)) for m in models)


class HistoryFilter(django_filters.FilterSet):
    q = SearchFilter()
    actor = ChoiceFilter(
        label=_("who"), choices=lambda: _by_label((u.pk, str(u)) for u in User.objects.all())
    )
    kind = ChoiceFilter("subject_type", label=_("kind"), choices=_kinds)
    action = ChoiceFilter(
        label=_("action"),
        choices=lambda: _by_label((code, details.action_label(code)) for code in audit.ACTIONS),
    )
    since = DayFilter("at", lookup_expr="date__gte", label=_("from"))
    until = DayFilter("at", lookup_expr="date__lte", label=_("until"))


class EventFilter(HistoryFilter):
    asset = django_filters.CharFilter(label=_("Asset code"), method="by_asset")
    fund = django_filters.ModelChoiceFilter(
        label=_("fund"),
        queryset=Fund.objects.order_by("key"),
        empty_label=_("All"),
        method="by_fund",
    )
    day = DayFilter(label=_("Reference date"), method="by_day")

    def by_asset(self, events: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        return events.filter(concerns.about_code(code))

    def by_fund(self, events: QuerySet[Any], name: str, fund: Fund) -> QuerySet[Any]:
        return events.filter(concerns.about(fund))

    def by_day(self, events: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        return events.filter(concerns.about_day(day))


class EventList(ListPage):
    title: Any = _("Audit trail")
    intro = _("Who did what, when and why. Each event is chained to the one before by its hash.")
    empty_text = _("Nothing has happened yet.")
    empty_actions = [OPEN_THE_DAY]
    actions = [(_("Check integrity"), "trail:integrity")]
    table_class = EventTable
    filterset_class: Any = EventFilter
    queryset = AuditEvent.objects.defer("data", "search").order_by("-pk")


class HistoryPage(EventList):
    template_name = "trail/history.html"
    intro = _("Its own events, and those of the files, decisions and runs that concern it.")
    actions = []
    filterset_class = HistoryFilter

    @cached_property
    def record(self) -> Any:
        model = details.model_named(self.kwargs["model"])
        if model is None or not hasattr(model, "get_absolute_url"):
            raise Http404
        records = visible(actor_of(self.request), model._default_manager.all())
        return get_object_or_404(records, pk=self.kwargs["pk"])

    def get_queryset(self) -> QuerySet[AuditEvent]:
        return self.queryset.filter(concerns.about(self.record))

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        self.title = gettext("History of %(name)s") % {"name": self.record}
        return super().get_context_data(record_url=self.record.get_absolute_url(), **kwargs)


class EventPage(DetailView):
    roles = STAFF
    template_name = "trail/event.html"
    model = AuditEvent
    context_object_name = "event"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        event = self.object
        events = visible(actor_of(self.request), AuditEvent.objects.order_by("pk"))
        intact = audit.event_hash(event) == event.hash
        # An altered event's details may no longer be readable. The page shows them raw.
        if intact:
            subject = details.subject_of(event)
            kwargs["facts"] = details.facts(event)
            kwargs["changes"] = details.changes(event) or differences.of_event(event, subject)
            if hasattr(subject, "get_absolute_url"):
                kwargs |= {"subject": subject, "subject_url": subject.get_absolute_url()}
            if subject and event.action == batches.IMPORTED.code:
                kwargs["superseded"] = Report.from_json(subject.report).changes
        return super().get_context_data(
            label=details.action_label(event.action),
            intact=intact,
            neighbours=events.filter(pk__in=[event.pk - 1, event.pk + 1]),
            **kwargs,
        )


class IntegrityPage(ExportedPage):
    roles = STAFF
    template_name = "trail/integrity.html"
    title = _("Integrity check")
    intro = _("Recomputes the hashes of the audit chain and of all that it vouches for.")
    date_column = 0
    export_header = (
        _("When"),
        _("Who"),
        _("Outcome"),
        _("Cause"),
        _("Head of the audit chain"),
        _("Hash"),
        _("Kind"),
        _("Oldest reading"),
    )

    def made(self) -> QuerySet[IntegrityCheck]:
        made = IntegrityCheck.objects.select_related("actor").order_by("-pk")
        return visible(actor_of(self.request), made)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        made = self.made()
        asked = self.request.GET.get("check", "")
        check = get_object_or_404(made, pk=id_from(asked)) if asked.isdecimal() else made.first()
        last = made.exclude(finished_at=None).first() if check and not check.finished_at else None
        kwargs["open_fault"] = last and last.failure
        return super().get_context_data(check=check, recent=made[:10], nights=NIGHTS, **kwargs)

    def export_rows(self, context: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
        for one in self.made():
            outcome = gettext("Intact") if one.succeeded else str(one.badge[0])
            cause = one.failure and say(one.failure)
            head, read = (one.head_number, one.head_hash), (str(one.kind), one.read_since)
            yield one.started_at, str(one.actor), outcome, cause, *head, *read

    def post(self, request: HttpRequest) -> HttpResponse:
        if check := checks.check_open(actor=actor_of(request)):
            background.start_job(background.task_named("mam.tasks.integrity_check"), check)
        return redirect("trail:integrity")
