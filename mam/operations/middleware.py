"""One log line for each request."""

import logging
import re
import time
import uuid
from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, HttpResponse

from mam.operations import logs

logger = logging.getLogger("mam.requests")
Handler = Callable[[HttpRequest], HttpResponse]


def request_log(get_response: Handler) -> Handler:
    """Give each request an id, the proxy's if it sent one, and log one line without its query."""

    def handle(request: Any) -> HttpResponse:
        given = request.headers.get("X-Request-ID", "")
        request.id = given if re.fullmatch(r"[\w-]{8,64}", given, re.ASCII) else uuid.uuid4().hex
        token, started = logs.request_id.set(request.id), time.perf_counter()
        try:
            response = get_response(request)
            response["X-Request-ID"] = request.id
            fields = {
                "method": request.method,
                "path": logs.hidden(request.path),
                "status": response.status_code,
                "ms": round(1000 * (time.perf_counter() - started)),
                "address": request.META.get("REMOTE_ADDR"),
                # Only if the request has already looked the person up.
                "user": getattr(getattr(request, "_cached_user", None), "pk", None),
            }
            logger.info("%(method)s %(path)r %(status)s", fields, extra={"fields": fields})
            return response
        finally:
            logs.request_id.reset(token)

    return handle
