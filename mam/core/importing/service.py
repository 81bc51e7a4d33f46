"""Importing files, for the command and the upload page alike."""

import hashlib
import io
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import IO, Any

from django.db import transaction
from django.utils import timezone

from mam.core import limits, locks, progress, storage
from mam.core.batches import IMPORTERS, keepers_of, open_batch
from mam.core.errors import NotAllowed, Refused, require_reason
from mam.core.importing import mappings
from mam.core.importing.changes import explain_change
from mam.core.importing.layout import Layout, all_layouts
from mam.core.importing.odd_rows import record_odd_rows
from mam.core.importing.outcome import Outcome
from mam.core.importing.report import Report
from mam.core.importing.turns import Source, T, document_of, opened_in_turn, printable
from mam.core.messages import Message, msg
from mam.core.models import Batch, ColumnMapping, User
from mam.core.reading import BadFile, Document, Problem, Table, matching
from mam.core.reading.kinds import squeeze
from mam.core.reading.problems import UnknownHeader
from mam.core.reading.reader import is_unknown_column
from mam.core.roles import ADMINS, require
from mam.core.superseding import standing_over

MAX_FILE_BYTES = limits.FILE_MB * limits.MB


def read_file(stream: IO[bytes]) -> bytes:
    """Just past the limit at most. Asked for that much at once, Python would reserve it all."""
    data = io.BytesIO()
    while data.tell() <= MAX_FILE_BYTES and (piece := stream.read(limits.MB)):
        data.write(piece)
    return data.getvalue()


def import_file(
    *,
    actor: User,
    name: str,
    data: bytes,
    day: date | None = None,
    vet: Callable[[Layout, date | None], None] | None = None,
    mapping: ColumnMapping | None = None,
    again: bool = False,
    reason: str = "",
    opened: Document | None = None,
    expected: str = "",
) -> Outcome:
    """Store a file, less a publisher's odd rows, or raise `BadFile` with all its faults.

    `day` is for an undated file.
    `vet` sees a new file's layout and date before anything is stored, and may refuse it.
    `mapping` is a new one for this file's headers, which is remembered if the file goes in.
    `again` imports a repeated file anew, if something that came later stands over it.
    `opened` is this file's document, if it has been parsed already.
    `expected` is the key of the layout that was asked for. A refusal says how the file differs.
    """
    require(actor, IMPORTERS)
    if len(data) > MAX_FILE_BYTES:
        raise BadFile(msg("The file is larger than %(size)s MB.", size=limits.FILE_MB))
    name = printable(name)
    document = opened or document_of(name, data, day)
    copies = Batch.objects.filter(file__sha256=hashlib.sha256(data).hexdigest()).order_by("-pk")
    live = copies.filter(voided_at=None)
    # The same bytes are a repeat, unless the sender or the file's name now gives another date.
    said = {document.day, document.day_in_name} - {None}
    of_that_day = (batch for batch in live.all() if said <= {batch.day})
    if repeat := _repeat(name, of_that_day, document, again):
        return repeat

    # Read before the transaction, which on SQLite keeps everyone else from writing.
    layout, table, mapping = _read(actor, document, mapping, expected)
    day = layout.day(table)
    if vet:
        vet(layout, day)
    with transaction.atomic():
        locks.hold(f"batch:{layout.key}")
        if repeat := _repeat(name, live.filter(day=day), document, again):
            return repeat
        report = Report()
        progress.start_stage(document.name, len(table), storing=True)
        if document.member:
            names = ", ".join(one.name for one in (document.member, *document.member.others))
            report.additions.add(msg("Read from the archive: %(name)s", name=names))
        for warning in _doubts(copies.first(), day):
            report.warnings.add(warning)
        with open_batch(
            actor=actor, kind=layout.key, name=document.name, data=data, day=day, reason=reason
        ) as batch:
            _store(layout, batch, table, report)
            if mapping:
                _note_mapping(actor, mapping, batch, report)
    return Outcome(name, batch, report=report, first_day=layout.first_day(table))


def import_again(*, actor: User, batch: Batch, reason: str) -> Outcome:
    """Make a file that was voided or superseded count again, as a new batch of the same bytes."""
    require(actor, keepers_of(batch.kind))
    require_reason(reason)
    if cause := against_importing_again(batch):
        raise Refused(cause)
    assert batch.file
    with storage.failures():
        data = batch.file.read()
    outcome = import_file(
        actor=actor, name=batch.name, data=data, day=batch.day, again=True, reason=reason
    )
    if outcome.repeated:
        raise Refused(outcome.summary)
    return outcome


def against_importing_again(batch: Batch) -> Message | None:
    if not batch.file or batch.file.disposed_at:
        return msg("No file is kept for it, so it must be entered or sent again.")
    if not (batch.voided_at or standing_over(batch)):
        return msg("Nothing stands over %(name)s.", name=batch.name)
    return None


def _read(
    actor: User, document: Document, proposed: ColumnMapping | None, expected: str
) -> tuple[Layout, Table, ColumnMapping | None]:
    packed = document.member or document.is_workbook
    progress.start_stage(document.name, 0 if packed else document.data.count(b"\n"))
    layout = mapping = None
    try:
        layout, mapped, mapping = mappings.interpret(document, proposed)
        _require_keeper(actor, layout)
        table = layout.read(mapped)
        table.raise_problems()
    except BadFile as refusal:
        refusal.layout = layout.label if layout else ""
        refusal.mapping = mappings.note_of(mapping) if mapping else None
        if mapping or isinstance(refusal, UnknownHeader):
            refusal.mappable = matching.find_header(document) is not None
        if not mapping:
            explain_change(refusal, document, all_layouts().get(expected, layout))
        raise
    return layout, table, mapping


def _require_keeper(actor: User, layout: Layout) -> None:
    """A fault of this file, so that those sent with it still go in."""
    keepers = keepers_of(layout.key)
    if actor.has_role(keepers):
        return
    if keepers == ADMINS:
        raise BadFile(msg("Only an administrator can import people."))
    raise BadFile(msg("Only a risk analyst can import this file."))


def _note_mapping(actor: User, mapping: ColumnMapping, batch: Batch, report: Report) -> None:
    if not mapping.pk:
        mappings.mapping_remember(actor=actor, mapping=mapping)
    report.mapping = mappings.note_of(mapping)
    batch.report = report.to_json()


def _repeat(name: str, copies: Iterable[Batch], document: Document, again: bool) -> Outcome | None:
    """The outcome for a file that is already in, unless it is to be imported anew."""
    layouts = all_layouts()
    same = (b for b in copies if b.kind not in layouts or layouts[b.kind].repeats(b, document))
    if (stored := next(same, None)) is None:
        return None
    over = standing_over(stored)
    if again if over else _reads_more(layouts.get(stored.kind), stored):
        return None
    return Outcome(name, stored, repeated=True, superseded_by=over)


def _reads_more(layout: Layout | None, stored: Batch) -> bool:
    """Whether a column that was unknown when the file came in has joined its template since."""
    if not (layout and layout.template):
        return False
    return any(
        squeeze(note.values["column"]) in layout.template.by_title
        for note in Report.from_json(stored.report).warnings.kept
        if "column" in note.values and is_unknown_column(note.values.get("cause"))
    )


def _store(layout: Layout, batch: Batch, table: Table, report: Report) -> None:
    report.show(table)
    layout.store(batch, table, report)
    table.raise_problems()
    # Only now are a fund's name and its CNPJ known to be one fund.
    if layout.template and layout.template.whole:
        table.warn_across_sheets(*layout.template.whole)
    record_odd_rows(layout, batch, table, report)
    for warning in sorted(table.warnings, key=lambda warning: (warning.sheet, warning.row)):
        report.warnings.add(warning.message)
    batch.row_count, batch.report = len(table), report.to_json()


def _doubts(copy: Batch | None, day: date | None) -> Iterator[Message]:
    if copy and copy.voided_at:
        yield msg(
            "This same file was voided on %(day)s, and counts again. The reason was: %(reason)s",
            day=timezone.localdate(copy.voided_at),
            reason=copy.void_reason,
        )
    elif copy and copy.day != day:
        yield msg(
            "It has the same bytes as %(name)s of %(day)s. Check that it is not an old file.",
            name=copy.name,
            day=copy.day,
        )
    if day and day > timezone.localdate():
        yield msg("It has a date in the future, %(day)s.", day=day)


def import_many(
    *,
    actor: User,
    sources: Iterable[Source],
    day: date | None = None,
    again: bool = False,
    vet: Callable[[Layout, date | None], None] | None = None,
) -> Iterator[Outcome]:
    """Import files given in any order. A refused one does not stop the others."""
    require(actor, IMPORTERS)
    for source, opened in opened_in_turn(list(sources), lambda source: source, day):
        yield try_import(actor=actor, source=source, day=day, opened=opened, again=again, vet=vet)


def try_import(
    *,
    actor: User,
    source: Source,
    day: date | None,
    mapping: ColumnMapping | None = None,
    opened: Document | None = None,
    **options: Any,
) -> Outcome:
    """`import_file`, with a refusal as an outcome like any other."""
    name, load = source
    try:
        data = opened.data if opened else load()
        return import_file(
            actor=actor, name=name, data=data, day=day, mapping=mapping, opened=opened, **options
        )
    except NotAllowed:
        raise
    except BadFile as refusal:
        return Outcome(
            name,
            report=Report(mapping=refusal.mapping),
            problems=refusal.problems,
            refused_as=refusal.layout,
            mappable=refusal.mappable,
        )
    except Refused as refusal:
        return Outcome(name, problems=[Problem(refusal.message)])


def in_turn(files: list[T], source_of: Callable[[T], Source]) -> list[T]:
    """The order alone, for a caller that opens the files itself."""
    return [file for file, _ in opened_in_turn(files, source_of, None)]
