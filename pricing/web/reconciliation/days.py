"""One day of the parallel run: by cause, by asset and by fund."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from django.http import HttpResponse
from django.utils.http import urlencode
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView
from django_tables2 import RequestConfig

from instruments.models import Asset, Fund
from mam.core.parsing import fold
from mam.core.roles import STAFF
from mam.core.visibility import period_of
from mam.core.web.ids import ids_among
from mam.core.web.lists import IMPORT_FILES, table_export
from mam.core.web.periods import EachDay
from mam.core.wording import say
from pricing.analysis.reconciliation.assets import Line, State, in_bp
from pricing.analysis.reconciliation.days import FUND_PARTS, Comparison
from pricing.analysis.reconciliation.explanations import GONE, Explanations
from pricing.analysis.reconciliation.funds import FundLine
from pricing.models import ExplainedRow
from pricing.models.standing import Standing
from pricing.web.parts.standing import stamp_of
from pricing.web.reconciliation import tables
from pricing.web.reconciliation.choosing import ChosenDay, tabs_of


class _DayPage(EachDay, ChosenDay, TemplateView):
    roles = STAFF
    template_name = "reconciliation/day.html"
    title: Any = _("Parallel run")
    # The options of "Show", by key.
    shown: dict[str, Any] = {}

    def table(self, comparison: Comparison) -> Any:
        raise NotImplementedError

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        self.choice.fields["show"].widget.choices = [("", _("All")), *self.shown.items()]
        context = super().get_context_data(form=self.choice, ways=[IMPORT_FILES], **kwargs)
        if self.choice.is_valid():
            context["tabs"] = tabs_of(self, self.values["day"])
            context["table"] = self.table(self.comparison) if self.comparison else None
        return context

    def render_to_response(self, context: dict[str, Any], **kwargs: Any) -> HttpResponse:
        if (table := context.get("table")) is not None and self.run:
            if extension := self.request.GET.get("export"):
                name = slugify(f"{self.title} {table.rows_are} {self.values['system']}")
                return table_export(table, name, extension, stamp_of(Standing.of_run(self.run)))
            RequestConfig(self.request, paginate={"per_page": 100}).configure(table)
        return super().render_to_response(context, **kwargs)

    def matches(self, *texts: Any) -> bool:
        words = fold(self.values["q"]).split()
        return not words or all(word in fold(" ".join(map(say, texts))) for word in words)

    def asked_id(self, name: str) -> int | None:
        return next(iter(ids_among([self.request.GET.get(name, "")])), None)

    @cached_property
    def fund(self) -> Fund | None:
        return Fund.objects.filter(pk=self.asked_id("fund") or 0).first()

    @property
    def narrowed_to(self) -> Any:
        """The fund, the row or the asset that a link chose."""
        asset = Asset.objects.filter(pk=self.asked_id("asset") or 0).first()
        row = self.row.title if self.row else self.request.GET.get("row") and GONE
        return self.fund or asset or row

    @property
    def kept(self) -> dict[str, str]:
        """What the address says and the filters do not show."""
        names = ("fund", "asset", "row", "price", "quota")
        return {name: self.request.GET.get(name, "") for name in names if name in self.request.GET}

    def asset_table(self, comparison: Comparison) -> tables.AssetTable:
        limit, fund = self.tolerances.price, self.fund.pk if self.fund else None
        tests: dict[str, Callable[[Line], bool]] = {
            "compared": lambda line: line.difference is not None,
            "different": lambda line: line.state is State.DIFFERENT,
            "within": lambda line: line.is_within(limit),
            "beyond": lambda line: line.difference is not None and not line.is_within(limit),
            "one_sided": lambda line: line.difference is None,
        }
        is_shown = tests.get(self.values["show"], bool)
        base = next((one.net_assets for one in comparison.funds if one.fund_id == fund), None)
        row_url, funds_url, records = self.day_address("row"), self.day_address("funds"), []
        for line in filter(is_shown, self._of_row(comparison)):
            if (fund and fund not in line.held) or not self.matches(line.code):
                continue
            record = tables.asset_record(line, self.tolerances)
            if fund:
                effect = line.effects.get(fund)
                record |= {"effect": effect, "quota_bp": in_bp(effect, base)}
            record["row_url"] = line.cause and self._with(row_url, row=line.cause.key)
            record["funds_url"] = self._with(funds_url, asset=line.asset_id) if line.held else None
            records.append(record)
        records.sort(key=lambda one: (-abs(one["effect"] or 0), -abs(one["bp"] or 0)))
        return tables.AssetTable(records, exclude=("kind",) if self.row else ())

    def fund_table(self, comparison: Comparison) -> tables.FundTable:
        limit, shares = self.tolerances.quota, self._shares(comparison)
        tests: dict[str, Callable[[FundLine], bool]] = {
            "within": lambda line: line.is_within(limit),
            "beyond": lambda line: not line.is_within(limit),
        }
        funds, assets_url = Fund.objects.in_bulk(), self.day_address("assets")
        records: list[dict[str, Any]] = []
        for line in filter(tests.get(self.values["show"], bool), comparison.funds):
            fund = funds[line.fund_id]
            if (shares is None or fund.pk in shares) and self.matches(fund.search):
                url = self._with(assets_url, fund=fund.pk)
                links = {"assets_url": url, "one_sided_url": self._with(url, show="one_sided")}
                named: dict[str, Any] = {"fund": str(fund), "share": (shares or {}).get(fund.pk)}
                records.append(tables.fund_record(line, self.tolerances) | links | named)
        records.sort(key=lambda one: (-abs(one["share"] or 0), -abs(one["bp"] or 0), one["fund"]))
        optional = ("share", "quota", "their_quota", "one_sided", *FUND_PARTS)
        empty = [name for name in optional if all(one.get(name) is None for one in records)]
        return tables.FundTable(records, exclude=empty)

    def _of_row(self, comparison: Comparison) -> list[Line]:
        key = self.request.GET.get("row")
        return [one for one in comparison.lines if not key or (one.cause and one.cause.key == key)]

    def _shares(self, comparison: Comparison) -> dict[int, Any] | None:
        """By fund id, the effect of the row or the asset that the address names."""
        asset, row = self.asked_id("asset"), self.row
        if row and row.kind in FUND_PARTS:
            return {
                f.fund_id: f.parts[row.kind] for f in comparison.funds if f.fund_id in row.fund_ids
            }
        if not (asset or self.request.GET.get("row")):
            return None
        shares: dict[int, Any] = {}
        for line in self._of_row(comparison):
            for fund in line.held if asset in (None, line.asset_id) else ():
                shares[fund] = shares.get(fund, 0) + line.effects.get(fund, 0)
        return shares

    @staticmethod
    def _with(address: str, **more: Any) -> str:
        return f"{address}&{urlencode(more)}"


class CausesPage(_DayPage):
    intro = _("One row for each likely cause. An explanation holds while the cause and size do.")
    shown = {"unexplained": _("Unexplained"), "explained": _("Explained")}

    def table(self, comparison: Comparison) -> tables.CauseTable:
        explanations, show, records = Explanations(comparison.system), self.values["show"], []
        row_url, funds_url = self.day_address("row"), self.day_address("funds")
        for row in comparison.rows:
            status = explanations.status(comparison, row)
            if show in self.shown and (show == "explained") != status.is_explained:
                continue
            if self.matches(row.kind.label, row.title):
                record = {
                    "kind": say(row.kind.label),
                    "title": say(row.title),
                    "status": (say(status.label), status.tone),
                    "assets": row.asset_count or None,
                    "funds": len(row.fund_ids),
                    "effect": row.effect,
                    "gross": row.size.gross,
                    "quota_bp": row.quota_bp,
                    "reason": status.explanation.reason if status.explanation else None,
                    "url": self._with(row_url, row=row.key),
                    "funds_url": self._with(funds_url, row=row.key),
                }
                records.append(record)
        return tables.CauseTable(records)


class AssetsPage(_DayPage):
    intro = _("Ours less theirs, the largest effect first. These prices are only compared.")
    shown = {
        "compared": _("Priced by both"),
        "different": _("Different"),
        "within": _("Within tolerance"),
        "beyond": _("Beyond tolerance"),
        "one_sided": _("Priced by one side"),
    }

    def table(self, comparison: Comparison) -> Any:
        return self.asset_table(comparison)


class FundsPage(_DayPage):
    intro = _(
        "Ours less theirs, in reais. Where they gave no quota or net assets, the difference is "
        "estimated from their prices alone."
    )
    shown = {"within": _("Within tolerance"), "beyond": _("Beyond tolerance")}

    def table(self, comparison: Comparison) -> Any:
        return self.fund_table(comparison)


class RowPage(_DayPage):
    """The differences with one cause, and what analysts have said of them."""

    template_name = "reconciliation/row.html"

    def table(self, comparison: Comparison) -> Any:
        if self.row is None:
            return None
        is_of_funds = self.row.kind in FUND_PARTS
        return self.fund_table(comparison) if is_of_funds else self.asset_table(comparison)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        system, key = self.values["system"], self.request.GET.get("row", "").replace("\0", "")
        said = ExplainedRow.objects.filter(system=system, key=key)
        said = said.filter(day__lte=period_of(self.viewer)[1]).order_by("-day", "-pk")
        context = super().get_context_data(
            said=said.select_related("actor", "withdrawal__actor"),
            causes_url=self.day_address("causes"),
            **kwargs,
        )
        if self.comparison and self.row:
            context["status"] = Explanations(system).status(self.comparison, self.row)
            context["explain_url"] = self.day_address("explain", row=key)
            context["funds_url"] = self.day_address("funds", row=key)
        return context
