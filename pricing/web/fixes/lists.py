"""The fixes on offer, the papers that nothing explains, and the fixes accepted."""

from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _

from instruments.web.searching import AssetSearch
from mam.core.batches import CURRENT
from mam.core.roles import ANALYSTS
from mam.core.visibility import if_visible, visible
from mam.core.web.access import actor_of
from mam.core.web.columns import DayColumn, NumberColumn, StatusColumn, Table
from mam.core.web.lists import ChoiceFilter, ListPage
from mam.core.wording import say
from pricing.analysis.fixes import evidence, selectors
from pricing.models import FixSearch, Mismatch


class MismatchFilters(django_filters.FilterSet):
    q = AssetSearch("asset__search")
    held = ChoiceFilter(
        label=_("Held by a fund"), method="by_holding", choices=[("1", _("Yes")), ("0", _("No"))]
    )

    def by_holding(self, rows: QuerySet[Mismatch], _name: str, held: str) -> QuerySet[Mismatch]:
        return rows.filter(exposure__gt=0) if held == "1" else rows.filter(exposure=0)


class SentencesColumn(tables.Column):
    """Stored messages, and under them the evidence."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args, orderable=False, empty_values=())

    def render(self, value: list[Any], record: Mismatch) -> str:
        lines = format_html_join("", "<div>{}</div>", ([say(one)] for one in value))
        return format_html('{}<div class="muted">{}</div>', lines, say(record.evidence))

    def value(self, value: list[Any], record: Mismatch) -> str:
        return " ".join(map(say, [*value, record.evidence]))


class MismatchTable(Table):
    code = tables.Column(
        _("Asset"), accessor="asset__code", linkify=lambda record: record.get_absolute_url()
    )
    exposure = NumberColumn(_("Held (R$)"), places=0)


class FixTable(MismatchTable):
    words = SentencesColumn(_("Fix"))
    record = StatusColumn(_("On later days"), status=lambda mismatch: mismatch.record)


class OfferedTable(FixTable):
    choose = tables.Column(_("Choose"), accessor="pk", orderable=False, exclude_from_export=True)
    # By id, why a fix can no longer be accepted.
    obstacles: dict[int, Any] = {}

    class Meta:
        sequence = ("choose", "...")

    def render_choose(self, record: Mismatch) -> str:
        if record.pk in self.obstacles:
            return ""
        box = '<input type="checkbox" form="chosen" name="fix" value="{}" aria-label="{}">'
        return format_html(box, record.pk, record.asset.code)

    def render_record(self, record: Mismatch) -> str:
        if cause := self.obstacles.get(record.pk):
            return say(cause)
        return self.columns["record"].column.render(record)


class AcceptedTable(FixTable):
    accepted_at = DayColumn(
        _("Accepted in"),
        accessor="accepted_in__created_at",
        linkify=lambda record: record.accepted_in.get_absolute_url(),
    )


class UnexplainedTable(MismatchTable):
    gap = NumberColumn(_("Gap in the PU (bp)"), places=1)
    notes = SentencesColumn(_("What is known"))


class _MismatchList(ListPage):
    template_name = "fixes/list.html"
    title = _("Fixes to terms")
    filterset_class = MismatchFilters
    dated_by = "found_on"
    none_found: Any = ""

    @cached_property
    def standing(self) -> FixSearch | None:
        return if_visible(actor_of(self.request), selectors.standing_search())

    @property
    def empty_text(self) -> Any:
        if self.standing:
            return self.none_found
        return _("The terms have not been compared with ANBIMA's figures yet.")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer = actor_of(self.request)
        newest = next(iter(evidence.quoted_days(CURRENT, None, 1)), None)
        tabs = [
            (_("Offered"), "fixes:offered", selectors.offered()),
            (
                _("Unexplained"),
                "fixes:unexplained",
                selectors.unexplained(),
            ),
            (_("Fixes accepted"), "fixes:accepted", selectors.accepted()),
        ]
        return super().get_context_data(
            tabs=[(label, route, visible(viewer, rows).count()) for label, route, rows in tabs],
            job=None if viewer.is_auditor else FixSearch.objects.order_by("pk").last(),
            standing=self.standing,
            newest_day=None if viewer.is_auditor else newest,
            **kwargs,
        )


class OfferedList(_MismatchList):
    intro = _(
        "Each correction makes our PU, PU par and duration those of ANBIMA. Held paper comes first."
    )
    none_found = _("No fix is waiting.")
    table_class = OfferedTable

    def get_queryset(self) -> QuerySet[Mismatch]:
        return selectors.offered()

    def get_table_kwargs(self) -> dict[str, Any]:
        return {} if actor_of(self.request).has_role(ANALYSTS) else {"exclude": ["choose"]}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        states = selectors.states_of(self.object_list)
        obstacles = {one.mismatch.pk: one.obstacle for one in states if one.obstacle}
        context["table"].obstacles = obstacles
        context["may_choose"] = len(states) > len(obstacles)
        context["sound_count"] = sum(one.is_sound for one in states)
        return context


class UnexplainedList(_MismatchList):
    intro = _(
        "The search found no clause that reproduces ANBIMA's figures for these. Read the deed or "
        "ask the trustee."
    )
    none_found = _("Every disagreement has a fix.")
    table_class = UnexplainedTable

    def get_queryset(self) -> QuerySet[Mismatch]:
        return selectors.unexplained()


class AcceptedList(_MismatchList):
    intro = _("Each search judges these again. To undo an acceptance, open its entry and void it.")
    none_found = _("No fix has been accepted.")
    table_class = AcceptedTable

    def get_queryset(self) -> QuerySet[Mismatch]:
        return selectors.accepted()
