"""A day's exceptions, one row for each cause."""

from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django_tables2.data import TableListData

from mam.core.roles import STAFF
from mam.core.web.columns import DayColumn, NumberColumn, Table
from mam.core.wording import say
from pricing.checks.groups import Group, Section
from pricing.checks.review import Review, review_of
from pricing.checks.summaries import Summary, summaries_of
from pricing.models import Finding
from pricing.web.checks.choosing import FindingFilters
from pricing.web.parts.days import DayListPage


class Summaries(TableListData):
    """Reads the words and the history of only the groups that are shown."""

    def __init__(self, review: Review | None, groups: list[Group], fund_id: int | None) -> None:
        super().__init__(groups)
        self.review, self.fund_id = review, fund_id

    def __getitem__(self, key: slice) -> list[Summary]:
        return summaries_of(self.review, self.data[key], self.fund_id) if self.review else []

    def __iter__(self) -> Any:
        return iter(self[:])


class PartColumn(tables.Column):
    """Includes a template. `TemplateColumn` would run the context processors for each cell."""

    def __init__(self, label: Any, name: str, **options: Any) -> None:
        super().__init__(label, accessor="lead", **options)
        self.part = name

    def render(self, record: Summary, table: Any) -> str:
        return _cell(self.part, record, table)


def _cell(name: str, record: Summary, table: Any) -> str:
    template = table.context.template.engine.get_template(f"checks/parts/{name}_cell.html")
    with table.context.push(record=record):
        return template.render(table.context)


class FindingTable(Table):
    choose = tables.Column(_("Choose"), accessor="lead__pk", exclude_from_export=True)
    subject = PartColumn(_("Asset or fund"), "subject")
    kind = tables.Column(_("Check"), accessor="checks", visible=False)
    message = PartColumn(_("What was found"), "message", attrs={"td": {"class": "finding"}})
    since = DayColumn(_("Since"))
    exposure = NumberColumn(_("Exposure (R$)"), accessor="total__exposure", places=2)
    effect = NumberColumn(_("Effect (R$)"), accessor="total__effect", empty_values=())
    status = PartColumn(_("Status"), "status")

    class Meta:
        orderable = False

    def render_choose(self, record: Summary) -> str:
        box = '<input type="checkbox" form="chosen" name="group" value="{}" aria-label="{}, {}">'
        words = record.lead.subject, record.checks[0]
        return format_html(box, record.lead.pk, *words) if record.group.is_open else ""

    def render_effect(self, record: Summary) -> str:
        return _cell("effect", record, self)

    def value_subject(self, record: Summary) -> str:
        return ", ".join(record.subjects)

    def value_kind(self, record: Summary) -> str:
        return ", ".join(record.checks)

    def value_message(self, record: Summary) -> str:
        return " ".join(say(words) for words in (record.likely, record.lead.message) if words)

    def value_effect(self, record: Summary) -> Any:
        return record.total.effect

    def value_status(self, record: Summary) -> str:
        return record.group.badge[0]


class FindingList(DayListPage):
    roles = STAFF
    title = _("Exceptions")
    intro = _("One row and one decision for each cause. Those that hold a fund come first.")
    template_name = "checks/findings.html"
    table_class = FindingTable
    filterset_class = FindingFilters

    @cached_property
    def review(self) -> Review | None:
        return review_of(self.run) if self.run else None

    @cached_property
    def groups(self) -> list[Group]:
        return self.filterset.groups_in(self.review) if self.review else []

    @property
    def empty_text(self) -> Any:
        if self.review is None:
            return super().empty_text
        if self.review.sightings:
            return _("The checks raised nothing about the funds or what they hold.")
        return _("The checks raised nothing.")

    def get_queryset(self) -> QuerySet[Finding]:
        return self.run.findings.all() if self.run else Finding.objects.none()

    def get_table_data(self) -> Summaries:
        fund = getattr(self.filterset.form, "cleaned_data", {}).get("fund")
        return Summaries(self.review, self.groups, fund.pk if fund else None)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if self.request.GET.get("export"):
            context["table"].columns.show("kind")
            context["table"].sequence = ["subject", "kind", "message", "effect", "status", "..."]
        if review := self.review:
            still_open = [group for group in self.groups if group.is_open]
            context["sections"] = [(section, review.count(section)) for section in Section]
            context["threshold"] = review.methodology.exception_materiality
            context["open_count"] = len(still_open)
            context["may_justify"] = any(group.may_be_justified for group in still_open)
        return context
