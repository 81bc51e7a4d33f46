"""Default events. They may be sent again without harm."""

from collections.abc import Iterator
from typing import Any, Literal

from ninja import Field, Router, Schema
from pydantic import ConfigDict

from mam.api.common import Day, Text
from mam.api.errors import NOTHING_STORED, Failure
from mam.api.events import Compared, events_route, receive
from mam.api.sending import Figure
from mam.core.messages import msg, noop
from mam.core.reading import Problem
from pricing.layouts.defaults import AMOUNT_HELP, COLUMNS, IN_FULL_HELP, KINDS
from pricing.market.defaults import services
from pricing.market.defaults.entries import Entry, events_repeated_by, key_of, says_the_same
from pricing.web.parts.asset_codes import asset_with_code

router = Router()


class SentDefault(Schema):
    model_config = ConfigDict(extra="forbid")

    codigo: Text = Field(min_length=1, max_length=60)
    data: Day
    ocorrencia: Literal[tuple(KINDS)]  # type: ignore[valid-type]
    descricao: Text = Field(max_length=2000)
    valor: Figure | None = Field(None, description=AMOUNT_HELP)
    quitacao: bool | None = Field(None, description=IN_FULL_HELP)


class SentDefaults(Schema):
    model_config = ConfigDict(extra="forbid")

    motivo: Text = Field("", max_length=2000, description=noop("Needed to replace a value."))
    eventos: list[SentDefault] = Field(min_length=1, max_length=200)


@router.post("defaults", **events_route(noop("Send default events")))
def defaults(request: Any, sent: SentDefaults) -> dict[str, Any]:
    entries, reason = _entries(sent), sent.motivo

    def store(fresh: list[Entry]) -> int:
        return services.events_record(actor=request.auth, entries=fresh, reason=reason)[0].batch_id

    return receive(
        kind=services.BATCH_KIND,
        columns=COLUMNS,
        reason=reason,
        compare=lambda: _compared(entries),
        store=store,
    )


def _entries(sent: SentDefaults) -> list[Entry]:
    entries, faults, seen = [], [], set()
    for row, one in enumerate(sent.eventos, start=1):
        if (asset := asset_with_code(one.codigo)) is None:
            cause = msg("No asset has the code %(code)s.", code=one.codigo)
            faults.append(Problem(cause, row, "codigo"))
            continue
        entry = Entry(
            asset, KINDS[one.ocorrencia], one.data, one.descricao, one.valor, one.quitacao
        )
        if (key := key_of(entry)) in seen:
            faults.append(Problem(msg("An earlier row has the same event."), row, "ocorrencia"))
        seen.add(key)
        entries.append(entry)
    if faults:
        raise Failure(422, NOTHING_STORED, faults)
    return entries


def _compared(entries: list[Entry]) -> Iterator[Compared[Entry]]:
    for entry, old in zip(entries, events_repeated_by(entries), strict=True):
        yield Compared(entry._replace(corrects=old), old, bool(old and says_the_same(entry, old)))
