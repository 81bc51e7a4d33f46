"""Whether a request comes from someone with a login, judged by its headers alone."""

from django import db
from django.conf import settings
from django.contrib import auth
from django.contrib.sessions.backends.db import SessionStore
from django.http import HttpRequest, parse_cookie

from mam.core import tokens
from mam.security import sessions


def is_known(cookies: str, authorization: str) -> bool:
    """It grants nothing, and never writes, because the server's other connections wait for it."""
    request = HttpRequest()
    request.COOKIES = parse_cookie(cookies)
    request.session = SessionStore(request.COOKIES.get(settings.SESSION_COOKIE_NAME))
    scheme, _, secret = authorization.partition(" ")
    db.close_old_connections()
    try:
        if scheme.lower() == "bearer" and tokens.is_live(secret.strip()):
            return True
        return auth.SESSION_KEY in request.session and not sessions.has_expired(request)
    except (db.Error, ValueError):  # PostgreSQL's driver refuses a NUL with the second.
        return False
