"""Going to the identity provider, to log in or to prove one's identity, and coming back."""

import time
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_GET

from mam.core import proofs
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.roles import EVERYONE
from mam.core.web.access import actor_of, allow
from mam.core.web.proofs import SESSION_KEY
from mam.core.wording import say
from mam.security import provider, single_sign_on
from mam.security.account_pages import Unlock
from mam.security.login_pages import after_first_factor
from mam.security.rates import address_of

FLOWS = "provider_flows"
# One for each tab that is at the provider.
FLOWS_KEPT = 5
SECONDS_TO_RETURN = 600


# Both start from links: the content security policy lets no form lead to another site.
@login_not_required
@require_GET
def log_in(request: HttpRequest) -> HttpResponse:
    return _leave(request, act="")


@allow(EVERYONE)
@require_GET
def prove(request: HttpRequest) -> HttpResponse:
    act = request.GET.get("act", "")
    if not (0 < len(act) <= 60 and act.isprintable() and proofs.link_of(actor_of(request))):
        raise Http404
    return _leave(request, act, hint=actor_of(request).email)


@login_not_required
@require_GET
def callback(request: HttpRequest) -> HttpResponse:
    if not settings.OIDC_ISSUER:
        raise Http404
    flows = request.session.get(FLOWS, {})
    if flow := flows.pop(request.GET.get("state"), None):
        request.session[FLOWS] = flows
    try:
        if flow is None or time.time() > flow["started"] + SECONDS_TO_RETURN:
            raise Refused(
                msg(
                    "That attempt has expired, was already used or began at another address. "
                    "Start again from this page."
                )
            )
        identity = provider.finish(flow, request.GET)
        if flow["act"]:
            proof = single_sign_on.proof_record(
                actor=actor_of(request),
                act=flow["act"],
                identity=identity,
                asked_at=flow["started"],
            )
            request.session[SESSION_KEY] = proof.pk
            return HttpResponseRedirect(flow["target"])
        person = single_sign_on.person_admit(identity=identity, address=address_of(request))
    except Refused as error:
        return _back(request, flow or {"act": "", "target": reverse("home")}, error)
    return after_first_factor(request, person, flow["target"], identity.methods)


def _leave(request: HttpRequest, act: str, hint: str = "") -> HttpResponse:
    if not settings.OIDC_ISSUER:
        raise Http404
    target = request.GET.get("next", "")
    if not url_has_allowed_host_and_scheme(target, request.get_host(), request.is_secure()):
        target = reverse("home")
    purpose = {"act": act, "target": target}
    try:
        flow = provider.begin(anew=bool(act), hint=hint)
    except Refused as error:
        return _back(request, purpose, error)
    url, state = flow.pop("url"), flow.pop("state")
    earlier = list(request.session.get(FLOWS, {}).items())[1 - FLOWS_KEPT :]
    request.session[FLOWS] = dict(earlier) | {state: flow | purpose}
    return HttpResponseRedirect(url)


def _back(request: HttpRequest, flow: dict[str, Any], error: Refused) -> HttpResponse:
    """To the page where it began, which offers another try and the other ways."""
    messages.error(request, say(error.message))
    if flow["act"]:
        return HttpResponseRedirect(flow["target"])
    return HttpResponseRedirect(reverse("login", query={"next": flow["target"]}))


class Unlink(Unlock):
    service = staticmethod(single_sign_on.person_unlink)
    heading = _("Unlink %(name)s from single sign-on")
    intro = _(
        "Their sessions end. The next single sign-on with their verified e-mail links the account "
        "again, so deactivate instead anyone who has left."
    )
    submit_label = _("Unlink")


class RemovePassword(Unlock):
    service = staticmethod(single_sign_on.password_remove)
    heading = _("Remove the password of %(name)s")
    intro = _(
        "Their sessions end, and they can then log in only by single sign-on. Keep one "
        "administrator with a password, for when the identity provider is down."
    )
    submit_label = _("Remove the password")
