"""The `eventos_credito` template: what happens to performing paper outside its schedule."""

from dataclasses import dataclass
from typing import Any

from instruments.layouts.columns import CODE, AssetCode
from instruments.merges import Merges
from instruments.models import Asset, CreditEvent, CreditEventKind
from instruments.rate_changes import read_remuneration
from instruments.registry import asset_ids
from instruments.usual_rates import LEAST_RATE
from mam.core.errors import BadFields
from mam.core.importing import Layout, Report, register
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Column, Day, Number, Table, Template, Text
from mam.core.reading.kinds import Style
from mam.core.reading.sheet import Cell, text_of
from pricing.market.credit_events import services
from pricing.market.credit_events.rules import HELP
from pricing.market.event_names import in_words

# What files and the API call each field of a `CreditEvent`.
COLUMNS = {
    "asset": "codigo",
    "day": "data",
    "kind": "evento",
    "announced": "anuncio",
    "percent": "percentual",
    "premium": "premio",
    "amount": "valor",
    "remuneration": "remuneracao",
    "until": "nova_data",
    "successor": "novo_codigo",
    "ratio": "proporcao",
    "cancelled": "cancelamento",
    "note": "descricao",
}
_SPELLINGS = {
    "resgate antecipado": "resgate",
    "waiver fee": "waiver",
    "diferimento": "prorrogacao",
    "postergacao": "prorrogacao",
    "troca": "permuta",
}


@dataclass(frozen=True)
class Remuneration:
    @property
    def description(self) -> Message:
        return msg("An index and a rate, such as %(example)s", example="CDI + 2,5%")

    def read(self, cell: Cell, style: Style) -> str:
        return read_remuneration(text_of(cell))


def _column(field: str, kind: Any, **options: Any) -> Column:
    return Column(COLUMNS[field], kind, help=HELP[field], **options)


TEMPLATE = Template(
    (
        CODE,
        _column("day", Day(), required=True, example="15/07/2025"),
        Column(
            "evento",
            Choice(tuple(CreditEventKind.values), _SPELLINGS),
            required=True,
            help=noop("The kind decides which other columns apply."),
            example="resgate",
        ),
        _column("announced", Day(), required=True, example="11/02/2025"),
        _column("percent", Number((1, 100), percent=True)),
        _column("premium", Number((0, 15), percent=True, least_percent=LEAST_RATE), example="0,5"),
        _column("amount", Number()),
        _column("remuneration", Remuneration()),
        _column("until", Day()),
        _column("successor", AssetCode()),
        _column("ratio", Number()),
        _column("cancelled", Day()),
        _column("note", Text(2000)),
    )
)


@register
class CreditEvents(Layout):
    key = services.BATCH_KIND
    label = noop("Credit events")
    description = noop(
        "Early redemptions, extraordinary amortisations, waiver fees, repricings, deferrals and "
        "exchanges. A row with the asset, date and kind of a stored event corrects it."
    )
    template = TEMPLATE
    # After the terms and the listed events, and before the defaults that may rest on these.
    order = 25

    def check(self, table: Table) -> None:
        table.require_unique("codigo", "data", "evento")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        assets = assets_named([row for _, row in table.records()])
        events = {}
        for index, row in table.records():
            for column in unknown_codes(row, assets):
                cause = msg("No asset has the code %(code)s.", code=row[column])
                table.refuse(index, column, cause)
            if index not in table.refused:
                events[index] = event_of(row, assets)
        table.raise_problems()
        indexes, repeated = list(events), services.events_repeated_by(list(events.values()))
        try:
            services.credit_events_store(batch, list(events.values()))
        except BadFields as refusal:
            for place, field, cause in refusal.faults:
                table.refuse(indexes[place], COLUMNS[field], cause)
            return
        for (index, event), old in zip(events.items(), repeated, strict=True):
            if old and old.cancelled and not event.cancelled:
                table.warn(index, "", msg("This event had been undone, and counts again."))
            elif old:
                report.compare(in_words(old), row_of(old), row_of(event))


def assets_named(rows: list[dict[str, Any]]) -> dict[str, Asset]:
    ids = asset_ids({row[name] for row in rows for name in ("codigo", "novo_codigo")} - {None})
    assets, merges = Asset.objects.in_bulk(ids.values()), Merges.of()
    return {code: merges.kept(assets[pk]) for code, pk in ids.items()}


def unknown_codes(row: dict[str, Any], assets: dict[str, Asset]) -> list[str]:
    """The columns of a row that name no registered asset."""
    return [name for name in ("codigo", "novo_codigo") if row[name] and row[name] not in assets]


def event_of(row: dict[str, Any], assets: dict[str, Asset]) -> CreditEvent:
    given = {field: row[name] for field, name in COLUMNS.items() if row[name] not in (None, "")}
    named = {field: assets[given[field]] for field in ("asset", "successor") if field in given}
    return CreditEvent(**given | named)


def row_of(event: CreditEvent) -> dict[str, Any]:
    row = {name: getattr(event, field) for field, name in COLUMNS.items()}
    return row | {
        "codigo": event.asset.code,
        "novo_codigo": event.successor and event.successor.code,
    }
