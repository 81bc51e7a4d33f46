"""Starting a search, one paper's evidence, and accepting fixes."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import DetailView
from django_htmx.http import HttpResponseClientRefresh

from instruments.models import Asset, AssetTerms, EventKind
from mam.core import background
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.parsing import parse_date
from mam.core.roles import ANALYSTS, STAFF
from mam.core.visibility import if_visible
from mam.core.web.access import actor_of, allow
from mam.core.web.forms import FormPage, ReasonField
from mam.core.web.ids import ids_among
from mam.core.wording import say
from pricing.analysis import tasks
from pricing.analysis.fixes import selectors, services
from pricing.analysis.fixes.drafts import Draft
from pricing.models import FixSearch, Mismatch
from pricing.web.fixes.lists import MismatchFilters


@allow(ANALYSTS)
@require_POST
def search_start(request: HttpRequest) -> HttpResponse:
    until = request.POST.get("until", "").strip()
    if job := services.search_open(
        actor=actor_of(request), until=parse_date(until) if until else None
    ):
        background.start_job(tasks.fixes_search, job)
    return redirect("fixes:offered")


@allow(STAFF)
def progress(request: HttpRequest) -> HttpResponse:
    if "HX-Request" not in request.headers:
        return redirect("fixes:offered")
    job = FixSearch.objects.order_by("pk").last()
    if job and job.is_running:
        return render(request, "fixes/parts/running.html")
    return HttpResponseClientRefresh()


@allow(STAFF)
def of_asset(request: HttpRequest, pk: int) -> HttpResponse:
    """Where an exception's remedy leads."""
    asset = get_object_or_404(Asset, pk=pk)
    if mismatch := if_visible(actor_of(request), selectors.about(asset.pk)):
        return redirect(mismatch)
    text = gettext("No search has found %(code)s to disagree. Search with the latest figures.")
    messages.info(request, text % {"code": asset.code})
    return redirect("fixes:offered")


class MismatchPage(DetailView):
    roles = STAFF
    template_name = "fixes/mismatch.html"
    queryset = Mismatch.objects.select_related("asset", "accepted_in__actor")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        (state,) = selectors.states_of([self.object])
        field: Any = AssetTerms._meta.get_field
        draft, now = state.draft, Draft(state.draft.paper)
        changes = [
            (field(name).verbose_name, getattr(now.terms, name), value)
            for name, value in draft.fields.items()
        ]
        return super().get_context_data(
            obstacle=state.obstacle, changes=changes, events=_changed(now, draft), **kwargs
        )


def _changed(now: Draft, fixed: Draft) -> list[tuple[Any, ...]]:
    """Each listed event that differs: its date and kind, and its percentage before and after."""
    sides = [
        {(day, kind): msg("listed") if percent is None else percent for day, kind, percent in rows}
        for rows in (now.rows, fixed.rows)
    ]
    return [
        (key[0], EventKind(key[1]).label, *values)
        for key in sorted(sides[0] | sides[1])
        if len(set(values := [side.get(key) for side in sides])) > 1
    ]


class AcceptForm(forms.Form):
    # The fixes that were shown, so that a search made meanwhile adds none to them.
    fixes = forms.CharField(widget=forms.HiddenInput)
    reason = ReasonField(required=False, help_text=_("The evidence is kept in any case."))


class AcceptPage(FormPage):
    """Of `?fix=1&fix=2`, or of `?all=1` with the list's filters."""

    title = _("Accept fixes")
    intro = _(
        "They are stored as your corrections, in one entry, and no later register replaces them. "
        "Voiding that entry undoes them all."
    )
    template_name = "fixes/accept.html"
    form_class = AcceptForm
    submit_label = _("Accept")
    done_message = _("Accepted. Price again the days that are not yet published.")
    cancel_url = reverse_lazy("fixes:offered")
    shows_record = False

    @cached_property
    def chosen(self) -> list[Mismatch]:
        query, offered = self.request.GET, selectors.offered()
        if query.get("all"):
            states = selectors.states_of(MismatchFilters(query, offered).qs)
            return [state.mismatch for state in states if state.is_sound]
        return list(offered.filter(pk__in=ids_among(query.getlist("fix"))))

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.chosen:
            return self.back(msg("Tick at least one fix that is still on offer."))
        return super().get(request, *args, **kwargs)

    def get_initial(self) -> dict[str, Any]:
        return {"fixes": ",".join(str(one.pk) for one in self.chosen)}

    def save(self, form: AcceptForm) -> Any:
        ids = ids_among(form.cleaned_data["fixes"].split(","))
        done = services.fixes_accept(actor=self.actor, ids=ids, reason=form.cleaned_data["reason"])
        for cause in done.left_out:
            messages.warning(self.request, say(msg("Left out. %(cause)s", cause=cause)))
        return self.cancel_url

    def refused(self, form: Any, error: Refused) -> HttpResponse:
        """Nothing typed here could mend it."""
        return self.back(error.message)

    def back(self, cause: Message) -> HttpResponse:
        messages.error(self.request, say(cause))
        return redirect(self.cancel_url)
