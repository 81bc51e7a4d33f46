"""Default events. They may be sent again without harm."""

from typing import Any, Literal

from django.db import transaction
from ninja import Field, Router, Schema
from pydantic import ConfigDict

from mam.api.common import Day, Text, route
from mam.api.errors import NOTHING_STORED, Error, Failure
from mam.api.sending import Figure, Receipt
from mam.core import locks
from mam.core.messages import msg, noop
from mam.core.reading import Problem
from mam.core.roles import ANALYSTS
from pricing.layouts.defaults import AMOUNT_HELP, COLUMNS, IN_FULL_HELP, KINDS
from pricing.market.defaults import services
from pricing.market.defaults.events import in_words
from pricing.market.defaults.services import Entry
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


_DEFAULTS = route(
    ANALYSTS,
    Receipt,
    noop("Send default events"),
    noop(
        "Events in any order, stored whole or not at all. A repeat changes nothing. An event that "
        "differs from the stored one is refused unless the request gives a reason."
    ),
)
_DEFAULTS["response"][409] = Error


@router.post("defaults", **_DEFAULTS)
def defaults(request: Any, sent: SentDefaults) -> dict[str, Any]:
    entries = _entries(sent)
    with transaction.atomic():
        # Held while repeats are told apart, so that two copies of a request store one event.
        locks.hold(f"batch:{services.BATCH_KIND}")
        fresh = _news(entries, sent.motivo.strip())
        if not fresh:
            return {"situacao": "repetido", "lote": None, "linhas": 0, "avisos": []}
        try:
            stored = services.events_record(
                actor=request.auth, entries=list(fresh.values()), reason=sent.motivo
            )
        except services.Faults as refusal:
            rows, faults = list(fresh), refusal.faults.items()
            problems = [Problem(f.message, rows[place], COLUMNS[f.field]) for place, f in faults]
            raise Failure(422, NOTHING_STORED, problems) from None
    return {
        "situacao": "importado",
        "lote": stored[0].batch_id,
        "linhas": len(stored),
        "avisos": [],
    }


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
        if (key := services.key_of(entry)) in seen:
            faults.append(Problem(msg("An earlier row has the same event."), row, "ocorrencia"))
        seen.add(key)
        entries.append(entry)
    if faults:
        raise Failure(422, NOTHING_STORED, faults)
    return entries


def _news(entries: list[Entry], reason: str) -> dict[int, Entry]:
    """By row, less repeats. A retry never reverses what an analyst corrected or undid since."""
    fresh, conflicts = {}, []
    repeated = services.events_repeated_by(entries)
    for row, (entry, old) in enumerate(zip(entries, repeated, strict=True), start=1):
        if old and services.says_the_same(entry, old):
            continue
        fresh[row] = entry._replace(corrects=old)
        if old and not reason:
            cause = msg("%(event)s is stored otherwise, or was undone.", event=in_words(old))
            conflicts.append(Problem(cause, row))
    if conflicts:
        raise Failure(409, msg("Nothing was stored. To replace an event, send motivo."), conflicts)
    return fresh
