"""The one shape of every error."""

import logging
from collections.abc import Sequence
from typing import Any, Self

from django.core.exceptions import SuspiciousOperation
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.multipartparser import MultiPartParserError
from ninja import Schema
from ninja.errors import AuthenticationError, HttpError, ValidationError

from mam.api.causes import why_invalid
from mam.core.database.waiting import DatabaseBusy
from mam.core.errors import NotAllowed, Refused
from mam.core.messages import Message, msg
from mam.core.reading import BadFile, Problem
from mam.core.wording import say

logger = logging.getLogger(__name__)

CODES = {
    400: "pedido_ilegivel",
    401: "nao_autenticado",
    403: "sem_permissao",
    404: "nao_encontrado",
    405: "metodo_nao_permitido",
    409: "conflito",
    413: "pedido_grande_demais",
    422: "recusado",
    429: "pedidos_demais",
    500: "erro_interno",
    503: "ocupado",
}
RETRY_SECONDS = 15
HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": str(RETRY_SECONDS)}}
NOT_FOR_THIS_ROLE = msg("This token's role does not allow this.")
NOTHING_STORED = msg("The request was refused, and nothing was stored.")


class Fault(Schema):
    campo: str | None
    linha: int | None
    planilha: str | None
    mensagem: str

    @classmethod
    def of(cls, cause: Any, column: str, row: int, sheet: str) -> Self:
        return cls(
            campo=column or None, linha=row or None, planilha=sheet or None, mensagem=say(cause)
        )


class Error(Schema):
    erro: str
    mensagem: str
    falhas: list[Fault]


class Failure(Exception):
    def __init__(self, status: int, message: Message, problems: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.status, self.message, self.problems = status, message, problems

    def response(self) -> JsonResponse:
        faults = [Fault.of(one.cause, one.column, one.row, one.sheet) for one in self.problems]
        body = Error(erro=CODES[self.status], mensagem=say(self.message), falhas=faults)
        headers = HEADERS.get(self.status)
        return JsonResponse(body.model_dump(), status=self.status, headers=headers)


class Repeated(Exception):
    """Ends a request that was answered before."""

    def __init__(self, response: HttpResponse) -> None:
        self.response = response


def answer(request: HttpRequest, error: Any) -> HttpResponse:
    match error:
        case Repeated():
            return error.response
        case Failure():
            failure = error
        case AuthenticationError():
            failure = Failure(401, msg("Send a token that is in force, as Authorization: Bearer."))
        case NotAllowed():
            failure = Failure(403, NOT_FOR_THIS_ROLE)
        case BadFile():
            failure = Failure(422, NOTHING_STORED, error.problems)
        case Refused():
            failure = Failure(422, error.message)
        case ValidationError():
            failure = Failure(422, NOTHING_STORED, [_problem(one) for one in error.errors])
        case HttpError() | SuspiciousOperation() | MultiPartParserError():
            failure = Failure(400, msg("The request's body is malformed or too large."))
        case DatabaseBusy():
            failure = Failure(503, error.message)
        case _:
            logger.error("%s failed", request.path, exc_info=error)
            failure = Failure(500, msg("The server failed. Its log has the cause."))
    return failure.response()


def _problem(found: dict[str, Any]) -> Problem:
    """A place such as ("body", "sent", "cotacoes", 0, "taxa") becomes row 1, column taxa."""
    row = next((part + 1 for part in found["loc"] if isinstance(part, int)), 0)
    column = [part for part in found["loc"] if isinstance(part, str)][-1]
    return Problem(why_invalid(found), row, column)
