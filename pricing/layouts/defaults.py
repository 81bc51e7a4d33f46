"""The `inadimplencia` template: what happens in default cases."""

from instruments.layouts.columns import CODE
from instruments.models import Asset
from instruments.registry import asset_ids
from mam.core.errors import BadFields
from mam.core.importing import Layout, Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Column, Day, Number, Table, Template, Text
from pricing.market.defaults import services
from pricing.market.defaults.entries import Entry, events_repeated_by, key_of
from pricing.market.event_names import in_words
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind

# What files and the API call each kind of event, and each field of an `Entry`.
KINDS = {
    "atraso": Kind.MISSED,
    "vencimento_antecipado": Kind.ACCELERATED,
    "quebra_covenant": Kind.COVENANT,
    "piora_credito": Kind.WORSENING,
    "garantia": Kind.GUARANTEE,
    "cobranca": Kind.COLLECTION,
    "recuperacao": Kind.RECOVERY,
    "renegociacao": Kind.RENEGOTIATION,
    "baixa": Kind.WRITE_OFF,
    "encerramento": Kind.CLOSING,
    "descarte": Kind.DISMISSAL,
}
COLUMNS = {
    "asset": "codigo",
    "day": "data",
    "kind": "ocorrencia",
    "note": "descricao",
    "amount": "valor",
    "in_full": "quitacao",
}
AMOUNT_HELP = noop(
    "What was missed, declared due or recovered on one unit. "
    "Leave a missed payment blank to take all that the terms say was due."
)
IN_FULL_HELP = noop(
    "For a recovery. With no amount, it is all that is overdue. With an amount, what rounding "
    "left is no longer owed."
)

TEMPLATE = Template(
    (
        CODE,
        Column(
            "data",
            Day(),
            required=True,
            help=noop("For a missed payment, the day on which it fell due."),
            example="11/02/2025",
        ),
        Column(
            "ocorrencia",
            Choice(tuple(KINDS), {"inadimplencia": "atraso", "baixa para prejuizo": "baixa"}),
            required=True,
            help=noop("The rows may come in any order."),
            example="piora_credito",
        ),
        Column(
            "descricao",
            Text(2000),
            required=True,
            help=noop("What happened, and who said so."),
            example="Aviso do agente fiduciário",
        ),
        Column("valor", Number(), help=AMOUNT_HELP),
        Column("quitacao", Choice(("sim", "nao"), {"s": "sim", "n": "nao"}), help=IN_FULL_HELP),
    ),
    day_column="data",
)


@register
class Defaults(Layout):
    key = services.BATCH_KIND
    label = noop("Default events")
    description = noop(
        "Missed payments, early maturities, recoveries and write-offs. A row with the asset, date "
        "and kind of a stored event corrects it."
    )
    template = TEMPLATE
    # After the terms, the indices and the positions that bring an asset into the register.
    order = 70

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        entries = _entries(table)
        table.raise_problems()
        indexes, repeated = list(entries), events_repeated_by(list(entries.values()))
        given = [_over(entry, old) for entry, old in zip(entries.values(), repeated, strict=True)]
        try:
            stored = services.events_store(batch, given)
        except BadFields as refusal:
            for place, field, cause in refusal.faults:
                table.refuse(indexes[place], COLUMNS[field], cause)
            return
        for index, old, event in zip(indexes, repeated, stored, strict=True):
            if old and old.undone:
                table.warn(index, "", msg("This event had been undone, and counts again."))
            elif old:
                report.compare(in_words(old), _facts(old), _facts(event))


def _entries(table: Table) -> dict[int, Entry]:
    ids = asset_ids(set(table["codigo"]))
    assets, entries = Asset.objects.in_bulk(ids.values()), {}
    first: dict[object, int] = {}
    for index, row in table.records():
        if row["codigo"] not in ids:
            table.refuse(
                index, "codigo", msg("No asset has the code %(code)s.", code=row["codigo"])
            )
            continue
        entries[index] = entry = Entry(
            asset=assets[ids[row["codigo"]]],
            kind=KINDS[row["ocorrencia"]],
            day=row["data"],
            note=row["descricao"],
            amount=row["valor"],
            in_full=row["quitacao"] and row["quitacao"] == "sim",
        )
        if (earlier := first.setdefault(key_of(entry), index)) != index:
            cause = msg(
                "Row %(row)s has the same event. Keep one row, with the day's whole amount.",
                row=str(table.lines[earlier]),
            )
            table.refuse(index, "ocorrencia", cause)
    return entries


def _over(entry: Entry, old: CaseEvent | None) -> Entry:
    """A row that repeats a stored event need not answer again whether it was paid in full."""
    if old and entry.in_full is None and entry.amount == old.amount:
        entry = entry._replace(in_full=old.in_full)
    return entry._replace(corrects=old)


def _facts(event: CaseEvent) -> dict[str, object]:
    return {
        "data": event.day,
        "ocorrencia": next(name for name, kind in KINDS.items() if kind == event.kind),
        "valor": event.amount,
        "quitacao": "sim" if event.in_full else None,
        "descricao": event.note,
    }
