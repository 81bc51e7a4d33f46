"""Who may open a page. A view that names no roles opens for nobody."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast
from urllib.parse import urlsplit

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import resolve
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme

from mam.core.errors import NotAllowed, Refused
from mam.core.models import User
from mam.core.roles import Roles
from mam.core.wording import say

View = TypeVar("View", bound=Callable[..., Any])


def allow(roles: Roles) -> Callable[[View], View]:
    """Name a function view's roles. A class-based view sets a `roles` attribute instead."""

    def mark(view: View) -> View:
        cast(Any, view).roles = roles
        return view

    return mark


def roles_of(view: Any) -> Roles:
    return getattr(view, "roles", None) or getattr(getattr(view, "view_class", None), "roles", ())


def may_open(user: Any, url: str) -> bool:
    return _admits(_view_at(urlsplit(url).path), user)


@lru_cache(maxsize=4096)
def _view_at(path: str) -> Any:
    return resolve(path).func


def actor_of(request: HttpRequest) -> User:
    return cast(User, request.user)


def _admits(view: Any, user: Any) -> bool:
    if not getattr(view, "login_required", True):
        return True
    return user.is_authenticated and user.has_role(roles_of(view))


class AccessMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> None:
        if not _admits(view, request.user):
            raise PermissionDenied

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
