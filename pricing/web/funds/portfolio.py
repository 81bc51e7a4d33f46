"""A fund's valued portfolio on one day."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.text import slugify
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView
from django_tables2 import RequestConfig

from instruments.models import Asset, AssetTerms, SubclassSet
from mam.core.bulk import among
from mam.core.messages import noop
from mam.core.parsing import fold
from mam.core.roles import EVERYONE, STAFF
from mam.core.rounding import round_half_up
from mam.core.web.access import actor_of
from mam.core.web.columns import NumberColumn, PuColumn, StatusColumn
from mam.core.web.lists import table_export
from pricing.analysis.reconciliation.statements import statement_of
from pricing.models import FundValue, selectors
from pricing.models.published import last_publication, withheld_ids, withheld_in
from pricing.models.standing import Standing
from pricing.valuation.custody import ESTIMATED, STATED
from pricing.valuation.lines import Line, lines_of
from pricing.valuation.provisions.holdings import provided_in
from pricing.web.parts.remedy_column import RemedyColumn
from pricing.web.parts.standing import stamp_of
from pricing.web.templatetags.pricing import source_label

BASES = {
    "maturity": noop("Kept to maturity"),
    "adjusted": noop("Quantity after a corporate action"),
    "opening": noop("Opening price"),
    "traded": noop("Traded today"),
    STATED: noop("Custodian's price"),
    ESTIMATED: noop("Custodian's price, estimated"),
    "part_redeemed": noop("Partly redeemed"),
    "exchanged": noop("Exchanged for other paper"),
}


class LineTable(tables.Table):
    code = tables.Column(
        _("Asset"),
        accessor="line__position__asset__code",
        linkify=lambda record: record.url,
        attrs={"td": {"class": "nowrap"}},
    )
    issuer = tables.Column(_("Issuer"))
    quantity = NumberColumn(_("Quantity"), accessor="line__position__quantity")
    pu = PuColumn("PU", accessor="line__pu")
    value = NumberColumn(_("Value (R$)"), accessor="line__value", places=2)
    provision = NumberColumn(_("Provision (R$)"), places=2)
    net = NumberColumn(_("Net (R$)"), places=2)
    our_pu = PuColumn(_("Our PU"), accessor="line__price__pu")
    market_value = NumberColumn(_("At market (R$)"), accessor="line__market_value", places=2)
    share = NumberColumn(_("% of net assets"), places=2)
    source = tables.Column(_("Source"))
    status = StatusColumn(_("Status"), status=lambda row: row.badge)
    need = RemedyColumn(lambda row: row.line.position.asset)


class FundValuePage(DetailView):
    roles = EVERYONE
    template_name = "pricing/fund_value.html"
    context_object_name = "value"

    def get_queryset(self) -> QuerySet[FundValue]:
        values = selectors.values_for(actor_of(self.request))
        return values.select_related("run", "fund", "portfolio__batch", "balance__batch")

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        value = self.object = self.get_object()
        viewer = actor_of(request)
        words = fold(request.GET.get("q", "")).split()
        provided = {row.position_id: row.provision for row in provided_in(value)}
        publication = None if viewer.reads_as(STAFF) else last_publication(value.run)
        lines = lines_of(value, withheld_in(value, publication))
        found = [line for line in lines if all(w in line.position.asset.search for w in words)]
        rows = list(_rows(found, value, provided))
        if publication and (hidden := withheld_ids(value.run)):
            for row in rows:
                row.may_open_price = row.line.position.asset_id not in hidden
        table = LineTable(rows)
        if not any(row[2] in (STATED, ESTIMATED) for row in value.own_prices or ()):
            table.columns.hide("our_pu")
        if not value.own_prices:
            table.columns.hide("market_value")
        if not (value.problems and viewer.reads_as(STAFF)):
            table.columns.hide("need")
        if not provided:
            table.columns.hide("provision")
            table.columns.hide("net")
        RequestConfig(request, paginate={"per_page": 100}).configure(table)
        if extension := request.GET.get("export"):
            stamp = stamp_of(Standing.of_row(value))
            return table_export(table, slugify(str(value.fund)), extension, stamp)
        assets = Asset.objects.in_bulk([row[0] for row in (*value.problems, *value.income)])
        pus = dict(value.run.prices.filter(asset__in=among(assets)).values_list("asset", "pu"))
        set_id = value.subclasses["id"] if value.subclasses else None
        return self.render_to_response(
            self.get_context_data(
                table=table,
                statement=statement_of(value),
                unpriced={pk for pk, pu in pus.items() if pu is None},
                ended=assets.keys() - pus.keys() if viewer.reads_as(STAFF) else (),
                subclass_set=set_id and SubclassSet.objects.get(pk=set_id),
                problems=[(assets.get(pk), reason) for pk, reason in value.problems],
                income=[
                    (assets[pk], date.fromisoformat(day), Decimal(unit), Decimal(amount))
                    for pk, day, unit, amount in value.income
                ],
            )
        )


class Row:
    """A lot in `LineTable`. Of thousands only a page is shown, so each cell waits to be asked."""

    # A fund may be out with a price that an exception in another fund keeps back.
    may_open_price = True

    def __init__(
        self,
        line: Line,
        net_assets: Decimal | None,
        provision: Decimal | None,
        issuer: str | None,
    ) -> None:
        self.line, self.net_assets, self.provision, self.issuer = (
            line,
            net_assets,
            provision,
            issuer,
        )

    @property
    def url(self) -> str:
        price = self.line.price if self.may_open_price else None
        return (price or self.line.position.asset).get_absolute_url()

    @property
    def net(self) -> Decimal | None:
        value = self.line.value
        return value - self.provision if value and self.provision else value

    @property
    def share(self) -> Decimal | None:
        value, total = self.line.value, self.net_assets
        return round_half_up(100 * value / total, 4) if total and value else None

    @property
    def source(self) -> str | None:
        price = self.line.price
        if self.line.basis in (STATED, ESTIMATED):
            return gettext("Custodian")
        return source_label(price.source) if price and price.source else None

    @property
    def need(self) -> str:
        if self.line.price:
            return self.line.price.need
        # The run left it out, so by its terms it is not live.
        return "more_terms" if self.line.value is None else ""

    @property
    def badge(self) -> tuple[str, str]:
        line = self.line
        if line.basis:
            return gettext(BASES[line.basis]), "info"
        if line.price:
            return line.price.badge
        return (gettext("No price"), "bad") if line.value is None else (gettext("Redeemed"), "info")


def _rows(
    lines: list[Line], value: FundValue, provided: dict[int | None, Decimal]
) -> Iterator[Row]:
    terms_ids = [line.price.terms_id if line.price else None for line in lines]
    terms = value.run.merges.rows(AssetTerms).filter(pk__in=among(list(filter(None, terms_ids))))
    issuers = dict(terms.values_list("pk", "issuer__name"))
    for line, terms_id in zip(lines, terms_ids, strict=True):
        provision = provided.get(line.position.pk)
        yield Row(line, value.net_assets, provision, issuers.get(terms_id or 0))
