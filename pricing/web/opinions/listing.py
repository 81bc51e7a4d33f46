"""A day's marks, ranked by how far they lie outside their estimates' ranges."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Fund
from instruments.web.searching import AssetSearch
from mam.core.roles import ANALYSTS, STAFF
from mam.core.web.cells import badge
from mam.core.web.columns import NumberColumn, Table
from mam.core.web.lists import ChoiceFilter
from mam.core.wording import number
from pricing.analysis.opinions.adopting import with_the_committee
from pricing.analysis.opinions.ranking import FundEffect, Ranked, effects_by_fund, ranking_of
from pricing.analysis.quotes.wanted import progress_on
from pricing.checks.opinions import LEVEL_CHECKS
from pricing.checks.review import review_of
from pricing.market.inputs import Inputs
from pricing.models import Price, Run
from pricing.sources import all_sources
from pricing.sources.base import CREDIT
from pricing.web.parts.days import DayListPage, working_day
from pricing.web.templatetags.pricing import source_label

_SIDES = {
    "outside": lambda line: line.opinion.beyond() != 0,
    "high": lambda line: line.opinion.beyond() > 0,
    "low": lambda line: line.opinion.beyond() < 0,
    "inside": lambda line: line.opinion.beyond() == 0,
}
# On the page these share a cell with another column.
_ONLY_EXPORTED = ("payer", "low", "high", "exposure")


class Followed:
    """Who holds the rows that are shown, and what has been done about them."""

    def __init__(self, run: Run, lines: list[Ranked], with_today: bool = True) -> None:
        self.effects = effects_by_fund(run, lines)
        sightings = reversed(review_of(run).sightings)
        self.raised = {one.asset_id: one for one in sightings if one.kind in LEVEL_CHECKS}
        self.proposed = with_the_committee() if with_today else {}
        self.asked = progress_on(
            Inputs.current(max(run.day, working_day()) if with_today else run.day)
        )

    def states(self, line: Ranked) -> Iterator[tuple[str, str, str]]:
        """Each with its tone, and the page on which it can be taken back."""
        if one := self.raised.get(line.opinion.asset_id):
            yield *one.badge, reverse("checks:finding", args=[one.pk])
        if policy := self.proposed.get(line.code):
            yield gettext("New price proposed"), "info", policy.get_absolute_url()
        if progress := self.asked.get(line.code):
            yield *progress.badge, progress.wanted.batch.get_absolute_url()


class OpinionTable(Table):
    followed: Followed

    choose = tables.Column(
        _("Choose"), accessor="opinion__price_id", orderable=False, exclude_from_export=True
    )
    code = tables.Column(_("Asset"))
    payer = tables.Column(_("Issuer"), visible=False)
    source = tables.Column(_("Source"), attrs={"td": {"class": "name"}})
    age = NumberColumn(_("Age (dc)"))
    confidence = NumberColumn(_("Confidence"))
    rate = NumberColumn(_("Mark (%)"), accessor="opinion__rate", places=2)
    estimate = NumberColumn(_("Estimate (%)"), accessor="opinion__estimate")
    low = NumberColumn(_("Range from (%)"), accessor="opinion__estimate_low", visible=False)
    high = NumberColumn(_("Range to (%)"), accessor="opinion__estimate_high", visible=False)
    exposure = NumberColumn(_("Exposure (R$)"), visible=False)
    beyond = NumberColumn(_("Outside the range (R$)"), places=0, order_by="distance")
    gap = NumberColumn(_("From the estimate (R$)"), places=0)
    funds = tables.Column(_("By fund"), accessor="code", orderable=False)
    status = tables.Column(
        _("Status"), accessor="code", orderable=False, attrs={"td": {"class": "states"}}
    )

    def render_choose(self, value: int, record: Ranked) -> str:
        box = '<input type="checkbox" form="chosen" name="price" value="{}" aria-label="{}">'
        return format_html(box, value, record.code)

    def render_code(self, record: Ranked) -> str:
        url = reverse("pricing:price", args=[record.opinion.price_id])
        cell = '<a href="{0}">{1}</a><div class="help clipped" title="{2}">{2}</div>'
        return format_html(cell, url, record.code, record.payer or "")

    def value_code(self, value: str) -> str:
        return value

    def render_source(self, value: str) -> str:
        return source_label(value)

    def render_estimate(self, record: Ranked) -> str:
        one = record.opinion
        rates = (number(rate, 2) for rate in (one.estimate, one.estimate_low, one.estimate_high))
        return format_html('{}<div class="help">{} \N{EN DASH} {}</div>', *rates)

    def render_funds(self, record: Ranked) -> str:
        """Where it weighs most. The others show on hovering, and in the export."""
        first, *others = self._effects(record)
        note = f"{number(first.basis_points, 1)} bp"
        if others:
            note += " " + gettext("and %(count)s more") % {"count": len(others)}
        cell = '<div class="clipped" title="{}">{}<div class="help">{}</div></div>'
        return format_html(cell, self.value_funds(record), first.fund, note)

    def value_funds(self, record: Ranked) -> str:
        return "; ".join(
            f"{one.fund}: R$ {number(one.gap, 0)} ({number(one.basis_points, 1)} bp)"
            for one in self._effects(record)
        )

    def render_status(self, record: Ranked) -> str:
        states = ((url, badge(label, tone)) for label, tone, url in self.followed.states(record))
        return format_html_join("", '<div><a href="{}">{}</a></div>', states)

    def value_status(self, record: Ranked) -> str:
        return ", ".join(label for label, _tone, _url in self.followed.states(record))

    def _effects(self, line: Ranked) -> list[FundEffect]:
        return self.followed.effects[line.opinion.asset_id]


def _credit_sources() -> list[tuple[str, str]]:
    return [
        (key, source_label(key))
        for key, source in all_sources().items()
        if source.priority is not None or set(CREDIT).intersection(source.classes)
    ]


class OpinionFilters(django_filters.FilterSet):
    q = AssetSearch("asset__search")
    fund = django_filters.ModelChoiceFilter(
        label=_("Fund"), queryset=Fund.objects.order_by("key"), method="later", empty_label=_("All")
    )
    source = ChoiceFilter(label=_("Source"), choices=_credit_sources)
    side = ChoiceFilter(
        label=_("Mark"),
        method="later",
        choices=[
            ("outside", _("Outside its range")),
            ("high", _("PU above its range")),
            ("low", _("PU below its range")),
            ("inside", _("Inside its range")),
        ],
    )

    def later(self, prices: QuerySet[Price], _name: str, _value: Any) -> QuerySet[Price]:
        """No query can tell, so `lines_in` does."""
        return prices

    def lines_in(self, run: Run) -> list[Ranked]:
        if self.is_bound and not self.is_valid():
            return []
        asked = self.form.cleaned_data if self.is_bound else {}
        lines = ranking_of(run, asked["fund"].pk if asked.get("fund") else None)
        if asked.get("q") or asked.get("source"):
            ids = set(self.qs.values_list("pk", flat=True))
            lines = [line for line in lines if line.opinion.price_id in ids]
        return list(filter(_SIDES.get(asked.get("side", "")), lines))


class OpinionList(DayListPage):
    roles = STAFF
    title = _("Second opinion")
    intro = _(
        "Each held mark beside its estimate and the estimate's 80% range. Those with the most "
        "money outside the range come first. A positive amount means that the PU may be too high."
    )
    template_name = "opinions/list.html"
    table_class = OpinionTable
    filterset_class = OpinionFilters

    @cached_property
    def lines(self) -> list[Ranked]:
        return self.filterset.lines_in(self.run) if self.run else []

    @property
    def empty_text(self) -> Any:
        if self.run is None:
            return super().empty_text
        return _("No held paper has both a price and an estimate in this run.")

    def get_queryset(self) -> QuerySet[Price]:
        return self.run.prices.all() if self.run else Price.objects.none()

    def get_table_data(self) -> list[Ranked]:
        return self.lines

    def get_table(self, **kwargs: Any) -> Any:
        table, is_export = super().get_table(**kwargs), bool(self.request.GET.get("export"))
        if self.run and self.lines:
            shown = self.lines if is_export else [row.record for row in table.paginated_rows]
            table.followed = Followed(self.run, shown, with_today=not self.viewer.is_auditor)
        for name in _ONLY_EXPORTED if is_export else ():
            table.columns.show(name)
        if not self.viewer.has_role(ANALYSTS):
            table.columns.hide("choose")
        return table

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        sides = [
            (side, label, len(lines), sum(line.beyond for line in lines))
            for side, label in self.filterset.filters["side"].extra["choices"][1:]
            for lines in [list(filter(_SIDES[side], self.lines))]
        ]
        return super().get_context_data(sides=sides if self.lines else (), **kwargs)
