from dataclasses import replace
from datetime import date
from typing import Any

from django.contrib import messages
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.shortcuts import get_object_or_404
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView
from django_tables2 import RequestConfig

from instruments import selectors, services
from instruments.cvm.entries import entry_of
from instruments.firms import custodians, managers
from instruments.fund_closing import closure_of
from instruments.holdings import standing
from instruments.merges import Merges
from instruments.models import (
    Balance,
    Category,
    Firm,
    Fund,
    FundDetail,
    FundTerms,
    Portfolio,
    Position,
    Prices,
    SubclassSet,
)
from instruments.visibility import listed_for, open_to
from instruments.web import tables
from instruments.web.forms.funds import BalanceForm, CustodiedPortfolioForm, FundForm, PortfolioForm
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.parsing import parse_date
from mam.core.roles import ANALYSTS, EVERYONE, STAFF
from mam.core.visibility import if_visible, visible
from mam.core.web import history
from mam.core.web.access import actor_of
from mam.core.web.editing import EditPage
from mam.core.web.lists import IMPORT_FILES, ListPage

IDENTITY = ("name", "class_name", "cnpj")
TERMS = FundTerms.SETTINGS


class FundList(ListPage):
    roles = EVERYONE
    title = _("Funds")
    empty_text = _("No funds yet. Import the posicoes template, or add one here.")
    empty_actions = [IMPORT_FILES, (_("New fund"), "instruments:fund_new")]
    actions = [(_("New fund"), "instruments:fund_new")]
    table_class = tables.FundTable
    filterset_class = tables.FundFilter

    def get_queryset(self) -> QuerySet[Fund]:
        return selectors.funds_with_dates(actor_of(self.request)).select_related(
            "manager", "custodian"
        )


class FundPage(DetailView):
    roles = EVERYONE
    template_name = "instruments/fund.html"
    model = Fund

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        fund, viewer = self.object, actor_of(self.request)
        if viewer.reads_as(STAFF):
            kwargs["versions"] = history.merged(
                history.row_versions(fund, IDENTITY),
                history.observed_versions(fund.versions.all(), lambda t: history.facts(t, TERMS)),
                _detail_versions(fund),
            )
            sets = visible(viewer, CURRENT.winning(SubclassSet.objects.filter(fund=fund), "day"))
            kwargs["subclass_sets"] = self.by_date(tables.SubclassSetTable, sets, "subclasses-")
        lots = Position.objects.filter(portfolio=OuterRef("pk")).values("portfolio")
        count = Coalesce(Subquery(lots.annotate(count=Count("pk")).values("count")), 0)
        portfolios = listed_for(viewer, fund.portfolios.all()).annotate(lots=count)
        balances = listed_for(viewer, fund.balances.all())
        return super().get_context_data(
            facts=history.facts(fund, (*IDENTITY, *Fund.DETAILS))
            | history.facts(selectors.fund_terms(fund), TERMS),
            cvm=entry_of(fund.cnpj),
            closure=if_visible(viewer, closure_of(fund)),
            portfolios=self.by_date(tables.PortfolioTable, portfolios, "portfolios-"),
            balances=self.by_date(tables.BalanceTable, balances, "balances-"),
            **kwargs,
        )

    def by_date(self, table_class: Any, rows: QuerySet[Any], prefix: str) -> Any:
        user = actor_of(self.request)
        hidden = [n for n, who in (("source", STAFF), ("edit", ANALYSTS)) if not user.reads_as(who)]
        rows = rows.select_related("batch").defer("batch__report").order_by("-day")
        table = table_class(rows, prefix=prefix, exclude=hidden, orderable=False)
        return RequestConfig(self.request, paginate={"per_page": 10}).configure(table)


def _detail_versions(fund: Fund) -> list[history.Version]:
    """One for each file or form that changed any."""
    by_batch: dict[Any, history.Version] = {}
    for field in Fund.DETAILS:
        rows = fund.details.filter(field=field).select_related("firm")
        for version in history.observed_versions(rows, FundDetail.facts):
            if version.changes:
                first = by_batch.setdefault(version.batch, replace(version, changes=[]))
                first.changes.extend(version.changes)
    return list(by_batch.values())


class PortfolioPage(ListPage):
    """One stored version of a portfolio, as it came."""

    roles = EVERYONE
    template_name = "instruments/portfolio.html"
    empty_text = _("The fund held no assets on this date.")
    empty_actions = [IMPORT_FILES]
    table_class = tables.PositionTable
    filterset_class = tables.PositionFilter

    def get_queryset(self) -> QuerySet[Position]:
        portfolios = open_to(actor_of(self.request), Portfolio.objects.all())
        portfolio = self.portfolio = get_object_or_404(portfolios, pk=self.kwargs["pk"])
        self.title = _("Portfolio on %(day)s") % {"day": wording.day(portfolio.day)}
        self.same_day = portfolio.fund.portfolios.filter(day=portfolio.day)
        lots = Merges.of().rows(Position).filter(portfolio=portfolio)
        return lots.select_related("portfolio", "asset__terms__issuer").order_by("asset__code")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if actor_of(self.request).reads_as(STAFF):
            kwargs["versions"] = history.observed_versions(self.same_day, _lot_facts)
        replaced = selectors.in_force(self.same_day) != self.portfolio
        return super().get_context_data(portfolio=self.portfolio, replaced=replaced, **kwargs)


def _lot_facts(portfolio: Portfolio) -> dict[str, str]:
    lots: dict[str, list[str]] = {}
    for lot in services.lots_of(portfolio):
        parts = (lot.quantity, lot.purchase_rate, lot.purchase_day, Category(lot.category).label)
        text = " · ".join(
            wording.say(part) for part in (*parts, lot.custodian_pu) if part is not None
        )
        lots.setdefault(lot.code, []).append(text)
    return {code: "; ".join(texts) for code, texts in lots.items()}


class FundEdit(EditPage):
    model = Fund
    form_class = FundForm
    list_url = reverse_lazy("instruments:funds")
    lock = "batch:fundos"
    template_name = "instruments/fund_form.html"

    def firms(self) -> QuerySet[Firm]:
        return managers() | custodians()

    @property
    def title(self) -> Any:
        return _("Edit %(name)s") % {"name": self.record} if self.record else _("New fund")

    def get_initial(self) -> dict[str, Any]:
        if self.record is None:
            return {}
        terms = selectors.fund_terms(self.record)
        identity = {n: str(getattr(self.record, n) or "") for n in (*IDENTITY, *Fund.DETAILS)}
        return identity | {name: getattr(terms, name) for name in TERMS}

    def save(self, form: Any) -> Fund:
        return services.fund_save(actor=self.actor, fund=self.record, **form.cleaned_data)


class StandingEdit(EditPage):
    """Starts from what stands on the day in the address, else from the fund's latest."""

    model = Fund
    standing_model: Any
    key_fields = ("day",)

    def get_initial(self) -> dict[str, Any]:
        asked = parse_date(text) if (text := self.request.GET.get("day")) else None
        found = standing(self.standing_model, CURRENT, asked or date.max, [self.record.pk])
        self.before = found.get(self.record.pk)
        return {"day": asked or (self.before.day if self.before else timezone.localdate())}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        form.fields["reason"].required = self.before is not None
        return form

    def replaced(self, data: dict[str, Any]) -> QuerySet[Any]:
        return self.standing_model.objects.filter(fund=self.record, day=data["day"])


class PortfolioEdit(StandingEdit):
    standing_model = observed = Portfolio
    lock = "batch:posicoes"
    form_class = PortfolioForm
    template_name = "grid_page.html"
    intro = _("All that the fund held at the end of the day. It stands until a later date.")

    @property
    def title(self) -> Any:
        return _("Portfolio of %(fund)s") % {"fund": self.record}

    def get_form_class(self) -> Any:
        follows = selectors.fund_terms(self.record).prices == Prices.CUSTODIAN
        return CustodiedPortfolioForm if follows else PortfolioForm

    def get_initial(self) -> dict[str, Any]:
        initial = super().get_initial()
        lots = services.lots_of(self.before) if self.before else []
        return initial | {"rows": [lot._asdict() for lot in lots]}

    def save(self, form: Any) -> Fund:
        lots = [services.Lot(**row) for row in form.cleaned_data.pop("rows")]
        portfolio = services.portfolio_save(
            actor=self.actor, fund=self.record, lots=lots, **form.cleaned_data
        )
        lacking = Merges.of().rows(Position).filter(portfolio=portfolio, asset__terms=None)
        if codes := sorted(set(lacking.values_list("asset__code", flat=True))):
            text = _("These assets lack terms, and have no price until you supply them: %(codes)s.")
            listed = ", ".join(codes[:20]) + ("…" if len(codes) > 20 else "")
            messages.warning(self.request, text % {"codes": listed})
        return self.record


class BalanceEdit(StandingEdit):
    standing_model = observed = Balance
    lock = "batch:saldos"
    form_class = BalanceForm
    intro = _("Amounts in reais at the end of the day. They stand until a later date.")

    @property
    def title(self) -> Any:
        return _("Balance of %(fund)s") % {"fund": self.record}

    def get_initial(self) -> dict[str, Any]:
        initial = super().get_initial()
        return initial | {
            name: getattr(self.before, name, None) for name in services.BALANCE_FIELDS
        }

    def save(self, form: Any) -> Fund:
        services.balance_save(actor=self.actor, fund=self.record, **form.cleaned_data)
        return self.record
