"""Credit events of performing paper. They may be sent again without harm."""

from collections.abc import Iterator
from typing import Any, Literal

from ninja import Field, Router, Schema
from pydantic import ConfigDict

from instruments.codes import registered_code
from instruments.models import CreditEvent, CreditEventKind
from instruments.rate_changes import read_remuneration
from mam.api.common import Day, Text
from mam.api.errors import NOTHING_STORED, Failure
from mam.api.events import Compared, events_route, receive
from mam.api.sending import Figure
from mam.core.messages import msg, noop
from mam.core.parsing import ParseError
from mam.core.reading import Problem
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


@router.post("credit-events", **events_route(noop("Send credit events")))
def credit_events(request: Any, sent: SentCreditEvents) -> dict[str, Any]:
    events, reason = _events(sent), sent.motivo

    def store(fresh: list[CreditEvent]) -> int:
        return services.credit_events_save(actor=request.auth, events=fresh, reason=reason).pk

    return receive(
        kind=services.BATCH_KIND,
        columns=COLUMNS,
        reason=reason,
        compare=lambda: _compared(events),
        store=store,
    )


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


def _compared(events: list[CreditEvent]) -> Iterator[Compared[CreditEvent]]:
    for event, old in zip(events, services.events_repeated_by(events), strict=True):
        yield Compared(event, old, bool(old and services.says_the_same(event, old)))
