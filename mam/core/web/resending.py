"""Makes every form of a logged-in person safe to send twice, with nothing added to the form.

Django masks the CSRF token anew each time that it draws a page, so the token names that drawing.
The same token with the same content is a repeat, and gets the first request's answer.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import wraps
from http import HTTPStatus
from typing import Any, cast

from django.contrib import messages
from django.contrib.messages.storage.base import Message
from django.db import DatabaseError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from mam.core.database.waiting import DatabaseBusy
from mam.core.models import AuditEvent
from mam.core.web.access import View
from mam.core.web.submissions import TOKEN_FIELD, Claim, UnderWay, content_of

# Longer than a session, after which the token is refused anyway.
KEPT_FOR = timedelta(days=1)
# A program may use one token all day, and mean each of its posts.
KEPT_FOR_PROGRAMS = timedelta(minutes=2)
HELD_FOR_PROGRAMS = timedelta(minutes=10)
# A page in place of a redirect shows a secret, which the next person at that desk must not get.
SECRETS_KEPT_FOR = timedelta(seconds=30)


def only_reads(view: View) -> View:
    """For a preview that posts as one types, and so should not wait for the database's writers."""
    cast(Any, view).only_reads = True
    return view


def once(view: Callable[..., Any]) -> Callable[..., Any]:
    """For a view that makes its own CSRF check, and whose body the middleware must not read."""

    @wraps(view)
    def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        return _begin(request) or view(request, *args, **kwargs)

    return guarded


class OnceMiddleware(MiddlewareMixin):
    """It comes last, so that a repeat passes every check that the first request did."""

    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        is_public = not getattr(view, "login_required", True)
        if is_public or getattr(view, "csrf_exempt", False) or getattr(view, "only_reads", False):
            return None
        return _begin(request)

    def process_response(self, request: Any, response: HttpResponse) -> HttpResponse:
        if not hasattr(request, "form_claim"):
            return response
        claim, own_events = request.form_claim
        notices = [(one.level, str(one.message)) for one in request._messages._queued_messages]
        if not response.streaming and _has_acted(response, notices, _exist(own_events)):
            if response.status_code == HTTPStatus.OK:
                claim.kept_for = SECRETS_KEPT_FOR
            claim.keep(response, notices)
        else:
            claim.release()
        return response


def _begin(request: Any) -> HttpResponse | None:
    """The answer to a repeat, or None to go ahead."""
    if request.method != "POST" or not (page := _page_of(request)):
        return None
    # Only browsers send this header.
    is_browser = "Sec-Fetch-Site" in request.headers
    claim = Claim(
        name=f"form:{request.user.pk}:{page}",
        content=content_of(request),
        kept_for=KEPT_FOR if is_browser else KEPT_FOR_PROGRAMS,
        held_for=KEPT_FOR if is_browser else HELD_FOR_PROGRAMS,
        may_vary=True,
    )
    try:
        answer = claim.take()
    except UnderWay:
        return render(request, "already_sent.html", status=409)
    except DatabaseBusy:
        # `BusyMiddleware` makes the page.
        return HttpResponse(status=HTTPStatus.SERVICE_UNAVAILABLE)
    if answer is None:
        last = AuditEvent.objects.order_by("-pk").values_list("pk", flat=True).first() or 0
        request.form_claim = claim, AuditEvent.objects.filter(pk__gt=last, actor=request.user.pk)
        return None
    for level, text in answer.notices:
        # The browser may have taken the first answer's cookie before it dropped that request.
        if Message(level, text) not in request._messages:
            messages.add_message(request, level, text)
    return answer.response()


def _page_of(request: HttpRequest) -> str:
    """A script that sends the cookie's own token, which is not masked, names its page apart."""
    token = request.POST.get(TOKEN_FIELD) or request.headers.get("X-CSRFToken", "")
    return token if len(token) == CSRF_TOKEN_LENGTH else request.headers.get("Idempotency-Key", "")


def _exist(events: QuerySet[AuditEvent]) -> bool:
    """A database that has just failed must not replace the page that says so."""
    with suppress(DatabaseError):
        return events.exists()
    return False


def _has_acted(response: HttpResponse, notices: list[tuple[int, str]], is_audited: bool) -> bool:
    """A refusal or a preview has not, and may come out otherwise the next time."""
    form = (getattr(response, "context_data", None) or {}).get("form")
    if (form and form.errors) or response.status_code == HTTPStatus.SERVICE_UNAVAILABLE:
        return False
    has_error = any(level == messages.ERROR for level, _ in notices)
    return is_audited or ("Location" in response and not has_error)
