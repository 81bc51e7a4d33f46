"""The back-test page's button that puts it on the agenda."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.views.decorators.http import require_POST

from committee.meetings.selectors import ORGANISERS
from committee.web.proposals.backtest import backtest_propose
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.web.access import actor_of, allow
from pricing.web.backtest.views import PeriodForm


@allow(ORGANISERS)
@require_POST
def propose(request: HttpRequest) -> HttpResponse:
    form = PeriodForm(request.GET)
    if not form.is_valid():
        raise Refused(msg("Choose an end within a year after the start."))
    first, last = form.cleaned_data["since"], form.cleaned_data["until"]
    proposal = backtest_propose(actor=actor_of(request), first=first, last=last)
    if proposal.meeting:
        messages.success(request, gettext("The back-test is on the next meeting's agenda."))
    else:
        messages.success(request, gettext("The back-test will join the next meeting called."))
    return redirect(proposal)
