from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from instruments.models import Fund
from mam.core import wording
from mam.core.fields import search_text
from mam.core.models import User
from mam.core.parsing import fold
from mam.core.roles import Role
from mam.core.scopes import DATES
from mam.core.visibility import visible
from mam.core.web.columns import DayColumn, StatusColumn, Table
from mam.core.web.lists import ChoiceFilter, SearchFilter
from mam.people import invitations, leavers


def person_status(person: User) -> tuple[Any, str]:
    if person.is_system:
        return _("System account"), "info"
    if person.is_active and person.access_has_ended:
        return _("Access ended"), "neutral"
    if person.is_active and hasattr(person, "safeguard") and person.safeguard.is_locked:
        return _("Locked"), "warn"
    if invited := invitations.status_of(person):
        return invited
    if leavers.is_doubtful(person):
        return _("Not seen at the provider"), "warn"
    if person.is_active and not person.roles:
        return _("In no group"), "neutral"
    return (_("Active"), "good") if person.is_active else (_("Deactivated"), "neutral")


class PersonTable(Table):
    name = tables.Column(
        _("name"),
        linkify=lambda record: record.get_absolute_url(),
        empty_values=(),
        order_by="first_name",
    )
    username = tables.Column(_("user name"))
    email = tables.Column(_("e-mail"))
    roles = tables.Column(_("roles"), accessor="role_labels", orderable=False)
    scope = tables.Column(_("Sees"), orderable=False)
    second_factor = tables.Column(_("Second factor"), empty_values=(), orderable=False)
    last_login = DayColumn(_("last login"))
    status = StatusColumn(_("status"), status=person_status)

    def render_name(self, record: User) -> str:
        return str(record)

    def render_second_factor(self, record: User) -> str:
        return wording.say(hasattr(record, "safeguard") and bool(record.safeguard.totp_key))

    def render_scope(self, record: User) -> str:
        if record.is_auditor:
            dates = {name: wording.day(getattr(record, name)) for name in DATES}
            return _("%(period_start)s to %(period_end)s, until %(access_until)s") % dates
        if record.all_funds:
            return str(_("All funds"))
        count = visible(record, Fund.objects.all()).count()
        return ngettext("%(count)s fund", "%(count)s funds", count) % {"count": count}

    def render_roles(self, value: list[str]) -> str:
        return ", ".join(value)


class PersonFilter(django_filters.FilterSet):
    """An institution's people are few, so they are sifted in Python, alike on both databases."""

    q = SearchFilter(method="by_words")
    role = ChoiceFilter(label=_("role"), choices=Role.choices, method="by_role")

    def by_words(self, people: QuerySet[User], _name: str, text: str) -> QuerySet[User]:
        def found(person: User) -> bool:
            known = search_text(person, person.username, person.email)
            return all(word in known for word in fold(text).split())

        return people.filter(pk__in=[person.pk for person in people if found(person)])

    def by_role(self, people: QuerySet[User], _name: str, role: str) -> QuerySet[User]:
        return people.filter(pk__in=[person.pk for person in people if role in person.roles])
