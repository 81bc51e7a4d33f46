from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

import mam
from mam.core.roles import ADMINS
from mam.core.web.access import actor_of, allow
from mam.delivery import alerts
from mam.operations import deaths, health
from mam.operations.backup import last_backup


@login_not_required
@require_safe
@never_cache
def probe(request: HttpRequest) -> HttpResponse:
    """For monitors: states only, never their causes."""
    states = {part.key: part.state for part in health.recent()}
    if health.FAILED in states.values():
        return JsonResponse({"status": health.FAILED, "checks": states}, status=503)
    return JsonResponse({"status": health.OK, "checks": states})


@allow(ADMINS)
@require_safe
def page(request: HttpRequest) -> HttpResponse:
    context = {"parts": health.examine(), "backup": last_backup(), "version": mam.__version__}
    return render(request, "operations/health.html", context | {"alerts": alerts.current()})


@allow(ADMINS)
@require_POST
def release(request: HttpRequest) -> HttpResponse:
    deaths.tasks_release(actor=actor_of(request))
    return redirect("operations:health")
