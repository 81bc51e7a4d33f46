"""A period's fair-value tables, and the rows behind each of their figures."""

from collections import defaultdict
from dataclasses import fields
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from instruments.models import Fund
from instruments.registry import asset_ids
from mam.core.exporting import FORMATS, to_workbook
from mam.core.models import User
from mam.core.roles import STAFF
from mam.core.visibility import period_of, require_day, today_for, visible
from mam.core.web.access import actor_of
from mam.core.web.downloads import attachment, table_download
from mam.core.web.periods import PeriodForm
from mam.core.wording import say
from pricing.analysis.fair_value.holdings import Level
from pricing.analysis.fair_value.movements import Roll
from pricing.analysis.fair_value.statements import Statement, statements
from pricing.analysis.fair_value.tables import TABLES, by_level, total_of
from pricing.models.selectors import run_for
from pricing.valuation.tally import ZERO

ROWS_A_PAGE = 100
LINES = dict(
    zip(
        (one.name for one in fields(Roll)),
        (
            *(_("Opening balance"), _("Purchases"), _("Sales"), _("Cash paid")),
            *(_("Gains and losses"), _("Provisions (PDD)"), _("Transfers in"), _("Transfers out")),
            _("Closing balance"),
        ),
        strict=True,
    )
)


class ChoiceForm(PeriodForm):
    fund = forms.ModelChoiceField(
        Fund.objects.order_by("key"), label=_("Fund"), required=False, empty_label=_("All")
    )
    field_order = ["fund"]


def _usual(viewer: User) -> dict[str, Any]:
    """The month of the last day priced, and its first fund: all of them may take long."""
    run = run_for(viewer, None)
    last = run.day if run else today_for(viewer)
    values = visible(viewer, run.fund_values.order_by("fund__key")) if run else None
    fund = values.values_list("fund", flat=True).first() if values is not None else None
    return {"fund": fund, "since": max(last.replace(day=1), period_of(viewer)[0]), "until": last}


class _Page(TemplateView):
    roles = STAFF
    title: Any = ""
    # A key of `TABLES`, for CSV and JSON. Excel has them all.
    exported = ""

    @cached_property
    def form(self) -> ChoiceForm:
        asked = {k: text for k, text in self.request.GET.dict().items() if text or k == "fund"}
        return ChoiceForm(_usual(actor_of(self.request)) | asked)

    @cached_property
    def statements(self) -> list[Statement]:
        if not self.form.is_valid():
            return []
        viewer, fund = actor_of(self.request), self.form.cleaned_data["fund"]
        first, last = (require_day(viewer, day) for day in self.form.period)
        return list(statements(first, last, fund and fund.pk, viewer))

    def figures(self) -> dict[str, Any]:
        raise NotImplementedError

    def paged(self, rows: list[Any]) -> Any:
        return Paginator(rows, ROWS_A_PAGE).get_page(self.request.GET.get("page"))

    def get(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        if (extension := request.GET.get("export")) and self.statements:
            return self.download(extension)
        context = self.get_context_data(form=self.form, statements=self.statements)
        return self.render_to_response(context | self.figures())

    def download(self, extension: str) -> HttpResponse:
        period = "-".join(map(str, self.form.period))
        if extension != "xlsx":
            table, name = TABLES[self.exported], f"{self.exported}-{period}"
            return table_download(table.keys, table.rows(self.statements), name, extension)
        sheets = [(gettext(t.title), t.keys, t.rows(self.statements)) for t in TABLES.values()]
        notes = ((str(one.fund), say(note)) for one in self.statements for note in one.notes())
        book = to_workbook([*sheets, (gettext("Notes"), ("fundo", "nota"), notes)])
        return attachment(book, f"fair_value-{period}.xlsx", FORMATS[extension].content_type)


class SummaryPage(_Page):
    title = _("Fair value")
    intro = _("Amounts by level, transfers, level 3's roll-forward and the effect of the spread.")
    template_name = "fair_value/summary.html"
    exported = "fair_value"

    def figures(self) -> dict[str, Any]:
        closing = [row for one in self.statements for row in one.closing]
        roll = sum((one.roll for one in self.statements), Roll())
        pairs: dict[tuple[Level, Level], list[Decimal]] = defaultdict(list)
        for transfer in (each for one in self.statements for each in one.course.transfers):
            pairs[transfer.source, transfer.target].append(transfer.moved.net)
        return {
            "notes": [(one.fund, note) for one in self.statements for note in one.notes()],
            "levels": by_level(closing).items(),
            "total": total_of(closing),
            "difference": sum((abs(one.difference or ZERO) for one in self.statements), ZERO),
            "transfers": [
                (*pair, len(amounts), sum(amounts))
                for pair, amounts in sorted(pairs.items(), key=lambda one: [x.code for x in one[0]])
            ],
            "roll": roll,
            "lines": [(name, label, getattr(roll, name)) for name, label in LINES.items()],
        }


class AssetsPage(_Page):
    title = _("Assets by level")
    template_name = "fair_value/assets.html"
    exported = "fair_value_assets"

    def figures(self) -> dict[str, Any]:
        level, unreached = self.request.GET.get("level"), self.request.GET.get("unreached")
        rows = [
            (one, row)
            for one in self.statements
            for row in one.closing
            if level in (None, row.level.code) and not (unreached and row.effects)
        ]
        return {"page": self.paged(rows), "total": total_of(row for _one, row in rows)}


class TransfersPage(_Page):
    title = _("Transfers between levels")
    intro = _("Each takes place as its day begins, at the asset's last value.")
    template_name = "fair_value/transfers.html"
    exported = "level_transfers"

    def figures(self) -> dict[str, Any]:
        source, target = self.request.GET.get("source"), self.request.GET.get("target")
        rows = [
            (one, row)
            for one in self.statements
            for row in one.course.transfers
            if source in (None, row.source.code) and target in (None, row.target.code)
        ]
        return {"page": self.paged(rows), "total": sum((row.moved.net for _s, row in rows), ZERO)}


class RollPage(_Page):
    title = _("Level 3 by asset")
    template_name = "fair_value/level3.html"
    exported = "level3_assets"

    def figures(self) -> dict[str, Any]:
        line = self.request.GET.get("line", "")
        rows = [
            (one, code, roll)
            for one in self.statements
            for code, roll in one.course.rolls.items()
            if line not in LINES or getattr(roll, line)
        ]
        total = sum((roll for *_about, roll in rows), Roll())
        page = self.paged(rows)
        ids = asset_ids({code for _one, code, _roll in page if code})
        page.object_list = [(*row, ids.get(row[1])) for row in page]
        return {"page": page, "labels": LINES.values(), "total": total}
