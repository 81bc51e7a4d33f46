"""Version 1 of the API. It may gain routes and keys, but loses or renames none."""

from collections.abc import Callable
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from ninja import NinjaAPI
from ninja.errors import HttpError, ValidationError

from mam.api import (
    comparisons,
    credit_events,
    decisions,
    defaults,
    errors,
    fair_value,
    idempotency,
    imports,
    position_xml,
    published,
    sending,
)
from mam.api.common import Bearer, PlainParser
from mam.core.messages import msg

View = Callable[..., HttpResponse]

# A route that names no roles opens for nobody. The docs are pages of our own, behind the login.
api = NinjaAPI(
    title="MaM",
    version="1",
    auth=Bearer(()),
    openapi_url=None,
    urls_namespace="v1",
    parser=PlainParser(),
)
_READING = (published, position_xml, comparisons, fair_value, decisions)
for module in (*_READING, sending, imports, defaults, credit_events):
    api.add_router("", module.router)
for kind in (Exception, HttpError, ValidationError):
    api.add_exception_handler(kind, errors.answer)


def patterns() -> list[URLPattern]:
    routes: list[Any] = [one for one in api.urls[0] if str(one.pattern)]
    return [
        *(path(str(one.pattern), _by_token(one.callback), name=one.name) for one in routes),
        path("<path:rest>", _by_token(_unknown), name="unknown"),
    ]


def _by_token(view: View) -> View:
    """Only tokens count in the API, so the login and CSRF checks for sessions are skipped."""

    def respond(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        response = view(request, **kwargs)
        idempotency.finish(request, response)
        if response.status_code != 405:
            return response
        refusal = errors.Failure(405, msg("This address does not take that method.")).response()
        refusal["Allow"] = response["Allow"]
        return refusal

    return login_not_required(csrf_exempt(never_cache(respond)))


def _unknown(request: HttpRequest, rest: str) -> HttpResponse:
    return errors.Failure(404, msg("The API has no such address.")).response()
