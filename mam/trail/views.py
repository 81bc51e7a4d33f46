from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView, TemplateView

from mam.core import audit, integrity
from mam.core.models import AuditEvent, AuditHead, User
from mam.core.parsing import fold
from mam.core.roles import STAFF
from mam.core.web.columns import DayColumn, Table
from mam.core.web.lists import ChoiceFilter, DayFilter, ListPage, SearchFilter
from mam.trail import details

_EVENT = ("trail:event", [tables.A("pk")])


class EventTable(Table):
    id = tables.Column(_("number"), linkify=_EVENT)
    at = DayColumn(_("when"))
    actor_name = tables.Column(_("who"))
    action = tables.Column(_("action"), linkify=_EVENT)
    subject_label = tables.Column(_("subject"))
    reason = tables.Column(_("reason"), orderable=False)

    def render_action(self, value: str) -> str:
        return details.action_label(value)


def _by_label(choices: Any) -> list[tuple[Any, str]]:
    return sorted(choices, key=lambda choice: fold(choice[1]))


class EventFilter(django_filters.FilterSet):
    q = SearchFilter()
    actor = ChoiceFilter(
        label=_("who"), choices=lambda: _by_label((u.pk, str(u)) for u in User.objects.all())
    )
    action = ChoiceFilter(
        label=_("action"),
        choices=lambda: _by_label((code, details.action_label(code)) for code in audit.ACTIONS),
    )
    since = DayFilter("at", lookup_expr="date__gte", label=_("from"))
    until = DayFilter("at", lookup_expr="date__lte", label=_("until"))


class EventList(ListPage):
    title = _("Audit trail")
    intro = _("Who did what, when and why. Each event is chained to the one before by its hash.")
    empty_text = _("Nothing has happened yet.")
    actions = [(_("Check integrity"), "trail:integrity")]
    table_class = EventTable
    filterset_class = EventFilter
    queryset = AuditEvent.objects.defer("data", "search").order_by("-pk")


class EventPage(DetailView):
    roles = STAFF
    template_name = "trail/event.html"
    model = AuditEvent
    context_object_name = "event"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        event = self.object
        intact = audit.event_hash(event) == event.hash
        # An altered event's details may no longer be readable. The page shows them raw.
        if intact:
            kwargs |= {"facts": details.facts(event), "changes": details.changes(event)}
            kwargs["subject_url"] = details.subject_url(event)
        return super().get_context_data(
            label=details.action_label(event.action),
            intact=intact,
            neighbours=AuditEvent.objects.filter(pk__in=[event.pk - 1, event.pk + 1]).order_by(
                "pk"
            ),
            **kwargs,
        )


class IntegrityPage(TemplateView):
    roles = STAFF
    template_name = "trail/integrity.html"
    title = _("Integrity check")
    intro = _("Recomputes the hashes of the audit chain and of all that it vouches for.")

    def post(self, request: HttpRequest) -> HttpResponse:
        passed, failure = [], None
        try:
            for result in integrity.verify():
                passed.append(result)
        except integrity.Altered as error:
            failure = error.message
        head = AuditHead.objects.first()
        return self.render_to_response(
            self.get_context_data(passed=passed, failure=failure, at=timezone.now(), head=head)
        )
