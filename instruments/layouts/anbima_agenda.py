"""ANBIMA Data's JSON of a debenture's events (`agenda`). Unlike SND's, it has the past too."""

from copy import deepcopy
from datetime import date
from decimal import Decimal

from django.utils import timezone

from instruments import resolver
from instruments.layouts.columns import AssetCode
from instruments.layouts.snd_agenda import MATURITY, SndAgenda, kind_of, set_agenda
from instruments.models import SndEntry
from instruments.snd import events
from instruments.snd.conversion import Row
from mam.core.importing import register
from mam.core.messages import msg, noop
from mam.core.parsing import fold
from mam.core.reading import BadFile, Day, Document, Number, Table, Text
from mam.core.reading.json_files import has_keys, json_content, json_table, records_in
from mam.core.reading.kinds import Kind
from mam.core.reading.outlines import Keys

_FIELDS: dict[str, tuple[str, Kind]] = {
    "ativo": ("codigo_b3", AssetCode(by_any_code=False)),
    "data_evento": ("data_evento", Day()),
    "evento": ("evento", Text()),
    "taxa_percentual": ("taxa", Number()),
    "status": ("status.status", Text()),
}
_PLANNED, _PAID, _CANCELLED = "previsto", "liquidado", "cancelado"
# In % of the face value. Each instalment is rounded.
_ROUNDING = Decimal("0.05")


@register
class AnbimaAgenda(SndAgenda):
    key = resolver.ANBIMA_AGENDA
    label = noop("ANBIMA Data's agenda of events")
    description = noop(
        "The JSON of a debenture's interest and amortisations, past and to come. Events that a "
        "person listed are kept."
    )
    template = None
    # After SND's agenda, which has no past.
    order = 7
    outline = Keys(("codigo_b3", "data_evento", "evento", "taxa"))
    file_names = r".*agenda.*\.json"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return (4, 0) if has_keys(document, "codigo_b3", "evento") else None

    def read(self, document: Document) -> Table:
        content = json_content(document)
        records = records_in(content)
        total = content.get("total_elements") if isinstance(content, dict) else None
        if total is not None and total != str(len(records)):
            raise BadFile(
                msg(
                    "This page has %(count)s of the agenda's %(total)s events. Download them all "
                    "in one page.",
                    count=len(records),
                    total=str(total)[:20],
                )
            )
        table = json_table(enumerate(records, start=1), _FIELDS, ("taxa_percentual", "status"))
        table.convert("taxa_percentual", lambda figure: Decimal(f"{figure.normalize():f}"))
        table.columns["tipo"] = [None] * len(table)
        table.columns["data"] = [_day(table, document)] * len(table)
        for index, row in table.records():
            if (status := fold(row["status"] or _PAID)) == _CANCELLED:
                table.repeats.add(index)
            elif status not in (_PLANNED, _PAID):
                cause = msg("“%(text)s”: it was taken as paid on its date.", text=row["status"])
                table.warn(index, "status", cause)
        for indexes in table.groups("ativo").values():
            _set_base(table, indexes)
        self.check(table)
        return table

    def entry(self, before: SndEntry, rows: list[Row], day: date) -> SndEntry:
        terms, entry = before.as_terms(), deepcopy(before)
        assert terms.issue
        entry.events = []
        for subject in ("past", "balance"):
            entry.assumed.pop(subject, None)
        set_agenda(entry, rows, terms.issue)
        entry.agenda_day = day
        if any(kind_of(row) == events.OF_BALANCE and not row["taxa_percentual"] for row in rows):
            entry.assumed["amortisation"] = msg(
                "ANBIMA does not give the size of each amortisation, so they are taken as equal."
            ).to_json()
        owed, shown_on = entry.balance, entry.balance_day
        if owed and shown_on and not events.agree(terms, entry.rows, owed, shown_on):
            entry.assumed["balance"] = events.unexplained(owed).to_json()
        return entry


def _day(table: Table, document: Document) -> date:
    """The file has no date, but it is no later than the first event that it still awaits."""
    rows = table.rows("data_evento", "status")
    awaited = [day for day, status in rows if day and fold(status or "") == _PLANNED]
    ends = awaited or sorted(filter(None, table["data_evento"]))[-1:]
    return min([document.day or timezone.localdate(), *ends])


def _set_base(table: Table, indexes: list[int]) -> None:
    """Shares of the balance end in 100%, and shares of the issue value add up to it."""
    names, shares = table["evento"], table["taxa_percentual"]
    kinds = {index: kind_of({"evento": names[index]}) for index in indexes}
    parts = [index for index in indexes if kinds[index] == events.OF_BALANCE]
    last = next((shares[index] for index in indexes if kinds[index] == MATURITY), None)
    sizes = [shares[index] or Decimal(0) for index in parts]
    if not parts or last in (None, 0):
        return
    # Equal shares that would add up with one more are of the issue, though the last says 100%.
    is_even = len(sizes) > 1 and max(sizes) - min(sizes) <= _ROUNDING
    final = sizes[0] if last == 100 and is_even else last
    if abs(sum(sizes) + final - 100) <= _ROUNDING:
        for index in parts:
            table["tipo"][index] = "VNE"
    elif last != 100:
        cause = msg("The amortisations neither end in 100% of the balance nor add up to 100%.")
        table.refuse_readable(indexes, "taxa_percentual", cause)
