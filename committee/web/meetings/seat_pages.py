"""The committee's members and rules, and the administrator's pages that change the seats."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django.forms.models import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from committee.meetings import seats
from committee.meetings.guards import may_take_part
from committee.meetings.selectors import covering, electorate, is_set_up
from committee.models import Seat, Term
from committee.rules import CommitteeRules, rules_in_style, rules_on, rules_policy_on
from committee.web.meetings import forms
from mam.core.roles import ADMINS, MEMBERS, STAFF
from mam.core.visibility import today_for, visible
from mam.core.web import history
from mam.core.web.access import actor_of
from mam.core.web.editing import EditPage
from mam.core.web.forms import FormPage
from mam.core.web.lists import ExportedPage
from pricing.policies.presets.corrections import corrections_for
from pricing.policies.selectors import methodology_on
from pricing.policies.styles import STYLE_LABELS

SEAT_FIELDS = ("office", "title", "is_chair", "since", "until")


class CommitteePage(ExportedPage):
    roles = STAFF
    template_name = "meetings/committee.html"
    title = _("Members and rules")
    intro = _("Each seat has one vote. Guests do not vote, and portfolio managers take no part.")
    export_header = [_("Seat"), _("Member"), _("Office"), _("From"), _("Last day")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer = actor_of(self.request)
        today = today_for(viewer)
        terms = {term.seat_id: term for term in Term.objects.filter(covering(today))}
        return super().get_context_data(
            set_up=is_set_up(),
            rows=[
                (one, terms.get(one.seat.pk), one.person and may_take_part(one.person, MEMBERS))
                for one in electorate(today)
            ],
            other_seats=visible(viewer, Seat.objects.exclude(covering(today))).order_by("since"),
            rules=rules_on(today),
            policy=rules_policy_on(today),
            corrections=corrections_for(viewer, [CommitteeRules]),
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for elector, term, _fit in context["rows"]:
            seat, dates = elector.seat, (term.since, term.until) if term else (None, None)
            yield [seat.title, elector.person, seat.get_office_display(), *dates]
        for seat in context["other_seats"]:
            yield [seat.title, None, seat.get_office_display(), seat.since, seat.until]


class SetUpPage(FormPage):
    roles = ADMINS
    template_name = "meetings/set_up.html"
    form_class = forms.SetUpForm
    title = _("Set up the committee")
    intro = _("This is done once. Afterwards the rules change only by the committee's own vote.")
    submit_label = _("Set up the committee")
    done_message = _("The committee is set up. Any member can now call a meeting.")
    cancel_url = reverse_lazy("meetings:committee")
    styles = STYLE_LABELS
    shows_record = False

    @cached_property
    def style(self) -> str:
        asked = self.request.GET.get("style", "")
        return asked if asked in STYLE_LABELS else methodology_on(timezone.localdate()).style

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"style": self.style}

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return redirect(self.cancel_url) if is_set_up() else super().get(request, *args, **kwargs)

    def get_initial(self) -> dict[str, Any]:
        return rules_in_style(self.style).model_dump()

    def save(self, form: Any) -> Any:
        seats.committee_set_up(
            actor=self.actor,
            rules=form.content(),
            seats=form.seats(),
            since=form.cleaned_data["since"],
            style=self.style,
        )
        return self.cancel_url


class SeatPage(DetailView):
    roles = STAFF
    model = Seat
    template_name = "meetings/seat.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        held = visible(actor_of(self.request), self.object.terms.all())
        terms = list(held.select_related("person").order_by("-since"))
        versions = [history.row_versions(term, ("person", "since", "until")) for term in terms]
        return super().get_context_data(
            facts=history.facts(self.object, SEAT_FIELDS),
            terms=terms,
            versions=history.merged(history.row_versions(self.object, SEAT_FIELDS), *versions),
        )


class SeatEdit(EditPage):
    roles = ADMINS
    model = Seat
    form_class = forms.SeatForm
    list_url = reverse_lazy("meetings:committee")
    lock = "committee"

    @property
    def title(self) -> Any:
        return _("Edit the seat") if self.record else _("Add a seat")

    def get_initial(self) -> dict[str, Any]:
        return model_to_dict(self.record, SEAT_FIELDS) if self.record else {}

    def save(self, form: Any) -> Any:
        fields = {"reason": str(_("New seat"))} | form.cleaned_data
        return seats.seat_save(actor=self.actor, seat=self.record, **fields)


class Appoint(FormPage):
    roles = ADMINS
    form_class = forms.AppointmentForm
    title = _("Appoint a member")

    @cached_property
    def seat(self) -> Seat:
        return get_object_or_404(Seat, pk=self.kwargs["pk"])

    @property
    def intro(self) -> str:
        return self.seat.title

    @property
    def cancel_url(self) -> str:
        return self.seat.get_absolute_url()

    def save(self, form: Any) -> Any:
        return seats.term_save(actor=self.actor, seat=self.seat, **form.cleaned_data)


class TermEdit(EditPage):
    roles = ADMINS
    model = Term
    form_class = forms.PeriodForm
    title = _("End or change a term")
    lock = "committee"

    @property
    def intro(self) -> str:
        return str(self.record)

    def get_initial(self) -> dict[str, Any]:
        return model_to_dict(self.record, ("since", "until"))

    def save(self, form: Any) -> Any:
        return seats.term_save(actor=self.actor, term=self.record, **form.cleaned_data)
