"""The list of FIDCs, and each one's page."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from instruments.debtors import CPF_READERS
from instruments.fidc_services import latest_projections
from instruments.holdings import standing
from instruments.models import (
    DiscountRate,
    Fund,
    LastroAudit,
    MinimumSubordination,
    Projection,
    SeriesSet,
    Stock,
)
from mam.core.batches import CURRENT
from mam.core.models import User
from mam.core.roles import STAFF
from mam.core.visibility import period_of, visible
from mam.core.web import columns
from mam.core.web.access import actor_of
from mam.core.web.lists import ListPage, SearchFilter
from pricing.analysis.fidc import overview
from pricing.analysis.fidc.subordination import measured
from pricing.models import FundValue
from pricing.models.selectors import values_of
from pricing.models.standing import Standing
from pricing.valuation.fidc.stock import reais

# About a quarter. An older day's page shows the days before it.
DAYS_SHOWN = 63


class FidcTable(tables.Table):
    fund = tables.Column(
        _("Fund"), linkify=lambda record: reverse("fidc:fund", args=[record["id"]])
    )
    day = columns.DayColumn(_("Date"))
    receivables = columns.NumberColumn(_("Receivables (R$)"), places=2)
    provision = columns.NumberColumn(_("Provision (PDD)"), places=2)
    net_assets = columns.NumberColumn(_("Net assets (R$)"), places=2)
    subordination = columns.NumberColumn(_("Subordination (%)"), places=2)
    minimum = columns.NumberColumn(_("Minimum (%)"), places=2)
    status = columns.StatusColumn(_("Status"), status=lambda row: row["status"])
    audited = columns.DayColumn(_("Last lastro audit"))
    publication = columns.StatusColumn(
        _("Publication"), status=lambda row: row["publication"], empty_values=(None,)
    )
    version = columns.NumberColumn(_("Version"))


class FidcFilters(django_filters.FilterSet):
    q = SearchFilter()


def _audits(fund: Fund, viewer: User) -> QuerySet[LastroAudit]:
    audits = visible(viewer, LastroAudit.objects.filter(fund=fund))
    return CURRENT.filter(audits).order_by("-day", "-pk")


class FidcList(ListPage):
    title = _("FIDCs")
    intro = _("Funds with receivables, series or expected recoveries, on their last day priced.")
    empty_text = _("Import a stock with the recebiveis template, or set up a fund by form.")
    actions = ((_("Import files"), "files:upload"), (_("Set up a FIDC"), "fidc:set_up"))
    table_class = FidcTable
    filterset_class = FidcFilters

    def get_queryset(self) -> QuerySet[Fund]:
        has_any = Q()
        for model in (Stock, SeriesSet, Projection, MinimumSubordination):
            has_any |= Q(pk__in=CURRENT.filter(model.objects.all()).values("fund"))
        return Fund.objects.filter(has_any).order_by("key")

    def get_table_data(self) -> list[dict[str, Any]]:
        return [self._row(fund) for fund in self.object_list]

    def _row(self, fund: Fund) -> dict[str, Any]:
        audit = _audits(fund, actor_of(self.request)).first()
        row = {"id": fund.pk, "fund": str(fund), "audited": audit and audit.day}
        row["status"] = _("Not measured"), "neutral"
        if value := values_of(fund, actor_of(self.request)).first():
            (today,) = measured([value])
            stock = (value.fidc or {}).get("stock")
            held = standing(Stock, CURRENT, value.run.day, [fund.pk]).get(fund.pk)
            if held and not held.size:
                stock = stock or {"value": 0}
            row |= {
                "day": value.run.day,
                "publication": Standing.of_row(value).badge,
                "version": Standing.of_row(value).version,
                "receivables": stock and reais(stock["value"]),
                "provision": value.provision_value,
                "net_assets": value.net_assets,
                "subordination": today.columns[0],
                "minimum": today.columns[1],
                "status": today.badge,
            }
        return row


class FidcPage(DetailView):
    """A fund's inputs as they stand, with its last valuation."""

    roles = STAFF
    template_name = "fidc/fund.html"
    model: Any = Fund

    def subject(self) -> tuple[Fund, FundValue | None]:
        return self.object, values_of(self.object, actor_of(self.request)).first()

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        fund, value = self.subject()
        viewer = actor_of(self.request)
        reveal, until = viewer.reads_as(CPF_READERS), period_of(viewer)[1]
        series_set = standing(SeriesSet, CURRENT, until, [fund.pk]).get(fund.pk)
        known = {"fund": fund, "day__lte": until}
        rates = CURRENT.latest(DiscountRate.objects.filter(**known), "day")
        minimums = CURRENT.latest(MinimumSubordination.objects.filter(**known), "day")
        priced = values_of(fund, viewer)
        days = (
            measured(list(priced.filter(run__day__lte=value.run.day)[:DAYS_SHOWN])) if value else []
        )
        return super().get_context_data(
            minimums=[minimums[day] for day in sorted(minimums)],
            days=days if minimums or series_set else [],
            fund=fund,
            value=value,
            shown=overview.overview(value, reveal) if value else None,
            audits=_audits(fund, viewer).select_related("batch"),
            latest_stock=standing(Stock, CURRENT, until, [fund.pk]).get(fund.pk),
            series_set=series_set,
            projections=[one for one in latest_projections(fund).values() if one.day <= until],
            rate=rates[max(rates)] if rates else None,
            **kwargs,
        )


class ValuePage(FidcPage):
    """The same page, as one run valued the fund."""

    model = FundValue

    def subject(self) -> tuple[Fund, FundValue | None]:
        return self.object.fund, self.object
