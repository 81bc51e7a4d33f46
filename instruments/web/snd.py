"""Pages about SND's papers: where people and SND disagree, and watching one."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views import View

from instruments import book, resolver
from instruments.models import Asset, AssetTerms, EventKind, EventRow, SndEntry
from instruments.snd import services
from instruments.snd.differences import BALANCE, EVENTS, Difference, differences
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.errors import Refused, Unchanged
from mam.core.parsing import fold
from mam.core.roles import ANALYSTS, STAFF
from mam.core.web import history
from mam.core.web.access import actor_of, may_open
from mam.core.web.forms import FormPage, ReasonField
from mam.core.web.lists import ExportedPage

PER_PAGE = 50


def event_facts(rows: list[EventRow]) -> dict[str, str]:
    return {
        f"{wording.day(day)} · {EventKind(kind).label}": (
            wording.say(True) if percent is None else f"{wording.number(percent)}%"
        )
        for day, kind, percent in rows
    }


def in_words(difference: Difference) -> list[history.Change]:
    """Each change has the value in force as `before`, and SND's as `after`."""
    changes = []
    for name, ours, theirs in difference.terms:
        if name == EVENTS:
            in_order = list(event_facts(sorted(ours + theirs, key=lambda row: row[:2])))
            found = history.differences(event_facts(ours), event_facts(theirs))
            changes += sorted(found, key=lambda change: in_order.index(change.label))
        elif name == BALANCE:
            label = gettext("Face value owed on %(day)s (%%)")
            day = wording.day(difference.entry.balance_day)
            shares = (wording.number(max(share, 0), 4) for share in (ours, theirs))
            changes.append(history.Change(label % {"day": day}, *shares))
        elif name != "details":
            field = AssetTerms._meta.get_field(name)
            words = (history.in_words(field, value) for value in (ours, theirs))
            changes.append(history.Change(history.label_of(field), *words))
    return changes


def origin_of(asset: Asset) -> dict[str, Any] | None:
    """For the asset's page: what SND has to do with its terms."""
    entry = resolver.latest(SndEntry.objects.all(), [asset.pk]).get(asset.pk)
    if entry is None or asset.terms is None:
        return None
    today, found = timezone.localdate(), differences([asset.pk])
    schedule = CURRENT.filter(asset.schedules.all()).order_by("batch_id", "pk").last()
    return {
        "entry": entry,
        "is_anbimas": entry.batch.kind in resolver.ANBIMA_DATA,
        "is_typed": asset.terms.corrected is None,
        "assumptions": list(resolver.assumptions(entry, asset.terms, schedule)),
        "changes": in_words(found[0]) if found else [],
        "key": found[0].key if found else "",
        "is_outside": asset.pk in book.outside(CURRENT, date.max),
        "is_watched": asset.pk in book.watched(CURRENT, today),
    }


class DifferencesPage(ExportedPage):
    roles = STAFF
    template_name = "instruments/snd_differences.html"
    title = _("Differences from SND")
    intro = _(
        "A person entered these terms, and SND says otherwise. They stay as entered until someone "
        "takes SND's."
    )
    export_header = (_("Asset"), _("Contract term"), _("In force"), "SND")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        words, outside = (
            fold(self.request.GET.get("q", "")).split(),
            book.outside(CURRENT, date.max),
        )
        found = [one for one in differences() if all(word in one.asset.search for word in words)]
        found.sort(key=lambda one: one.asset.pk in outside)
        page = Paginator(found, PER_PAGE).get_page(self.request.GET.get("page"))
        return super().get_context_data(
            found=found,
            page=page,
            rows=[(one, in_words(one), one.asset.pk in outside) for one in page],
            may_take=may_open(self.request.user, str(TakePage.url)),
            **kwargs,
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[Sequence[Any]]:
        for one in context["found"]:
            for change in in_words(one):
                yield one.asset.code, change.label, change.before, change.after


class TakeForm(forms.Form):
    reason = ReasonField()


class TakePage(FormPage):
    """About `?paper=KEY&paper=KEY`."""

    url = reverse_lazy("instruments:snd_take")
    form_class = TakeForm
    template_name = "instruments/snd_take.html"
    title = _("Take SND's terms")
    intro = _("These papers follow SND again, now and when it changes them.")
    submit_label = _("Take SND's terms")
    cancel_url = reverse_lazy("instruments:snd_differences")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        seen = set(self.request.GET.getlist("paper"))
        chosen = [(one, in_words(one), False) for one in differences() if one.key in seen]
        return super().get_context_data(rows=chosen, **kwargs)

    def save(self, form: Any) -> Any:
        seen, reason = self.request.GET.getlist("paper"), form.cleaned_data["reason"]
        services.snd_terms_take(actor=self.actor, seen=seen, reason=reason)
        return self.cancel_url

    def refused(self, form: Any, error: Refused) -> HttpResponse:
        messages.info(self.request, wording.say(error.message))
        return redirect(self.cancel_url)


class WatchAction(View):
    roles = ANALYSTS

    def post(self, request: HttpRequest, pk: int) -> HttpResponse:
        asset, watched = get_object_or_404(Asset, pk=pk), request.POST.get("watched") == "1"
        try:
            services.asset_watch(actor=actor_of(request), asset=asset, watched=watched)
        except Unchanged as same:
            messages.info(request, wording.say(same.message))
        else:
            messages.success(request, gettext("Saved."))
        return redirect(asset)
