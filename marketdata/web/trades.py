"""The list of trades."""

import django_filters
import django_tables2 as tables
from django.db.models import OuterRef, QuerySet, Subquery
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset
from mam.core.batches import CURRENT
from mam.core.web.columns import DayColumn, NumberColumn, Table
from mam.core.web.lists import IMPORT_FILES, ChoiceFilter, DayFilter, ListPage
from marketdata.models import Trade
from marketdata.trades import counted_trades
from marketdata.web.tables import WordsFilter, code_column


class TradeTable(Table):
    day = DayColumn(_("date"))
    code = code_column()
    product = tables.Column(_("product"))
    issuer_name = tables.Column(_("issuer"))
    origin = tables.Column(_("origin"))
    quantity = NumberColumn(_("quantity"))
    pu = NumberColumn("PU", places=6)
    rate = NumberColumn(_("rate (%)"), places=4)
    volume = NumberColumn(_("volume (R$)"), places=2)
    publisher = tables.Column(_("file"), linkify=lambda record: record.batch.get_absolute_url())


class TradeFilter(django_filters.FilterSet):
    q = WordsFilter("code", "issuer_name", "isin", "product")
    since = DayFilter("day", lookup_expr="gte", label=_("from"))
    until = DayFilter("day", lookup_expr="lte", label=_("until"))
    origin = ChoiceFilter(label=_("origin"), choices=Trade.Origin.choices)


class TradeList(ListPage):
    template_name = "marketdata/prices.html"
    title = _("Trades")
    intro = _(
        "Each deal once, without the cancelled. A row of SND or the Banco Central sums a "
        "paper's day."
    )
    empty_text = _("No trades yet. Import B3's or SND's file, or the negocios template.")
    empty_actions = [IMPORT_FILES]
    table_class = TradeTable
    filterset_class = TradeFilter
    actions = ((_("Import files"), "files:upload"),)

    def get_queryset(self) -> QuerySet[Trade]:
        asset = Subquery(Asset.objects.filter(code=OuterRef("code")).values("pk"))
        rows = counted_trades(CURRENT).annotate(asset_id=asset).select_related("batch")
        return rows.defer("batch__report").order_by("-day", "code", "pk")
