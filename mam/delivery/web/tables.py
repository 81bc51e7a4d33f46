from typing import Any

import django_filters
import django_tables2 as tables
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.web.cells import badge
from mam.core.web.columns import DayColumn, MessageColumn, NameColumn, StatusColumn, Table
from mam.core.web.lists import ChoiceFilter, DayFilter
from mam.delivery import selectors
from mam.delivery.models import Channel, Delivery, Destination, Scope, State


def _badge(record: Any) -> tuple[str, str]:
    return record.badge


def _address(record: Any) -> str:
    return record.get_absolute_url()


class DestinationTable(Table):
    name = NameColumn(_("name"), linkify=_address)
    channel = tables.Column(_("channel"))
    address = tables.Column(_("address"), attrs={"td": {"class": "hash"}})
    scope = tables.Column(_("funds"))
    gets = tables.Column(_("what it gets"), accessor="tables", orderable=False)
    status = StatusColumn(_("status"), status=_badge)
    last = tables.Column(_("Latest delivery"), empty_values=(), orderable=False)

    def __init__(self, *args: Any, latest: dict[int, Delivery], **kwargs: Any) -> None:
        self.latest = latest
        super().__init__(*args, **kwargs)

    def render_last(self, record: Destination) -> str:
        return badge(*last.badge) if (last := self.latest.get(record.pk)) else wording.NOTHING

    def value_last(self, record: Destination) -> str | None:
        return last.badge[0] if (last := self.latest.get(record.pk)) else None

    def render_scope(self, record: Destination, value: str) -> str:
        if record.scope == Scope.CHOSEN:
            return f"{value}: {wording.number(len(record.chosen_funds))}"
        return str(record.manager or value)

    def render_gets(self, value: list[str]) -> str:
        return selectors.content_names(value)


class DestinationFilter(django_filters.FilterSet):
    channel = ChoiceFilter(label=_("channel"), choices=Channel.choices)


class DeliveryTable(Table):
    created_at = DayColumn(_("recorded at"), linkify=_address)
    destination = NameColumn(_("destination"), order_by="destination__name")
    day = DayColumn(_("date"), order_by="publication__day")
    version = tables.Column(_("version"), accessor="publication__version")
    occasion = tables.Column(_("occasion"))
    status = StatusColumn(_("status"), status=_badge)
    last_step = MessageColumn(_("Receipt"), attrs={"td": {"class": "receipt"}})

    def render_destination(self, value: Destination) -> str:
        return value.name


class DeliveryFilter(django_filters.FilterSet):
    destination = django_filters.ModelChoiceFilter(
        label=_("destination"), queryset=Destination.objects.all(), empty_label=_("All")
    )
    day = DayFilter("publication__day", label=_("date"))
    state = ChoiceFilter(label=_("status"), choices=State.choices)
