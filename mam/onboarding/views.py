from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from mam.core.web.access import actor_of, allow
from mam.onboarding.services import SKIPPERS, default_style_keep, step_skip
from pricing.policies.services import DRAFTERS


@allow(DRAFTERS)
@require_POST
def keep_style(request: HttpRequest) -> HttpResponse:
    default_style_keep(actor=actor_of(request))
    messages.success(request, _("The default style applies until the committee approves one."))
    return redirect("home")


@allow(SKIPPERS)
@require_POST
def skip(request: HttpRequest, skipped: bool = True) -> HttpResponse:
    step_skip(actor=actor_of(request), key=request.GET.get("step", ""), skipped=skipped)
    return redirect("home")
