"""The list of atas: those that MaM issued, and those from before it."""

from datetime import date, datetime
from typing import Any, NamedTuple, Self

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from committee.atas import earlier, selectors
from committee.models import Ata, AtaStatus, EarlierAta
from mam.core.models import User
from mam.core.visibility import visible
from mam.core.web import columns, lists
from mam.core.web.access import actor_of

ATAS = Ata.objects.select_related("meeting", "correction", "attestation__officer")
EARLIER, WITHDRAWN = "earlier", "withdrawn"


class Line(NamedTuple):
    ata: Ata | EarlierAta
    number: tuple[int, int, str]
    day: date
    held: date | datetime
    kind: str = ""
    sealed_at: datetime | None = None
    officer: User | None = None
    code: str = ""

    @classmethod
    def of(cls, ata: Ata) -> Self:
        meeting, attested = ata.meeting, getattr(ata, "attestation", None)
        number = meeting.year, meeting.number, f"{ata.edition:03}"
        held = timezone.localdate(meeting.starts_at), meeting.starts_at
        officer = attested.officer if attested else None
        return cls(ata, number, *held, meeting.get_kind_display(), ata.sealed_at, officer, ata.code)


class AtaTable(columns.Table):
    name = tables.Column(
        _("Ata"),
        accessor="ata",
        linkify=lambda value: value.get_absolute_url(),
        order_by="number",
    )
    state = columns.StatusColumn(_("Status"), status=lambda line: selectors.badge_of(line.ata))
    held = columns.DayColumn(_("Meeting held"), order_by="day")
    kind = tables.Column(_("Kind"))
    sealed_at = columns.DayColumn(_("Sealed at"))
    officer = tables.Column(_("Attested by"), orderable=False)
    code = tables.Column(_("Verification code"), attrs={"td": {"class": "hash nowrap"}})

    def render_name(self, record: Line) -> str:
        return str(record.ata)

    def render_officer(self, value: User) -> str:
        return str(value)


class AtaFilter(django_filters.FilterSet):
    q = lists.SearchFilter("meeting__search")
    since = lists.DayFilter("meeting__starts_at", "date__gte", label=_("From"))
    until = lists.DayFilter("meeting__starts_at", "date__lte", label=_("Until"))
    status = lists.ChoiceFilter(
        label=_("Status"),
        choices=[
            *AtaStatus.choices,
            ("unattested", _("Waiting for compliance")),
            (EARLIER, _("Filed as it came")),
            (WITHDRAWN, _("Filed by mistake")),
        ],
        method="by_status",
    )

    def by_status(self, atas: QuerySet[Ata], name: str, value: str) -> QuerySet[Ata]:
        if value == "unattested":
            return atas.filter(pk__in=selectors.to_attest())
        return atas.filter(status=value)

    def among_earlier(self, atas: QuerySet[EarlierAta]) -> QuerySet[EarlierAta]:
        """The same filters. One that was withdrawn is listed only when asked for."""
        if self.is_bound and not self.is_valid():
            return atas.none()
        asked = self.form.cleaned_data if self.is_bound else {}
        if (status := asked.get("status")) not in (None, "", EARLIER, WITHDRAWN):
            return atas.none()
        atas = atas.filter(withdrawn_at__isnull=status != WITHDRAWN)
        atas = atas.filter(
            day__range=(asked.get("since") or date.min, asked.get("until") or date.max)
        )
        text = asked.get("q", "")
        # As a word, 1/2026 is also a part of 11/2026 and of every date in January.
        return earlier.numbered(atas, text) or lists.SearchFilter().filter(atas, text)


class AtaList(lists.ListPage):
    title = _("Atas")
    intro = _("The secretary issues an ata, the members sign it, and compliance attests it.")
    empty_text = _("No ata yet. The secretary issues one from the page of a meeting that ended.")
    actions = [(_("File earlier atas"), "files:atas")]
    empty_actions = [(_("Meetings"), "meetings:meetings"), *actions]
    table_class = AtaTable
    filterset_class = AtaFilter
    queryset = ATAS.order_by("-meeting__starts_at", "-edition")

    def get_table_data(self) -> Any:
        seen = visible(actor_of(self.request), EarlierAta.objects.defer("search"))
        filed = self.filterset.among_earlier(seen.order_by("-number"))
        lines = [Line.of(ata) for ata in self.object_list]
        lines += [Line(ata, ata.ata_number, ata.day, ata.day) for ata in filed]
        return sorted(lines, key=lambda line: line.day, reverse=True)
