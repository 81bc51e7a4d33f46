"""The register's lists and their filters."""

from datetime import date
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.template import Context
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments import book
from instruments.merges import Merges
from instruments.models import Asset, AssetTerms, Firm, Issuer
from instruments.products import PRODUCTS
from instruments.rate_changes import RateChange, paid_on
from instruments.web.credit import ENDED_EARLY, LIVE, OVERDUE, WRITTEN_OFF, Credit, credit_today
from instruments.web.forms.assets import INDEX_CHOICES, product_choices
from instruments.web.searching import AssetSearch
from mam.core import bulk, wording
from mam.core.batches import CURRENT
from mam.core.models import Batch
from mam.core.templatetags.mam import link
from mam.core.web.columns import DayColumn, NumberColumn, StatusColumn, Table, badge
from mam.core.web.lists import ChoiceFilter, SearchFilter

BOOK_CHOICES = [("book", _("In the book")), ("outside", _("Not in the book"))]
STATUSES = {
    LIVE: (_("Live"), "good"),
    "matured": (_("Matured"), "neutral"),
    ENDED_EARLY: (_("Ended early"), "neutral"),
    "lacking": (_("Lacking terms"), "warn"),
    OVERDUE: (_("Overdue"), "bad"),
    WRITTEN_OFF: (_("Written off"), "neutral"),
}


def asset_status(asset: Asset, day: date | None = None) -> tuple[Any, str]:
    if asset.terms is None:
        return STATUSES["lacking"]
    maturity = asset.terms.maturity
    return STATUSES["matured" if maturity and maturity <= (day or timezone.localdate()) else "live"]


def status_today(asset: Asset, credit: Credit) -> tuple[Any, str]:
    special = credit.statuses.get(asset.pk)
    return STATUSES[special] if special else asset_status(asset)


def remuneration(terms: AssetTerms, paying: RateChange | None = None) -> str:
    """Today's unless another is given, as the market writes it: 110% CDI, IPCA + 6,5%, PRE 12%."""
    _since, index, percent, rate = paying or paid_on(terms, timezone.localdate())
    text = index
    if percent is not None and (percent != 100 or not rate):
        text = f"{wording.number(percent.normalize())}% {text}"
    if rate:
        sign = "−" if rate < 0 else "" if index == "PRE" else "+"
        text = f"{text} {sign} {wording.number(abs(rate).normalize())}%"
    return " ".join(text.split()) or wording.NOTHING


class CnpjColumn(tables.Column):
    def __init__(self) -> None:
        super().__init__("CNPJ", attrs={"td": {"class": "nowrap"}})

    def render(self, value: str) -> str:
        return wording.cnpj(value)


class Search(django_filters.FilterSet):
    q = SearchFilter()


class IssuerTable(Table):
    name = tables.Column(_("name"), linkify=True, order_by="search")
    cnpj = CnpjColumn()
    sector = tables.Column(_("sector"))
    group = tables.Column(_("economic group"))
    assets = NumberColumn(_("assets"), linkify=True)


class AssetTable(Table):
    code = tables.Column(_("code"), linkify=True, attrs={"td": {"class": "nowrap"}})
    product = tables.Column(_("type"), accessor="terms__product")
    issuer = tables.Column(
        _("issuer"),
        accessor="terms__issuer",
        order_by="terms__issuer__search",
        linkify=lambda table, value: table.merges.kept(value).get_absolute_url(),
    )
    debtor = tables.Column(
        _("debtor"),
        accessor="terms__debtor",
        order_by="terms__debtor__search",
        linkify=lambda table, value: table.merges.kept(value).get_absolute_url(),
    )
    terms = tables.Column(
        _("remuneration"), order_by="terms__index", attrs={"td": {"class": "nowrap"}}
    )
    maturity = DayColumn(_("maturity"), accessor="terms__maturity")
    rating = tables.Column(_("rating"), empty_values=(), orderable=False)
    status = StatusColumn(_("status"), status=asset_status)

    @cached_property
    def merges(self) -> Merges:
        return Merges.of()

    def render_issuer(self, value: Issuer) -> str:
        return self.merges.kept(value).name

    render_debtor = render_issuer

    @cached_property
    def credit(self) -> Credit:
        return credit_today()

    def render_rating(self, record: Asset) -> str:
        return self.credit.rating_of(record) or wording.NOTHING

    def value_rating(self, record: Asset) -> str | None:
        return self.credit.rating_of(record) or None

    def render_status(self, record: Asset) -> str:
        return badge(*status_today(record, self.credit))

    def value_status(self, record: Asset) -> str:
        return str(status_today(record, self.credit)[0])

    def render_product(self, value: str) -> str:
        return gettext(PRODUCTS[value].label)

    def render_terms(self, value: AssetTerms) -> str:
        return remuneration(value, self.credit.paying.get(value.asset_id))


class AssetFilter(Search):
    q = AssetSearch()
    product = ChoiceFilter("terms__product", label=_("type"), choices=product_choices)
    index = ChoiceFilter("terms__index", label=_("index"), choices=INDEX_CHOICES)
    status = ChoiceFilter(
        label=_("status"),
        method="by_status",
        choices=[(key, label) for key, (label, _tone) in STATUSES.items()],
    )
    part = ChoiceFilter(label=_("Book"), method="by_part", choices=BOOK_CHOICES)

    def by_part(self, assets: QuerySet[Asset], _name: str, part: str) -> QuerySet[Asset]:
        outside = {"pk__in": bulk.among(book.outside(CURRENT, date.max))}
        return assets.filter(**outside) if part == "outside" else assets.exclude(**outside)

    def by_status(self, assets: QuerySet[Asset], _name: str, status: str) -> QuerySet[Asset]:
        matured = {"terms__maturity__lte": timezone.localdate()}
        special = credit_today().statuses
        by_terms = {
            "lacking": Q(terms=None),
            "matured": Q(**matured),
            LIVE: ~Q(terms=None) & ~Q(**matured),
        }.get(status, Q(pk=None))
        told = Q(pk__in=bulk.among(pk for pk, one in special.items() if one == status))
        return assets.filter(told | by_terms & ~Q(pk__in=bulk.among(special)))


class FundTable(Table):
    name = tables.Column(_("name"), linkify=True, order_by="key")
    class_name = tables.Column(_("class"))
    cnpj = CnpjColumn()
    portfolio_day = DayColumn(_("latest portfolio"))
    balance_day = DayColumn(_("latest balance"))
    closed_from = DayColumn(_("closed from"))
    internal_code = tables.Column(_("internal code"))
    manager = tables.Column(_("manager"), order_by="manager__search")
    custodian = tables.Column(_("custodian"), order_by="custodian__search")

    def render_manager(self, value: Firm) -> str:
        return link(Context({"request": self.request}), value)

    render_custodian = render_manager

    def value_manager(self, value: Firm) -> str:
        return value.name

    value_custodian = value_manager


class FundFilter(Search):
    manager = ChoiceFilter(label=_("manager"))
    custodian = ChoiceFilter(label=_("custodian"))

    def __init__(
        self, data: Any = None, queryset: Any = None, *, request: Any = None, prefix: Any = None
    ) -> None:
        super().__init__(data, queryset, request=request, prefix=prefix)
        # Only the firms of the funds that this person sees.
        for name in ("manager", "custodian"):
            firms = Firm.objects.filter(pk__in=self.queryset.order_by().values(name))
            self.filters[name].extra["choices"] = list(firms.values_list("pk", "name"))


class StandingTable(Table):
    """What portfolios and balances share: a source, and a link to correct them."""

    edit_route: str
    source = tables.Column(_("source"), accessor="batch", linkify=True)
    edit = tables.Column(_("action"), empty_values=())

    def render_source(self, value: Batch) -> str:
        return value.name if value.file_id else gettext("Entered by form")

    def render_edit(self, record: Any) -> str:
        url = reverse(self.edit_route, args=[record.fund_id], query={"day": record.day})
        return format_html('<a href="{}">{}</a>', url, gettext("Edit"))


class PortfolioTable(StandingTable):
    edit_route = "instruments:portfolio_edit"
    day = DayColumn(
        _("date"), linkify=lambda record: reverse("instruments:portfolio", args=[record.pk])
    )
    lots = NumberColumn(_("lots"))

    class Meta:
        sequence = ("day", "lots", "...")


class BalanceTable(StandingTable):
    edit_route = "instruments:balance_edit"
    day = DayColumn(_("date"))
    cash = NumberColumn(_("cash"), places=2)
    receivable = NumberColumn(_("receivable"), places=2)
    payable = NumberColumn(_("payable"), places=2)
    quotas = NumberColumn(_("number of quotas"))

    class Meta:
        sequence = ("...", "source", "edit")


class SubclassSetTable(StandingTable):
    edit_route = "instruments:subclasses_edit"
    day = DayColumn(_("date"))
    names = tables.Column(_("Subclasses"), empty_values=())

    class Meta:
        sequence = ("day", "names", "...")

    def render_names(self, record: Any) -> str:
        return ", ".join(one.name for one in record.subclasses.order_by("pk")) or "—"


class PositionTable(Table):
    asset = tables.Column(_("code"), linkify=True, order_by="asset__code")
    issuer = tables.Column(_("issuer"), accessor="asset__terms__issuer__name")
    quantity = NumberColumn(_("quantity"))
    purchase_rate = NumberColumn(_("purchase rate (%)"))
    purchase_day = DayColumn(_("purchase date"))
    category = tables.Column(_("category"))
    status = StatusColumn(
        _("status"), status=lambda lot: asset_status(lot.asset, lot.portfolio.day)
    )


class PositionFilter(django_filters.FilterSet):
    q = AssetSearch("asset__search")
