"""What went to each destination, and what a person does about one that did not."""

from datetime import datetime
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe
from django.views.generic import DetailView

from mam.core.roles import STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import stored_download
from mam.core.web.forms import FormPage, ReasonForm
from mam.core.web.lists import ListPage
from mam.delivery import queueing, selectors, services
from mam.delivery.models import DeliveredFile, Delivery
from mam.delivery.web import tables
from mam.delivery.web.forms import SendDayForm
from pricing.models.published import publication_of
from pricing.web.parts.days import asked_day


class DeliveryList(ListPage):
    title = _("Deliveries")
    intro = _("What went to the back office, and what is still on its way.")
    empty_text = _("Nothing has been sent yet. A published day goes to each destination.")
    actions = [(_("Send a day"), "delivery:send"), (_("Destinations"), "delivery:destinations")]
    empty_actions = actions[1:]
    dated_by = "publication__day"
    table_class = tables.DeliveryTable
    filterset_class = tables.DeliveryFilter
    queryset = selectors.deliveries()


class ReceiptPage(DetailView):
    roles = STAFF
    model = Delivery
    template_name = "delivery/receipt.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        delivery = self.object
        ahead = queueing.queue_of(delivery.destination).filter(number__lt=delivery.number)
        return super().get_context_data(
            files=delivery.files.select_related("file"),
            steps=[(datetime.fromisoformat(at), step) for at, step in reversed(delivery.log)],
            ahead=None if delivery.finished_at or delivery.is_test else ahead.first(),
            **kwargs,
        )


class SendDayPage(FormPage):
    roles = services.SENDERS
    form_class = SendDayForm
    shows_record = False
    title = _("Send a day")
    intro = _(
        "For a day that was published before the destination existed, or one that it lost. "
        "The day goes as it stands now."
    )
    submit_label = _("Send")
    done_message = _("It is on its way.")
    cancel_url = reverse_lazy("delivery:deliveries")

    def get_initial(self) -> dict[str, Any]:
        last = publication_of()
        day = asked_day(self.request) or (last.day if last else None)
        return {"day": day, "destination": self.request.GET.get("destination")}

    def save(self, form: Any) -> Delivery:
        return services.day_send(actor=self.actor, **form.cleaned_data)


class GiveUpPage(FormPage):
    roles = services.SENDERS
    form_class = ReasonForm
    title = _("Give up this delivery")
    intro = _("Those that wait behind it will then go. Its day can still be sent by hand later.")
    submit_label = _("Give it up")

    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.delivery = get_object_or_404(Delivery, pk=kwargs["pk"])
        self.cancel_url = self.delivery.get_absolute_url()

    def save(self, form: Any) -> Delivery:
        services.delivery_give_up(actor=self.actor, delivery=self.delivery, **form.cleaned_data)
        return self.delivery


@allow(services.SENDERS)
@require_POST
def retry(request: HttpRequest, pk: int) -> HttpResponse:
    delivery = get_object_or_404(Delivery, pk=pk)
    services.delivery_retry(actor=actor_of(request), delivery=delivery)
    return redirect(delivery)


@allow(services.SENDERS)
@require_POST
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    delivery = get_object_or_404(Delivery, pk=pk)
    services.delivery_confirm(actor=actor_of(request), delivery=delivery)
    return redirect(delivery)


@allow(STAFF)
@require_safe
def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    sent = get_object_or_404(DeliveredFile, pk=pk)
    return stored_download(sent.file, sent.name)
