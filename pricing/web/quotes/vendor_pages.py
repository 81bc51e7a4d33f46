"""Vendors' prices, and the queue in which a second analyst checks them."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from instruments.registry import asset_ids
from mam.core.batches import CURRENT
from mam.core.parsing import fold
from mam.core.visibility import visible
from mam.core.web.access import actor_of
from mam.core.web.forms import FormPage, ReasonField
from mam.core.web.ids import RecordsField
from mam.core.web.lists import Exported, ExportedPage
from mam.core.web.periods import EachDay
from marketdata.models import VendorPrice
from marketdata.quotes.selectors import unchecked_prices, vendor_prices
from marketdata.quotes.services import vendor_price_save, vendor_prices_check
from pricing.web.parts.days import asked_day, working_day
from pricing.web.quotes.forms import VendorPriceForm, previous_figures
from pricing.web.quotes.pages import DayPage, on_day, page_of

QUEUE_SHOWN = 500
PRICE_HEADER = [_("Date"), _("Asset"), _("Vendor"), _("Rate (%)"), "PU", _("Volatility (%)")]


def _cells(price: VendorPrice) -> list[Any]:
    return [price.day, price.code, price.vendor_name, price.rate, price.pu, price.volatility]


class VendorList(EachDay, DayPage, ExportedPage):
    template_name = "quotes/vendor_prices.html"
    title = _("Vendors' prices")
    intro = _("They count only after a second analyst has checked them.")
    export_header = [*PRICE_HEADER, _("Status")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        prices = VendorPrice.objects.filter(day=self.inputs.day)
        rows = sorted(vendor_prices(CURRENT, prices), key=lambda row: row.price.code)
        waiting = visible(actor_of(self.request), unchecked_prices()).count()
        return super().get_context_data(page=page_of(self.request, rows), waiting=waiting, **kwargs)

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for price, check in context["page"].paginator.object_list:
            status = _("Awaits a check")
            if check:
                status = _("Accepted") if check.accepted else _("Rejected")
            yield [*_cells(price), str(status)]


class VendorPriceAdd(FormPage):
    template_name = "quotes/figures_form.html"
    form_class = VendorPriceForm
    title = _("Enter a vendor's price")
    done_message = _("Saved. Another analyst must now check it.")
    cancel_url = reverse_lazy("quotes:vendor_prices")
    shows_record = False
    observed = VendorPrice
    lock = "batch:precos_fornecedor"

    def get_initial(self) -> dict[str, Any]:
        day = asked_day(self.request) or working_day()
        return {"day": day, "asset": self.request.GET.get("asset", "")}

    def save(self, form: VendorPriceForm) -> str:
        data = form.cleaned_data
        vendor_price_save(
            actor=self.actor,
            day=data["day"],
            vendor=data["vendor"],
            code=data["asset"],
            figures=form.figures,
            reason=data["reason"],
            confirmed=form.doubts,
        )
        return on_day("quotes:vendor_prices", data["day"])

    def replaced(self, data: dict[str, Any]) -> QuerySet[VendorPrice]:
        return VendorPrice.objects.filter(
            day=data["day"], vendor=fold(data["vendor"])[:200], code=data["asset"]
        )


class CheckForm(forms.Form):
    prices = RecordsField(VendorPrice.objects.all(), required=False)
    reason = ReasonField(required=False, help_text=_("Needed to reject."))


class VendorQueue(Exported, FormPage):
    template_name = "quotes/vendor_queue.html"
    form_class = CheckForm
    title = _("Check vendors' prices")
    intro = _("Compare each with the vendor's own screen or file. You cannot check your own entry.")
    done_message = _("Checked. Reprice the day to use the accepted prices.")
    export_header = [*PRICE_HEADER, _("Entered by")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        waiting = unchecked_prices().select_related("batch__actor").defer("batch__report")
        waiting = waiting.order_by("-day", "code")
        prices = list(waiting[:QUEUE_SHOWN])
        ids = asset_ids({price.code for price in prices})
        before = {
            (day, measure): previous_figures(day, ids.values(), measure)
            for day in {price.day for price in prices}
            for measure in ("rate", "pu")
        }
        rows = [
            (price, *(before[price.day, m].get(ids.get(price.code, 0)) for m in ("rate", "pu")))
            for price in prices
        ]
        return super().get_context_data(
            rows=rows,
            waiting=waiting,
            total=waiting.count(),
            chosen=self.request.POST.getlist("prices"),
            **kwargs,
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        return ([*_cells(price), str(price.batch.actor)] for price in context["waiting"])

    def save(self, form: CheckForm) -> str:
        vendor_prices_check(
            actor=self.actor,
            price_ids=[price.pk for price in form.cleaned_data["prices"]],
            accepted="reject" not in self.request.POST,
            reason=form.cleaned_data["reason"],
        )
        return "quotes:vendor_queue"
