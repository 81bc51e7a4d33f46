"""The list of electricity prices, and the form for one."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import Q, QuerySet
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.products.derivatives import REGIONS
from mam.core.batches import CURRENT
from mam.core.web.columns import DayColumn, NumberColumn, Table
from mam.core.web.doubts import DoubtingForm
from mam.core.web.forms import DayField, FormPage, NumberField, ReasonField
from mam.core.web.lists import ChoiceFilter, DayFilter, ListPage
from marketdata import services
from marketdata.layouts.electricity import MONTH_HELP
from marketdata.models import ElectricityPrice
from marketdata.web.tables import source_column

_REGIONS = [(code, _(label)) for code, label in REGIONS.items()]


class ElectricityTable(Table):
    day = DayColumn(_("date"))
    region = tables.Column(_("region"))
    month = tables.Column(_("month of supply"), default="PLD")
    price = NumberColumn(_("price (R$/MWh)"), places=2)
    batch = source_column()

    def render_region(self, value: str) -> str:
        return gettext(REGIONS[value])

    def render_month(self, value: Any) -> str:
        return f"{value:%m/%Y}"


class ElectricityFilter(django_filters.FilterSet):
    day = DayFilter(label=_("date"))
    region = ChoiceFilter(label=_("region"), choices=_REGIONS)


class ElectricityList(ListPage):
    title = _("Electricity prices")
    intro = _("The PLD and each region's forward curve, in reais a MWh.")
    empty_text = _("Enter a price, or import the energia template.")
    dated_by = "day"
    table_class = ElectricityTable
    filterset_class = ElectricityFilter
    actions = (
        (_("Enter an electricity price"), "marketdata:electricity_add"),
        (_("Import files"), "files:upload"),
    )

    def get_queryset(self) -> QuerySet[ElectricityPrice]:
        # A null month equals no other in SQL, so the PLD is keyed without it.
        rows = ElectricityPrice.objects.all()
        spot = CURRENT.winning(rows.filter(month=None), "region", "day")
        forward = CURRENT.winning(rows.exclude(month=None), *ElectricityPrice.KEY)
        standing = rows.filter(Q(pk__in=spot.values("pk")) | Q(pk__in=forward.values("pk")))
        return standing.select_related("batch").order_by("-day", "region", "month")


class ElectricityForm(DoubtingForm):
    day = DayField(label=_("date"), initial=timezone.localdate)
    region = forms.ChoiceField(label=_("region"), choices=_REGIONS)
    month = DayField(label=_("month of supply"), required=False, help_text=_(MONTH_HELP))
    price = NumberField(label=_("price (R$/MWh)"))
    reason = ReasonField(help_text=_("Say where the price came from."))


class ElectricityAdd(FormPage):
    title = _("Enter an electricity price")
    form_class = ElectricityForm
    cancel_url = reverse_lazy("marketdata:electricity")
    observed = ElectricityPrice
    lock = "batch:energia"

    def save(self, form: Any) -> str:
        services.electricity_price_add(actor=self.actor, **form.cleaned_data)
        return "marketdata:electricity"

    def replaced(self, data: dict[str, Any]) -> QuerySet[ElectricityPrice]:
        month = data["month"] and data["month"].replace(day=1)
        return ElectricityPrice.objects.filter(day=data["day"], region=data["region"], month=month)
