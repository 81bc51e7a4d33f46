"""Deciding exceptions, and what moved a fund."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from mam.core.errors import Refused
from mam.core.roles import EVERYONE, STAFF
from mam.core.web.access import actor_of
from mam.core.web.downloads import Stamp
from mam.core.web.forms import FormPage, ReasonField
from mam.core.web.lists import Exported
from mam.core.wording import say
from pricing.analysis.price_changes import PART_LABELS, fund_changes
from pricing.checks import benchmarks, services
from pricing.checks.sightings import Sighting
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.models.published import last_publication, withheld_ids, withheld_in
from pricing.models.selectors import run_of, values_for
from pricing.models.standing import Standing
from pricing.web.checks.choosing import ChosenFindings
from pricing.web.parts.standing import stamp_of


class JustifyForm(forms.Form):
    reason = ReasonField(widget=forms.Textarea({"rows": 2, "autofocus": True}))


class JustifyPage(ChosenFindings, FormPage):
    title = _("Justify")
    intro = _(
        "Say why these figures are right. The reason stands while their cause does and their "
        "effect has not grown."
    )
    form_class = JustifyForm
    submit_label = _("Justify")
    done_message = _("Justified.")

    def takes(self, one: Sighting) -> bool:
        return one.may_be_justified

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """Refuse at once, so that nobody types a reason for an exception that cannot take one."""
        chosen = self.chosen
        try:
            services.require_justifiable(chosen)
        except Refused as error:
            messages.error(request, say(error.message))
            return redirect(self.cancel_url)
        return super().get(request, *args, **kwargs)

    def save(self, form: Any) -> str:
        services.findings_justify(actor=self.actor, findings=self.chosen, **form.cleaned_data)
        return self.cancel_url


class ReopenPage(ChosenFindings, FormPage):
    roles = services.WITHDRAWERS
    title = _("Withdraw the decision")
    intro = _(
        "These exceptions open again on every day that the decision covered. It stays on record, "
        "and what was published stays out."
    )
    form_class = JustifyForm
    submit_label = _("Withdraw the decision")
    done_message = _("Decision withdrawn")

    def takes(self, one: Sighting) -> bool:
        return one.has_decision

    def save(self, form: Any) -> str:
        services.findings_reopen(actor=self.actor, findings=self.chosen, **form.cleaned_data)
        return self.cancel_url


class FundChangePage(Exported, DetailView):
    roles = EVERYONE
    title = _("What moved")
    export_header = [_("Asset"), _("Quantity"), *PART_LABELS.values(), _("Total")]
    template_name = "checks/fund.html"
    context_object_name = "value"

    def get_queryset(self) -> QuerySet[FundValue]:
        return values_for(actor_of(self.request)).select_related("run", "fund")

    def stamp(self) -> Stamp:
        stamp = stamp_of(Standing.of_row(self.object))
        return Stamp(f"-{slugify(str(self.object.fund))}{stamp.suffix}", stamp.cells)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        value, run = self.object, self.object.run
        inputs, viewer = Inputs.stored_by(run), actor_of(self.request)
        eve = values_for(viewer).filter(run=inputs.previous_run or 0, fund=value.fund_id)
        if not (viewer.has_role(STAFF) or eve.exists()):
            # A change would give away the figures that it starts from.
            return super().get_context_data(page=Paginator([], 1).page(1), no_eve=True, **kwargs)
        hidden: set[int] = set()
        if not viewer.has_role(STAFF):
            hidden = withheld_in(value, last_publication(run)) | withheld_ids(eve.get().run)
        holdings, total = fund_changes(value, hidden)
        (comparison,) = benchmarks.compare(inputs, run.pk, value.fund_id)
        return super().get_context_data(
            standing=run_of(run.day),
            comparison=comparison,
            page=Paginator(holdings, 100).get_page(self.request.GET.get("page")),
            total=total,
            labels=PART_LABELS.values(),
            any_rate=any(one.change and one.change.rate for one in holdings),
            any_price=any(one.change and one.change.price for one in holdings),
            **kwargs,
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        unknown = [None] * (len(PART_LABELS) + 1)
        for code, _pk, quantity, change in context["page"].paginator.object_list:
            yield [code, quantity, *([*change, change.total] if change else unknown)]
