"""A day's prices, an asset's history, and why a price is what it is."""

from datetime import timedelta
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from instruments.merges import Merges
from instruments.models import Asset
from instruments.products import PRODUCTS
from instruments.web.searching import AssetSearch
from mam.core.roles import EVERYONE, STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.columns import (
    DayColumn,
    MessageColumn,
    NumberColumn,
    PuColumn,
    StatusColumn,
    Table,
)
from mam.core.web.lists import (
    ChoiceFilter,
    DayFilter,
    LargeRows,
)
from pricing.analysis.explanation import explain_price
from pricing.models import Price, Run, selectors
from pricing.models.published import last_publication
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.reviews import purchase_review
from pricing.sources import all_sources
from pricing.web.history_charts import AssetTimeline
from pricing.web.parts.days import ResultListPage
from pricing.web.parts.history_page import HistoryPage
from pricing.web.parts.remedy_column import RemedyColumn
from pricing.web.parts.standing import VersionColumn
from pricing.web.templatetags.pricing import out_badge, source_label

# How far back a chart goes when its address names no period, at 21 business days a month.
CHART_DAYS = 504


class FigureTable(Table):
    pu = PuColumn()
    rate = NumberColumn(places=4)
    pu_par = NumberColumn(places=6)
    duration = NumberColumn(places=0)
    source = tables.Column()
    level = NumberColumn(_("Level"))
    confidence = NumberColumn(_("Confidence"), empty_values=())
    status = StatusColumn(_("Status"), status=lambda price: price.badge)
    publication = StatusColumn(_("Publication"), status=out_badge)

    def render_source(self, value: str) -> str:
        return source_label(value)

    def render_confidence(self, record: Price) -> str:
        if record.pu is None:
            return "—"
        return gettext("Not scored") if record.confidence is None else str(record.confidence)

    def value_confidence(self, record: Price) -> int | None:
        return record.confidence

    def order_confidence(self, prices: QuerySet[Price], is_descending: bool) -> tuple[Any, bool]:
        """Those with no score come last either way, on either database."""
        by = F("confidence").desc if is_descending else F("confidence").asc
        return prices.order_by(by(nulls_last=True), "asset__code", "pk"), True


class PriceTable(FigureTable):
    code = tables.Column(
        _("Asset"),
        accessor="asset__code",
        linkify=lambda record: record.get_absolute_url(),
        attrs={"td": {"class": "nowrap"}},
    )
    product = tables.Column(_("Type"), accessor="terms__product_label", order_by="terms__product")
    issuer = tables.Column(_("Issuer"), accessor="terms__issuer__name")
    reason = MessageColumn()
    need = RemedyColumn(lambda price: price.asset)
    as_of = DayColumn(_("Evidence of"))
    version = VersionColumn()

    class Meta:
        sequence = ("code", "product", "issuer", "...")

    @cached_property
    def merges(self) -> Merges:
        return Merges.of()

    def render_issuer(self, record: Price) -> str:
        assert record.terms and record.terms.issuer
        return self.merges.kept(record.terms.issuer).name


class HistoryTable(FigureTable):
    day = DayColumn(
        _("Date"), accessor="run__day", linkify=lambda record: record.get_absolute_url()
    )
    version = VersionColumn()

    class Meta:
        sequence = ("day", "...")


class PriceFilters(django_filters.FilterSet):
    q = AssetSearch("asset__search")
    product = ChoiceFilter(
        "terms__product", label=_("Type"), choices=[(k, _(p.label)) for k, p in PRODUCTS.items()]
    )
    source = ChoiceFilter(
        label=_("Source"), choices=lambda: [(k, _(s.label)) for k, s in all_sources().items()]
    )
    level = ChoiceFilter(label=_("Level"), choices=[(level, level) for level in (1, 2, 3)])
    confidence = ChoiceFilter(
        label=_("Confidence"),
        method="by_confidence",
        choices=[
            ("1-4", _("Low, 1 to 4")),
            ("5-7", _("Medium, 5 to 7")),
            ("8-10", _("High, 8 to 10")),
            ("none", _("Not scored")),
        ],
    )
    status = ChoiceFilter(
        label=_("Status"),
        method="by_status",
        choices=[
            ("priced", _("Priced")),
            ("unchecked", _("Priced, not checked")),
            ("unpriced", _("No price")),
        ],
    )
    part = django_filters.ChoiceFilter(
        label=_("Book"),
        method="by_part",
        empty_label=_("In the book"),
        choices=[("outside", _("Not in the book")), ("all", _("All"))],
    )
    evidence = ChoiceFilter(
        label=_("Evidence"),
        method="by_evidence",
        choices=[
            ("earlier", _("Older than the day")),
            ("stale", _("Stale evidence")),
            ("review", _("Review due")),
        ],
    )

    def filter_queryset(self, queryset: QuerySet[Price]) -> QuerySet[Price]:
        """The book alone, unless the rest is asked for. A search looks everywhere."""
        asked = self.form.cleaned_data
        if not (asked.get("part") or asked.get("q")):
            queryset = queryset.filter(outside=None)
        return super().filter_queryset(queryset)

    def by_part(self, prices: QuerySet[Price], _name: str, part: str) -> QuerySet[Price]:
        return prices.filter(outside=True) if part == "outside" else prices

    def by_evidence(self, prices: QuerySet[Price], _name: str, age: str) -> QuerySet[Price]:
        """The oldest first."""
        run = Run.objects.filter(pk__in=prices.order_by().values("run")[:1]).first()
        if run is None:
            return prices
        day, methodology = run.day, Methodology.model_validate(run.inputs["methodology"])
        if age == "review":
            keys = [key for key, source in all_sources().items() if source.is_unconfirmed]
            prices = prices.filter(source__in=keys)
            days = prices.order_by().values_list("as_of", flat=True).distinct()
            due = [one for one in days if one and purchase_review(methodology, one) <= day]
            prices = prices.filter(as_of__lte=max(due)) if due else prices.none()
        else:
            limit = timedelta(methodology.stale_days if age == "stale" else 0)
            prices = prices.filter(as_of__lt=day - limit)
        return prices.order_by("as_of", "asset__code")

    def by_confidence(self, prices: QuerySet[Price], _name: str, band: str) -> QuerySet[Price]:
        if band == "none":
            return prices.filter(pu__isnull=False, confidence=None)
        return prices.filter(confidence__range=tuple(map(int, band.split("-"))))

    def by_status(self, prices: QuerySet[Price], _name: str, status: str) -> QuerySet[Price]:
        prices = prices.filter(pu__isnull=status == "unpriced")
        return prices.filter(reason__isnull=False) if status == "unchecked" else prices


class PriceList(ResultListPage):
    title = _("Prices")
    intro = _("One price for each asset, whichever fund holds it. Open one to see why.")
    table_class = PriceTable
    filterset_class = PriceFilters

    def get_filterset_kwargs(self, filterset_class: Any) -> dict[str, Any]:
        # Bound even with nothing asked, so that the book's own filter applies.
        return super().get_filterset_kwargs(filterset_class) | {"data": self.request.GET}

    def get_table(self, **kwargs: Any) -> Any:
        table = super().get_table(**kwargs)
        if self.request.GET.get("export"):
            return table
        # The table is wide, so a column with nothing to tell on this page gives up its room.
        prices = [row.record for row in table.paginated_rows]
        is_published = self.run is not None and last_publication(self.run) is not None
        telling = {
            "need": self.viewer.has_role(STAFF) and any(price.need for price in prices),
            "as_of": any(self.run and price.as_of not in (None, self.run.day) for price in prices),
            "reason": any(price.reason for price in prices),
            "publication": is_published and not all(price.is_out for price in prices),
            # The notice above the table says it.
            "version": False,
        }
        if all(price.pu is None for price in prices):
            figures = ("pu", "rate", "pu_par", "duration", "source", "level", "confidence")
            telling |= {name: any(getattr(price, name) for price in prices) for name in figures}
        for name, tells in telling.items():
            if not tells:
                table.columns.hide(name)
        return table

    def get_queryset(self) -> QuerySet[Price]:
        prices = selectors.prices_for(self.viewer).filter(run=self.run)
        return prices.select_related("asset", "terms__issuer").order_by("asset__code")

    def get_table_data(self) -> LargeRows:
        return LargeRows(self.object_list)


class PeriodFilters(django_filters.FilterSet):
    since = DayFilter("run__day", lookup_expr="gte", label=_("From"))
    until = DayFilter("run__day", lookup_expr="lte", label=_("To"))


class AssetHistory(HistoryPage):
    empty_text = _("This asset has not been priced yet.")
    table_class = HistoryTable
    filterset_class = PeriodFilters

    @cached_property
    def asset(self) -> Asset:
        return get_object_or_404(Asset, pk=self.kwargs["pk"])

    @property
    def title(self) -> str:
        return gettext("Prices of %(asset)s") % {"asset": self.asset}

    @cached_property
    def timeline(self) -> AssetTimeline:
        return AssetTimeline(self.asset, self.request)

    def get_queryset(self) -> QuerySet[Price]:
        return selectors.prices_of(self.asset, actor_of(self.request))


class PricePage(DetailView):
    roles = EVERYONE
    template_name = "pricing/price.html"

    def get_queryset(self) -> QuerySet[Price]:
        prices = selectors.prices_for(actor_of(self.request))
        return prices.select_related("run", "asset", "terms__issuer", "terms__batch")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        price = self.object
        return super().get_context_data(why=explain_price(price, actor_of(self.request)), **kwargs)


@allow(EVERYONE)
def asset_chart(request: HttpRequest, pk: int) -> HttpResponse:
    asset = get_object_or_404(Asset, pk=pk)
    return AssetTimeline(asset, request, CHART_DAYS // 21).response(request)
