"""The list of proposals, and the page on which members read one and vote."""

from functools import cached_property
from typing import Any

import django_filters
from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from committee.conflicts.selectors import (
    conflicted,
    conflicts_on,
    kept_from_voting,
    parts_in_conflict,
)
from committee.meetings.agenda import agenda_add
from committee.meetings.attendance import attendance_mark
from committee.meetings.selectors import ORGANISERS, coming_meetings
from committee.models import Choice, MeetingStatus, Proposal, ProposalStatus, Recusal
from committee.proposals import decisions, record, selectors, services
from committee.proposals.apart import may_take_out
from committee.proposals.proposing import locked, may_withdraw
from committee.web.proposals.matter import matter_of
from mam.core.charts import chart_response
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.roles import MEMBERS, STAFF, require
from mam.core.visibility import visible
from mam.core.web import history
from mam.core.web.access import actor_of, allow
from mam.core.web.columns import DayColumn, NameColumn, StatusColumn, Table
from mam.core.web.forms import FormPage
from mam.core.web.lists import ChoiceFilter, ListPage, SearchFilter
from pricing.web.policies.views import impact_download


class ProposalTable(Table):
    title = NameColumn(_("Proposal"), linkify=True)
    status = StatusColumn(_("Status"), status=selectors.badge_of, orderable=True)
    meeting = NameColumn(_("Meeting"), linkify=True, order_by="item__meeting__starts_at")
    urgent_until = DayColumn()
    author = NameColumn(_("author"), accessor="proposer", order_by="author")
    created_at = DayColumn()


class ProposalFilters(django_filters.FilterSet):
    q = SearchFilter()
    status = ChoiceFilter(label=_("Status"), choices=ProposalStatus.choices)


class ProposalList(ListPage):
    title = _("Proposals")
    intro = _("What the committee is asked to decide, and what it decided.")
    empty_text = _("There is no proposal yet. Draft a policy and send it to the committee.")
    empty_actions = [(_("Draft a policy"), "pricing:policy_kinds")]
    template_name = "proposals/list.html"
    actions = [(_("Draft a policy"), "pricing:policy_kinds"), (_("New proposal"), "proposals:new")]
    queryset = (
        Proposal.objects.select_related(
            "author", "ratifies__author", "taken_from__author", "item__meeting"
        )
        .defer(
            "presented",
            "result",
            "ratifies__presented",
            "ratifies__result",
            "taken_from__presented",
        )
        .order_by("-pk")
    )
    dated_by = "created_at__date"
    table_class = ProposalTable
    filterset_class = ProposalFilters

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        waiting = selectors.waiting_for(actor_of(self.request))
        return super().get_context_data(waiting=waiting, **kwargs)


class VoteForm(forms.Form):
    choice = forms.ChoiceField(choices=Choice.choices)
    seen = forms.IntegerField(required=False, min_value=0)
    casting = forms.BooleanField(required=False)
    statement = forms.CharField(
        label=_("Statement"), required=False, max_length=4000, widget=forms.Textarea({"rows": 3})
    )


class ProposalPage(FormPage):
    roles = STAFF
    template_name = "proposals/proposal.html"
    form_class = VoteForm
    done_message = _("Your vote is recorded.")

    @cached_property
    def proposal(self) -> Proposal:
        return get_object_or_404(Proposal, pk=self.kwargs["pk"])

    def save(self, form: Any) -> Proposal:
        require(self.actor, MEMBERS)
        # Before the transaction, so that new figures are kept when they refuse this vote.
        services.figures_refresh(actor=self.actor, proposal=self.proposal)
        self.proposal.refresh_from_db()
        with transaction.atomic():
            proposal = locked(self.proposal, ProposalStatus.VOTING)
            if proposal.meeting:
                attendance_mark(actor=self.actor, meeting=proposal.meeting)
            services.vote_cast(actor=self.actor, proposal=proposal, **form.cleaned_data)
        return proposal

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        proposal, user = self.proposal, self.actor
        meeting, pending = proposal.meeting, proposal.status == ProposalStatus.PENDING
        ready = proposal.urgent_until or (meeting and meeting.status == MeetingStatus.OPEN)
        unscheduled = pending and not (meeting or proposal.urgent_until)
        standing = _standing(proposal, user)
        aside, beyond = user.pk in conflicted(proposal), selectors.is_beyond_a_vote(proposal)
        organises = user.has_role(ORGANISERS) and not aside
        own = Recusal.objects.filter(member=user, retraction=None)
        return super().get_context_data(
            state=selectors.badge_of(proposal),
            attachments=visible(
                actor_of(self.request), proposal.attachments.select_related("file").order_by("pk")
            ),
            ratification=selectors.last_ratification(proposal),
            may_open=pending and ready and not beyond and selectors.presides(user, proposal),
            may_attach=pending and organises,
            beyond_a_vote=beyond,
            may_shelve=beyond and selectors.presides(user, proposal),
            conflicts=conflicts_on(proposal),
            comes_apart=pending and parts_in_conflict(proposal),
            retractable=set(own.values_list("pk", flat=True)),
            withdrawal=selectors.withdrawal_of(proposal),
            earlier=selectors.withdrawn_before(proposal),
            may_withdraw=may_withdraw(user, proposal),
            may_recuse=not (proposal.closed_at or user.pk in kept_from_voting(proposal))
            and selectors.is_member(user, proposal),
            next_meeting=unscheduled and organises and coming_meetings().first(),
            others=[one for one in selectors.waiting_for(user) if one != proposal],
            versions=history.row_versions(proposal, ["title", "status", "urgent_until"]),
            take_out_url=may_take_out(user, proposal)
            and reverse("proposals:take_out", args=[proposal.pk]),
            **matter_of(proposal),
            **standing,
            **kwargs,
        )


def _standing(proposal: Proposal, user: User) -> dict[str, Any]:
    if proposal.status != ProposalStatus.VOTING:
        result = record.result_of(proposal)
        return {"proposal": proposal, "poll": result, "result": result}
    poll, lapsed = selectors.poll_of(proposal), decisions.has_lapsed(proposal)
    may_vote = selectors.may_vote(proposal, poll, user)
    casting = selectors.has_casting_vote(poll, user)
    return {
        "proposal": proposal,
        "poll": poll,
        "me": poll.voter(user.pk),
        "lapsed": lapsed,
        "seen": proposal.last_revision(),
        "may_vote": may_vote and not lapsed,
        "casting": casting,
        "presides": selectors.presides(user, proposal),
    }


@allow(STAFF)
def standing(request: HttpRequest, pk: int) -> HttpResponse:
    """The votes so far. The page reloads when the voting closes, is tied or starts over."""
    proposal = get_object_or_404(Proposal, pk=pk)
    context = _standing(proposal, actor_of(request))
    seen = _number(request, "seen")
    response = render(request, "proposals/parts/votes.html", context | {"seen": seen or 0})
    revised = seen is not None and seen < proposal.first_standing_revision()
    if proposal.closed_at or revised or (context.get("casting") and "casting" not in request.GET):
        response["HX-Refresh"] = "true"
    return response


@allow(ORGANISERS)
@require_POST
def refresh(request: HttpRequest, pk: int) -> HttpResponse:
    """The page asks for this when its figures may be old, and reloads if they were."""
    proposal = get_object_or_404(Proposal, pk=pk)
    shown = proposal.last_revision()
    services.figures_refresh(actor=actor_of(request), proposal=proposal)
    if "HX-Request" not in request.headers:
        return redirect(proposal)
    return HttpResponse(headers={"HX-Refresh": "true"} if proposal.last_revision() > shown else {})


def _number(request: HttpRequest, name: str) -> int | None:
    text = request.GET.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 10 else None


def _presented(request: HttpRequest, pk: int) -> record.Presented | None:
    """The latest figures, or those of `?revision=`."""
    versions = record.versions_of(get_object_or_404(Proposal, pk=pk))
    wanted = [one for one in versions if _number(request, "revision") in (None, one.number)]
    return wanted[-1].presented if wanted else None


@allow(STAFF)
def chart(request: HttpRequest, pk: int) -> HttpResponse:
    if (presented := _presented(request, pk)) and presented.chart:
        return chart_response(presented.chart)
    raise Http404


@allow(STAFF)
def impact(request: HttpRequest, pk: int) -> HttpResponse:
    if (presented := _presented(request, pk)) and presented.impact:
        extension = request.GET.get("export", "xlsx")
        return impact_download(presented.impact, f"proposal-{pk}", extension)
    raise Http404


@allow(ORGANISERS)
@require_POST
def open_voting(request: HttpRequest, pk: int) -> HttpResponse:
    proposal = get_object_or_404(Proposal, pk=pk)
    services.voting_open(actor=actor_of(request), proposal=proposal)
    messages.success(request, _("Voting is open."))
    return redirect(proposal)


@allow(ORGANISERS)
@require_POST
def close_voting(request: HttpRequest, pk: int) -> HttpResponse:
    proposal = get_object_or_404(Proposal, pk=pk)
    services.voting_close(actor=actor_of(request), proposal=proposal)
    messages.success(request, _("Voting closed."))
    return redirect(proposal)


@allow(ORGANISERS)
@require_POST
def schedule(request: HttpRequest, pk: int) -> HttpResponse:
    proposal, meeting = get_object_or_404(Proposal, pk=pk), coming_meetings().first()
    if meeting is None:
        raise Refused(msg("No meeting has been called."))
    agenda_add(actor=actor_of(request), meeting=meeting, proposal=proposal)
    return redirect(proposal)
