"""Where publications go. Staff may look, and only an administrator changes it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse_lazy
from django.utils.cache import add_never_cache_headers
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import DetailView

from mam.core.consequences import Consequence
from mam.core.errors import Unchanged
from mam.core.messages import Message, msg
from mam.core.roles import ADMINS, STAFF
from mam.core.web import history
from mam.core.web.access import actor_of, allow
from mam.core.web.editing import EditPage
from mam.core.web.lists import ListPage
from mam.core.web.undoing import UndoPage
from mam.delivery import queueing, selectors, services
from mam.delivery.models import LOCK, Channel, Content, Destination, Scope, Status
from mam.delivery.web import tables
from mam.delivery.web.forms import DestinationForm

RECENT = 15
NEW = {
    Channel.FOLDER: _("New folder"),
    Channel.WEBHOOK: _("New webhook"),
    Channel.EMAIL: _("New e-mail destination"),
}


class DestinationList(ListPage):
    title = _("Destinations")
    intro = _("Each publication, correction and withdrawal goes to these by itself.")
    empty_text = _("There is no destination yet, so nothing is sent when a day is published.")
    actions = [(label, f"delivery:new_{channel}") for channel, label in NEW.items()]
    table_class = tables.DestinationTable
    filterset_class = tables.DestinationFilter
    queryset = Destination.objects.select_related("manager")

    def get_table_kwargs(self) -> dict[str, Any]:
        return {"latest": selectors.latest_deliveries(actor_of(self.request))}


class DestinationPage(DetailView):
    roles = STAFF
    model = Destination
    template_name = "delivery/destination.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        own = selectors.deliveries(actor_of(self.request)).filter(destination=self.object)
        deliveries = list(own[:RECENT])
        return super().get_context_data(
            facts=history.facts(self.object, ["channel", "address"]) | _terms(self.object),
            deliveries=deliveries,
            is_under_way=any(one.is_under_way for one in deliveries),
            versions=history.row_versions(self.object, ["name", "address", "status"], _terms),
            **kwargs,
        )


def _terms(one: Any) -> dict[str, str]:
    """Of a destination, or of one of its versions."""
    funds = one.get_scope_display()
    if one.scope != Scope.ALL:
        funds += f": {one.manager or selectors.fund_names(one.chosen_funds)}"
    return {
        gettext("Funds"): funds,
        gettext("What it gets"): selectors.content_names(one.tables),
        **history.facts(one, ["format", "secret_made_at"] if one.secret_made_at else ["format"]),
    }


class _SecretPage(EditPage):
    """Shows a new secret in its response. A redirect would need it to be stored in the clear."""

    roles = ADMINS
    model = Destination
    lock = LOCK
    secret: str | None = None
    destination: Destination

    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.destination = self.record or Destination(channel=kwargs["channel"])

    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        if self.secret:
            context = {"destination": self.destination, "secret": self.secret}
            response = render(self.request, "delivery/secret.html", context)
            add_never_cache_headers(response)
        return response


class DestinationEdit(_SecretPage):
    form_class = DestinationForm
    template_name = "delivery/destination_form.html"
    list_url = reverse_lazy("delivery:destinations")

    @property
    def title(self) -> Any:
        return self.record or NEW[Channel(self.destination.channel)]

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"destination": self.destination}

    def get_initial(self) -> dict[str, Any]:
        if self.record:
            return services.settings_of(self.record)
        return {"tables": [Content.PRICES, Content.FUNDS]}

    def stored(self, initial: dict[str, Any]) -> dict[str, Any]:
        return initial if self.record else {}

    def save(self, form: Any) -> Destination:
        # A copy, so that a refusal leaves the page's title as it was.
        saved = Destination(pk=self.destination.pk, channel=self.destination.channel)
        self.secret = services.destination_save(
            actor=self.actor, destination=saved, **form.cleaned_data
        )
        self.destination = saved
        return saved


class RotatePage(_SecretPage):
    form_class = forms.Form
    title = _("Replace the secret")
    intro = _(
        "The new secret is shown once. For 24 hours each delivery is signed with the present one "
        "too, so that the receiver can change over."
    )
    submit_label = _("Replace the secret")
    labels = {"made_at": _("secret made at")}

    def stored(self, initial: dict[str, Any]) -> dict[str, Any]:
        """A second click, or a reload, would drop the secret that the receiver still uses."""
        return {"made_at": self.record.secret_made_at}

    def save(self, form: Any) -> Destination:
        self.secret = services.secret_rotate(actor=self.actor, destination=self.destination)
        return self.destination


class ClosePage(UndoPage):
    roles = ADMINS
    lock = LOCK
    title = _("Stop using this destination")
    intro = _("Nothing more is recorded for it. Its receipts stay, and it can be used again later.")
    submit_label = _("Stop using it")

    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.destination = get_object_or_404(Destination, pk=kwargs["pk"])
        self.cancel_url = self.destination.get_absolute_url()

    def obstacle(self) -> Message | None:
        is_closed = self.destination.status == Status.CLOSED
        return msg("This destination is no longer used.") if is_closed else None

    def consequences(self) -> Iterator[Consequence]:
        if owed := [(one.day, one) for one in queueing.queue_of(self.destination)]:
            yield Consequence(msg("These deliveries have not gone, and will be given up:"), owed)

    def save(self, form: Any) -> Destination:
        services.destination_set_status(
            actor=self.actor,
            destination=self.destination,
            status=Status.CLOSED,
            **form.cleaned_data,
        )
        return self.destination


@allow(ADMINS)
@require_POST
def set_status(request: HttpRequest, pk: int, to: Status) -> HttpResponse:
    destination = get_object_or_404(Destination, pk=pk)
    with suppress(Unchanged):
        services.destination_set_status(actor=actor_of(request), destination=destination, status=to)
    return redirect(destination)


@allow(ADMINS)
@require_POST
def send_test(request: HttpRequest, pk: int) -> HttpResponse:
    destination = get_object_or_404(Destination, pk=pk)
    services.destination_test(actor=actor_of(request), destination=destination)
    return redirect(destination)
