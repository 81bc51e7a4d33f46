"""SND's agenda of the payments to come, as downloaded."""

from copy import deepcopy
from datetime import date

from instruments import registry, resolver
from instruments.layouts.columns import AssetCode
from instruments.models import AssetTerms, EventKind, EventRow, SndEntry
from instruments.snd import entries, events
from instruments.snd.conversion import Row
from instruments.snd.reading import Marked, SndLayout
from mam.core import locks
from mam.core.importing import Report, register
from mam.core.importing.report import listed
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import BadFile, Column, Day, Document, Table, Template, Text

TEMPLATE = Template(
    (
        Column("data_evento", Day(), required=True),
        Column("data_pagamento", Day(), required=True, may_be_blank=True),
        Column("emissor", Text()),
        Column("ativo", AssetCode(by_any_code=False), required=True),
        Column("evento", Text(), required=True),
        Column("tipo", Text(), required=True, may_be_blank=True),
        Column("taxa_percentual", Marked(), required=True, may_be_blank=True),
        Column("liquidacao", Text()),
    ),
    published=True,
)
MATURITY, _REDEMPTION = "maturity", "redemption"
# By the words that an event's name has, in this order. Others, such as a premium, are not priced.
_KINDS = {
    "incorpora": EventKind.CAPITALISATION.value,
    "juros": events.INTEREST,
    "amortiza": events.OF_BALANCE,
    "resgate total": _REDEMPTION,
    "vencimento": MATURITY,
}
# The agenda may give the maturity as the business day on which it is paid.
_ROLL_DAYS = 5


@register
class SndAgenda(SndLayout):
    key = resolver.SND_AGENDA
    label = noop("SND agenda of events")
    description = noop(
        "The interest and amortisations still to come, of the debentures in SND's register. "
        "Events that a person listed are kept."
    )
    template: Template | None = TEMPLATE
    order = 6
    subject_column = "ativo"
    file_names = r"agenda(_e|_\d{8})\."

    def repeats(self, batch: Batch, document: Document) -> bool:
        """A later register may have brought papers that this file had to leave out."""
        registers = resolver.SND_REGISTER, resolver.ANBIMA_TERMS
        return not entries.snd_batches().filter(kind__in=registers, pk__gt=batch.pk)

    def check(self, table: Table) -> None:
        for index, row in table.records():
            if kind_of(row) == events.OF_BALANCE and not 0 <= (row["taxa_percentual"] or 0) <= 100:
                table.refuse(index, "taxa_percentual", msg("Must be a percentage from 0 to 100."))
        # An agenda with a payment missing would give a wrong price.
        table.refuse_alike("ativo")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        locks.hold("register")
        day, by_code = self.day(table), _by_code(table)
        ids = registry.asset_ids(by_code)
        earlier = resolver.latest(SndEntry.objects.all(), ids.values())
        if not earlier:
            raise BadFile(
                msg(
                    "None of its papers is known yet. Import SND's register first, or ANBIMA's "
                    "terms."
                )
            )
        said, left_out = {}, dict[Message, list[str]]()
        for code, rows in by_code.items():
            before = earlier.get(ids.get(code, 0))
            if why := _why_left_out(before, rows, day):
                left_out.setdefault(why, []).append(code)
            elif before:
                said[before.asset_id] = self.entry(before, rows, day)
        for why, codes in left_out.items():
            note = msg(
                "%(why)s (%(count)s): %(names)s", why=why, count=len(codes), names=listed(codes)
            )
            report.warnings.add(note)
        if unpriced := {
            row["evento"] for rows in by_code.values() for row in rows if not kind_of(row)
        }:
            note = msg(
                "These events are not part of any price: %(names)s", names=listed(sorted(unpriced))
            )
            report.warnings.add(note)
        entries.entries_store(batch, said, earlier, report)

    def entry(self, before: SndEntry, rows: list[Row], day: date) -> SndEntry:
        entry = deepcopy(before)
        known = set_agenda(entry, rows, day)
        entry.agenda_day = day
        if before.agenda_day is None and entry.balance is None and events.repaid_before(known, day):
            entry.assumed["past"] = msg(
                "SND does not list past amortisations, so they are an estimate."
            ).to_json()
        return entry


def _by_code(table: Table) -> dict[str, list[Row]]:
    """A paper with several issuers has each event once for each."""
    found: dict[str, dict[tuple[object, ...], Row]] = {}
    for _, row in table.records():
        key = row["data_evento"], row["evento"], row["taxa_percentual"]
        found.setdefault(row["ativo"], {})[key] = row
    return {code: list(rows.values()) for code, rows in found.items()}


def kind_of(row: Row) -> str:
    name = fold(row["evento"])
    if "vencimento antecipado" in name:
        return ""
    return next((kind for words, kind in _KINDS.items() if words in name), "")


def _why_left_out(before: SndEntry | None, rows: list[Row], day: date) -> Message | None:
    if before is None:
        return msg("Left out, because they are not among the papers read from SND's register")
    if before.agenda_day and before.agenda_day > day:
        return msg("Left out, because a newer agenda has them")
    ends = {kind_of(row): row["data_evento"] for row in rows}
    if _REDEMPTION in ends:
        return None
    if MATURITY not in ends:
        return msg("Left out, because their events stop before maturity")
    if abs(ends[MATURITY] - before.as_terms().maturity).days > _ROLL_DAYS:
        return msg("Left out, because the register gives them another maturity")
    return None


def set_agenda(entry: SndEntry, rows: list[Row], since: date) -> list[EventRow]:
    """Replace the entry's events from that day on. Returns them all, with those of its terms."""
    terms = entry.as_terms()
    coming = sorted(filter(None, (_event(row, terms) for row in rows)), key=lambda e: e[:2])
    known = events.with_agenda(terms, entry.rows, since, coming, "interest" in entry.assumed)
    entry.assumed.pop("interest", None)
    if all(percent for _, kind, percent in coming if kind in (events.OF_BALANCE, events.OF_ISSUE)):
        entry.assumed.pop("amortisation", None)
    # The balance was already taken into account, with the events up to its day.
    entry.events = entries.packed(terms, known)
    if ends := [row["data_evento"] for row in rows if kind_of(row) == _REDEMPTION]:
        entry.events = entries.packed(terms, events.redeemed(terms, known, min(ends)))
    return known


def _event(row: Row, terms: AssetTerms) -> EventRow | None:
    kind, day = kind_of(row), row["data_evento"]
    if kind in ("", MATURITY, _REDEMPTION):
        return None
    if kind != events.OF_BALANCE:
        return day, kind, None
    if day >= terms.maturity:
        return None
    # VNE is the value at issue. VNA, the updated value, is what is still owed.
    of_issue = fold(row["tipo"] or "").startswith("vne")
    return day, events.OF_ISSUE if of_issue else kind, row["taxa_percentual"]
