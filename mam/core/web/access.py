"""Who may open a page. A view that names no roles opens for nobody.

A person with a scope opens only the routes that are known to keep to it.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast
from urllib.parse import urlsplit

from django.contrib import auth, messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import ResolverMatch, resolve
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme

from mam.core import scopes, visibility
from mam.core.errors import NotAllowed, Refused
from mam.core.models import User
from mam.core.roles import Roles
from mam.core.wording import say

View = TypeVar("View", bound=Callable[..., Any])

LARGEST_ID = 2**63 - 1

# By route, the model that its `pk` names, if any. `mam.access.pages` fills all three.
KEEP_TO_FUNDS: dict[str, Any] = {}
KEEP_TO_PERIOD: dict[str, Any] = {}
WRITTEN_BY_AUDITORS: set[str] = set()


def allow(roles: Roles) -> Callable[[View], View]:
    """Name a function view's roles. A class-based view sets a `roles` attribute instead."""

    def mark(view: View) -> View:
        cast(Any, view).roles = roles
        return view

    return mark


def roles_of(view: Any) -> Roles:
    return getattr(view, "roles", None) or getattr(getattr(view, "view_class", None), "roles", ())


def may_open(user: Any, url: str) -> bool:
    route = _route_at(urlsplit(url).path)
    return _admits(route, user) and _sees_subject(route, user)


def keeps_to_scope(route: str, user: User) -> bool:
    return not visibility.is_limited(user) or route in _routes_for(user)


@lru_cache(maxsize=4096)
def _route_at(path: str) -> ResolverMatch:
    return resolve(path)


def actor_of(request: HttpRequest) -> User:
    return cast(User, request.user)


def _routes_for(user: User) -> dict[str, Any]:
    return KEEP_TO_PERIOD if user.is_auditor else KEEP_TO_FUNDS


def _admits(route: ResolverMatch, user: Any, method: str | None = "GET") -> bool:
    if not getattr(route.func, "login_required", True):
        return True
    if not (user.is_authenticated and user.reads_as(roles_of(route.func))):
        return False
    if user.is_auditor and method not in ("GET", "HEAD"):
        return route.view_name in WRITTEN_BY_AUDITORS
    return keeps_to_scope(route.view_name, user)


def _sees_subject(route: ResolverMatch, user: Any) -> bool:
    model = _routes_for(user).get(route.view_name) if visibility.is_limited(user) else None
    return model is None or visibility.sees(user, model, route.kwargs["pk"])


class AccessMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        route, user = cast(ResolverMatch, request.resolver_match), request.user
        if any(isinstance(part, int) and part > LARGEST_ID for part in route.kwargs.values()):
            # SQLite fails on such a number, where it should find nothing.
            raise Http404
        # A public page asks nothing about the user, since the database may be down.
        if not getattr(view, "login_required", True):
            return None
        if user.is_authenticated:
            try:
                scopes.require_current(user.scope)
            except Refused as ended:
                auth.logout(request)
                messages.error(request, say(ended.message))
                return redirect("login")
        if not _admits(route, user, request.method):
            raise PermissionDenied
        if not _sees_subject(route, user):
            raise Http404
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        """Show a service's refusal where the person was, so that a button needs no handler."""
        if not isinstance(error, Refused):
            return None
        cause = say(error.message)
        if isinstance(error, NotAllowed):
            return render(request, "403.html", {"cause": cause}, status=403)
        origin = request.headers.get("Referer", "")
        if request.method == "POST" and url_has_allowed_host_and_scheme(origin, request.get_host()):
            messages.error(request, cause)
            return redirect(origin)
        return render(request, "400.html", {"cause": cause}, status=400)
