"""The `Idempotency-Key` header, which every route that writes takes."""

import re
from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse

from mam.api.errors import Failure, Repeated
from mam.core.messages import msg, noop
from mam.core.web.submissions import Claim, OtherContent, UnderWay, content_of

HEADER = "Idempotency-Key"
PATTERN = r"^[ -~]{1,255}$"
PARAMETER = {
    "in": "header",
    "name": HEADER,
    "required": False,
    "schema": {"type": "string", "pattern": PATTERN},
    "description": noop(
        "A header that names this request, such as a UUID. For 24 hours, the same token and key "
        "get the first answer again. The same key with another request is refused."
    ),
}
KEPT_FOR = timedelta(hours=24)
# After this, the first request is taken to have died. No route stores the same data twice.
HELD_FOR = timedelta(minutes=10)


def begin(request: Any, token: str) -> None:
    """Call it once the token is accepted. It raises `Repeated` if the request has its answer."""
    key = request.headers.get(HEADER)
    if request.method == "GET" or key is None:
        return
    if not re.fullmatch(PATTERN, key):
        raise Failure(422, msg("Idempotency-Key takes 1 to 255 printable ASCII characters."))
    claim = Claim(f"api:{token}:{key}", content_of(request), KEPT_FOR, HELD_FOR)
    try:
        answer = claim.take()
    except OtherContent:
        cause = msg("This Idempotency-Key was used for another request. Nothing was stored.")
        raise Failure(422, cause) from None
    except UnderWay:
        cause = msg("The first request with this Idempotency-Key has not finished. Ask again.")
        raise Failure(409, cause) from None
    if answer:
        raise Repeated(answer.response())
    request.api_claim = claim


def finish(request: HttpRequest, response: HttpResponse) -> None:
    """A refusal stored nothing, so its key is free for the corrected request."""
    if claim := getattr(request, "api_claim", None):
        if response.status_code < 300:
            claim.keep(response, notices=[])
        else:
            claim.release()
