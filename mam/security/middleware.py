"""The guards around every request: its size and rate, the session, and the answer's headers."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.contrib import auth, messages
from django.core.exceptions import TooManyFilesSent
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext
from django_htmx.http import HttpResponseClientRefresh

from mam.api.errors import Failure
from mam.core import limits
from mam.core.messages import Message, msg
from mam.core.plain_text import plain
from mam.core.web.access import actor_of
from mam.core.wording import say
from mam.security import rates, second_factor, sessions

HEADERS = {
    "Permissions-Policy": "camera=(), geolocation=(), microphone=(), payment=(), usb=()",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Robots-Tag": "noindex",
}
# Should a browser show a download after all, nothing in it runs or loads.
INERT = "sandbox; default-src 'none'; frame-ancestors 'none'"
LOGIN_FORMS = {"login", "security:code", "security:forgot", "security:reset", "security:invitation"}
# Each is a link, and makes this server call the identity provider.
PROVIDER_STEPS = {"security:single_sign_on", "security:prove", "security:callback"}
BEFORE_SET_UP = {"security:second_factor", "logout", "set_language", *PROVIDER_STEPS}
Handler = Callable[[HttpRequest], HttpResponse]


class GuardMiddleware(MiddlewareMixin):
    """It stands before the CSRF check, so that it refuses a request before the body is read."""

    def process_view(self, request: HttpRequest, *_: Any) -> HttpResponse | None:
        route = request.resolver_match.view_name if request.resolver_match else ""
        if _takes_token(request):
            return _too_large(request, limits.REQUEST_MB) or _too_fast(request, route)
        if request.user.is_authenticated and sessions.has_expired(request):
            auth.logout(request)
            messages.info(request, gettext("Your session has ended. Log in again."))
        largest = limits.REQUEST_MB if request.user.is_authenticated else limits.ANONYMOUS_MB
        return (
            _too_large(request, largest)
            or _too_fast(request, route)
            or _second_factor_owed(request, route)
            or _too_many_files(request)
        )

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if "HX-Request" in request.headers and _leads_to_login(response):
            # Reload the whole page. Otherwise htmx would draw the login page inside one part.
            cookies, response = response.cookies, HttpResponseClientRefresh()
            response.cookies = cookies
        # Asking who the user is could query a database that is down.
        if request.session.accessed and auth.SESSION_KEY in request.session:
            sessions.note_use(request, response)
        for name, value in HEADERS.items():
            response.setdefault(name, value)
        add_never_cache_headers(response)
        if response.get("Content-Disposition", "").startswith("attachment"):
            response["Content-Security-Policy"] = INERT
        return response


class PlainTextMiddleware(MiddlewareMixin):
    """Takes control characters out of every form. It follows the CSRF check, which reads it."""

    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> None:
        if request.method != "POST" or getattr(view, "csrf_exempt", False):
            return
        typed = request.POST.copy()
        for name, values in request.POST.lists():
            if "password" not in name:
                typed.setlist(name, [plain(value) for value in values])
        request.POST = typed  # type: ignore[assignment]


def _takes_token(request: HttpRequest) -> bool:
    return request.resolver_match is not None and request.resolver_match.namespace == "api:v1"


def _too_large(request: HttpRequest, megabytes: int) -> HttpResponse | None:
    length = str(request.META.get("CONTENT_LENGTH", ""))
    if length.isdecimal() and int(length) > megabytes * limits.MB:
        cause = msg("The request is larger than %(size)s MB.", size=megabytes)
        if megabytes < limits.REQUEST_MB:
            cause = msg("Without a login, a request may have up to %(size)s MB.", size=megabytes)
        return _refusal(request, 413, cause)
    return None


def _too_many_files(request: HttpRequest) -> HttpResponse | None:
    """This reads the body, so it comes last. Django's own refusal would give no cause."""
    # Such a view chooses how its body is read, as the one that keeps a certificate off the disk.
    if getattr(request.resolver_match and request.resolver_match.func, "csrf_exempt", False):
        return None
    try:
        if request.content_type == "multipart/form-data":
            len(request.FILES)
    except TooManyFilesSent:
        cause = msg(
            "More than %(limit)s files were sent at once, so none was taken. Send them in parts.",
            limit=settings.DATA_UPLOAD_MAX_NUMBER_FILES,
        )
        return _refusal(request, 400, cause)
    return None


def _too_fast(request: HttpRequest, route: str) -> HttpResponse | None:
    network, posts = rates.network_of(request), request.method == "POST"
    uploads = posts and request.content_type == "multipart/form-data"
    if route in LOGIN_FORMS:
        counts = {f"login:{network}": limits.LOGINS_A_MINUTE} if posts else {}
    elif route in PROVIDER_STEPS:
        counts = {f"provider:{network}": 2 * limits.LOGINS_A_MINUTE}
    elif route == "signing:verify":
        asks = posts or "code" in request.GET
        counts = {f"verify:{network}": limits.VERIFICATIONS_A_MINUTE} if asks else {}
    elif _takes_token(request):
        counts = {f"api:{network}": limits.API_CALLS_A_MINUTE}
        counts[f"api-upload:{network}"] = limits.UPLOADS_A_MINUTE if uploads else 0
    else:
        counts = {f"upload:{request.user.pk or network}": limits.UPLOADS_A_MINUTE if uploads else 0}
    for key, limit in counts.items():
        if seconds := rates.seconds_to_wait(key, limit):
            cause = msg("Too many requests. Try again in %(seconds)s s.", seconds=seconds)
            response = _refusal(request, 429, cause)
            response["Retry-After"] = str(seconds)
            return response
    return None


def _second_factor_owed(request: HttpRequest, route: str) -> HttpResponse | None:
    if not request.user.is_authenticated or route in BEFORE_SET_UP:
        return None
    if request.session.get(second_factor.GIVEN_AT_PROVIDER):
        return None
    if second_factor.is_required() and not second_factor.is_enabled(actor_of(request)):
        return redirect("security:second_factor")
    return None


def _leads_to_login(response: HttpResponse) -> bool:
    doors = (reverse("login"), reverse("security:second_factor"))
    return response.get("Location", "").startswith(doors)


def _refusal(request: HttpRequest, status: int, cause: Message) -> HttpResponse:
    if _takes_token(request):
        return Failure(status, cause).response()
    return render(request, "400.html", {"cause": say(cause)}, status=status)


def loopback_cookies(get_response: Handler) -> Handler:
    """Let cookies work over plain HTTP on an installation that only its own machine can reach."""

    def handle(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if settings.LOOPBACK_ONLY and not request.is_secure():
            for cookie in response.cookies.values():
                cookie["secure"] = ""
        return response

    return handle
