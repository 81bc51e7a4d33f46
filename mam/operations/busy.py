"""The answer to a request that could not write, because SQLite's one writer is taking long."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.cache import add_never_cache_headers

from mam.api.errors import RETRY_SECONDS, Failure
from mam.core.database.waiting import DatabaseBusy, at_most


class BusyMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with at_most(settings.BUSY_SECONDS) as haste:
            response = self.get_response(request)
        # Where it was a middleware that gave up, Django has made an error page of its own.
        is_error = response.status_code in (400, 500, 503)
        return _answer(request) if haste.gave_up and is_error else response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return HttpResponse(status=503) if isinstance(error, DatabaseBusy) else None


def _answer(request: HttpRequest) -> HttpResponse:
    if request.resolver_match and request.resolver_match.namespace == "api:v1":
        return Failure(503, DatabaseBusy.message).response()
    context = {"cause": DatabaseBusy.message, "typed": _typed(request)}
    page = render_to_string("operations/busy.html", context)
    response = HttpResponse(page, status=503, headers={"Retry-After": str(RETRY_SECONDS)})
    add_never_cache_headers(response)
    return response


def _typed(request: HttpRequest) -> list[tuple[str, str]]:
    """Nothing if it has a file or a password, which only the browser may keep."""
    if request.content_type == "multipart/form-data" or any("password" in n for n in request.POST):
        return []
    return [(name, value) for name, values in request.POST.lists() for value in values]
