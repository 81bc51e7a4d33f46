"""What the API's routes share: who may call, the types of values, and paging."""

import json
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any, TypeVar

from django.db.models import Model, QuerySet
from django.http import HttpRequest
from ninja import Field, Schema
from ninja.parser import Parser
from ninja.security import HttpBearer
from pydantic import PlainSerializer, StringConstraints, WithJsonSchema

from mam.api import idempotency
from mam.api.errors import NOT_FOR_THIS_ROLE, Error, Failure
from mam.core import tokens
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import NotAllowed, Refused
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.plain_text import plain
from mam.core.roles import ANALYSTS, Role, Roles, with_auditors
from mam.core.visibility import require_day
from mam.core.web.access import keeps_to_scope

M = TypeVar("M", bound=Model)

_REFUSALS = frozenset({400, 401, 403, 404, 422})

Amount = Annotated[
    Decimal,
    # `str` would write a small amount with an exponent.
    PlainSerializer(lambda value: format(value, "f")),
    WithJsonSchema({"type": "string", "format": "decimal"}),
]
Day = Annotated[
    date, Field(ge=FIRST_DAY, le=LAST_DAY), WithJsonSchema({"type": "string", "format": "date"})
]
Text = Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[^\x00]*$")]


class PlainParser(Parser):
    """JSON whose texts hold no control characters."""

    def parse_body(self, request: HttpRequest) -> Any:
        return json.loads(request.body, object_hook=_with_plain_texts)


def _with_plain_texts(found: dict[str, Any]) -> dict[str, Any]:
    return {name: plain(one) if isinstance(one, str) else one for name, one in found.items()}


class Bearer(HttpBearer):
    def __init__(self, roles: Roles) -> None:
        super().__init__()
        self.roles = roles

    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        try:
            actor = tokens.bearer_of(token.strip())
        except Refused as ended:
            raise Failure(401, ended.message) from None
        route = request.resolver_match.view_name if request.resolver_match else ""
        if actor and not (actor.reads_as(self.roles) and keeps_to_scope(route, actor)):
            raise Failure(403, NOT_FOR_THIS_ROLE)
        if actor:
            idempotency.begin(request, token.strip())
        return actor


def route(roles: Roles, answer: Any, summary: str, description: str) -> dict[str, Any]:
    """A route's options. Roles are checked before the request is read."""
    return {
        "auth": Bearer(roles),
        "response": {200: answer, _REFUSALS: Error},
        "summary": summary,
        "description": description,
        "openapi_extra": {"x-roles": [role.value for role in Role if role in with_auditors(roles)]},
    }


def write_route(answer: Any, summary: str, description: str, status: int = 200) -> dict[str, Any]:
    options = route(ANALYSTS, answer, summary, description)
    options["response"] = {status: answer, _REFUSALS | {409}: Error}
    options["openapi_extra"]["parameters"] = [idempotency.PARAMETER]
    return options


class Paging(Schema):
    limite: int = Field(500, ge=1, le=5000, description=noop("Rows in a page."))
    apos: int | None = Field(
        None, ge=0, lt=2**63, description=noop("Where a page starts. Take it from proxima.")
    )


class Period(Paging):
    desde: Day | None = Field(None, description=noop("The first day wanted."))
    ate: Day | None = Field(None, description=noop("The last day wanted."))

    def lookups(self, field: str) -> dict[str, Any]:
        return {f"{field}__range": (self.desde or FIRST_DAY, self.ate or LAST_DAY)}

    @property
    def is_given(self) -> bool:
        return bool(self.desde or self.ate)

    def covers(self, day: date) -> bool:
        return (self.desde or day) <= day <= (self.ate or day)

    def require_within(self, viewer: User | None) -> None:
        """The viewer's own period."""
        if self.desde and not self.covers(self.desde):
            raise Failure(422, msg("The period ends before it starts."))
        require_seen(viewer, self.desde)
        require_seen(viewer, self.ate)


def require_seen(viewer: User | None, day: date | None) -> None:
    if viewer and day:
        try:
            require_day(viewer, day)
        except NotAllowed as outside:
            raise Failure(404, outside.message) from None


class Page(Schema):
    proxima: str | None


def page_of(rows: QuerySet[M], key: str, paging: Paging) -> tuple[list[M], int | None]:
    """Rows by a unique key, and the last key if more follow. It neither counts nor skips."""
    if paging.apos is not None:
        rows = rows.filter(**{f"{key}__gt": paging.apos})
    found = list(rows.order_by(key)[: paging.limite + 1])
    page = found[: paging.limite]
    return page, getattr(page[-1], key) if len(found) > len(page) else None


def slice_of(rows: Iterable[Any], paging: Paging) -> tuple[list[Any], int | None]:
    """Like `page_of`, for rows that never change: a row's position serves as its key."""
    found = list(islice(islice(rows, paging.apos, None), paging.limite + 1))
    more = len(found) > paging.limite
    return found[: paging.limite], (paging.apos or 0) + paging.limite if more else None


def next_address(request: HttpRequest, last: int | None, **pinned: Any) -> str | None:
    """`pinned` names the version being read, so that a republication cannot mix two."""
    if last is None:
        return None
    query = request.GET.copy()
    for name, value in (pinned | {"apos": last}).items():
        query[name] = str(value)
    return f"{request.path}?{query.urlencode()}"
