"""Credit events of performing paper. They may be sent again without harm."""

from typing import Any, Literal

from django.db import transaction
from ninja import Field, Router, Schema
from pydantic import ConfigDict

from instruments.codes import registered_code
from instruments.models import CreditEvent, CreditEventKind
from instruments.rate_changes import read_remuneration
from mam.api.common import Day, Text, route
from mam.api.errors import NOTHING_STORED, Error, Failure
from mam.api.sending import Figure, Receipt
from mam.core import locks
from mam.core.messages import msg, noop
from mam.core.parsing import ParseError
from mam.core.reading import Problem
from mam.core.roles import ANALYSTS
from pricing.layouts.credit_events import COLUMNS, assets_named, event_of, unknown_codes
from pricing.market.credit_events import services
from pricing.market.credit_events.rules import HELP

router = Router()


class SentCreditEvent(Schema):
    model_config = ConfigDict(extra="forbid")

    codigo: Text = Field(min_length=1, max_length=60)
    data: Day = Field(description=HELP["day"])
    evento: Literal[tuple(CreditEventKind.values)]  # type: ignore[valid-type]
    anuncio: Day = Field(description=HELP["announced"])
    percentual: Figure | None = Field(None, description=HELP["percent"])
    premio: Figure | None = Field(None, description=HELP["premium"])
    valor: Figure | None = Field(None, description=HELP["amount"])
    remuneracao: Text = Field("", max_length=60, description=HELP["remuneration"])
    nova_data: Day | None = Field(None, description=HELP["until"])
    novo_codigo: Text = Field("", max_length=60, description=HELP["successor"])
    proporcao: Figure | None = Field(None, description=HELP["ratio"])
    cancelamento: Day | None = Field(None, description=HELP["cancelled"])
    descricao: Text = Field("", max_length=2000, description=HELP["note"])

    def row(self) -> dict[str, Any]:
        codes = {name: registered_code(getattr(self, name)) for name in ("codigo", "novo_codigo")}
        return self.model_dump() | codes


class SentCreditEvents(Schema):
    model_config = ConfigDict(extra="forbid")

    motivo: Text = Field("", max_length=2000, description=noop("Needed to replace a value."))
    eventos: list[SentCreditEvent] = Field(min_length=1, max_length=200)


_CREDIT_EVENTS = route(
    ANALYSTS,
    Receipt,
    noop("Send credit events"),
    noop(
        "Events in any order, stored whole or not at all. A repeat changes nothing. An event that "
        "differs from the stored one is refused unless the request gives a reason."
    ),
)
_CREDIT_EVENTS["response"][409] = Error


@router.post("credit-events", **_CREDIT_EVENTS)
def credit_events(request: Any, sent: SentCreditEvents) -> dict[str, Any]:
    events = _events(sent)
    with transaction.atomic():
        # Held while repeats are told apart, so that two copies of a request store one event.
        locks.hold(f"batch:{services.BATCH_KIND}")
        if not (fresh := _news(events, sent.motivo)):
            return {"situacao": "repetido", "lote": None, "linhas": 0, "avisos": []}
        try:
            batch = services.credit_events_save(
                actor=request.auth, events=list(fresh.values()), reason=sent.motivo
            )
        except services.Faults as refusal:
            rows = list(fresh)
            problems = [Problem(why, rows[i], COLUMNS[field]) for i, field, why in refusal.faults]
            raise Failure(422, NOTHING_STORED, problems) from None
    return {"situacao": "importado", "lote": batch.pk, "linhas": len(fresh), "avisos": []}


def _events(sent: SentCreditEvents) -> list[CreditEvent]:
    rows = [one.row() for one in sent.eventos]
    assets, faults, seen = assets_named(rows), [], set()
    for number, row in enumerate(rows, start=1):
        for column in unknown_codes(row, assets):
            cause = msg("No asset has the code %(code)s.", code=row[column])
            faults.append(Problem(cause, number, column))
        if (key := (row["codigo"], row["evento"], row["data"])) in seen:
            faults.append(Problem(msg("An earlier row has the same event."), number, "evento"))
        seen.add(key)
        try:
            row["remuneracao"] = row["remuneracao"] and read_remuneration(row["remuneracao"])
        except ParseError as error:
            faults.append(Problem(error.message, number, "remuneracao"))
    if faults:
        raise Failure(422, NOTHING_STORED, faults)
    return [event_of(row, assets) for row in rows]


def _news(events: list[CreditEvent], reason: str) -> dict[int, CreditEvent]:
    """By row, less repeats. A retry never reverses what an analyst corrected or withdrew since."""
    fresh, conflicts = {}, []
    for row, (event, twin) in enumerate(zip(events, services.stored_twins(events), strict=True), 1):
        if twin and services.says_the_same(event, twin):
            continue
        fresh[row] = event
        if twin and not reason:
            named = services.in_words(twin)
            cause = msg("%(event)s is stored otherwise, or was undone.", event=named)
            conflicts.append(Problem(cause, row))
    if conflicts:
        raise Failure(409, msg("Nothing was stored. To replace an event, send motivo."), conflicts)
    return fresh
