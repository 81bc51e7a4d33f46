"""A session ends after a while unused, and after some hours whatever its use.

Its last use travels in a signed cookie, so that reading a page writes nothing to the database.
"""

import time
from typing import Any

from django.conf import settings
from django.contrib.auth.signals import user_logged_in
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse

from mam.core import limits

STARTED = "started_at"
LAST_USE = "last_use"


@receiver(user_logged_in)
def _start(request: HttpRequest, **_: Any) -> None:
    request.session[STARTED] = int(time.time())


def has_expired(request: HttpRequest) -> bool:
    started, now = request.session.get(STARTED, 0), time.time()
    used = int(request.get_signed_cookie(LAST_USE, None, salt=_salt(request)) or 0)
    idle = now - max(started, used)
    return idle > limits.IDLE_MINUTES * 60 or now - started > limits.SESSION_HOURS * 3600


def note_use(request: HttpRequest, response: HttpResponse) -> None:
    """Note the session as used, unless the page made the request by itself, as when polling."""
    by_itself = "HX-Request" in request.headers or request.headers.get("Sec-Fetch-Dest") == "image"
    if (request.method == "POST" or not by_itself) and not has_expired(request):
        response.set_signed_cookie(
            LAST_USE,
            str(int(time.time())),
            salt=_salt(request),
            httponly=True,
            samesite="Lax",
            secure=settings.SESSION_COOKIE_SECURE,
        )


def _salt(request: HttpRequest) -> str:
    return request.session.session_key or ""
