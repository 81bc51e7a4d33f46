"""Storing a broker's message with what it taught, and forgetting a habit."""

import hashlib
from collections.abc import Callable, Iterator

from mam.core import audit, locks, storage
from mam.core.batches import CURRENT, form_kind, open_batch
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.importing import Report
from mam.core.importing.report import PREVIEW_ROWS, listed
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch, StoredFile, User
from mam.core.parsing import excerpt
from mam.core.reading import Document, Problem
from marketdata.broker_messages.habits import Labels
from marketdata.broker_messages.names import Habit, habits_in_force
from marketdata.broker_messages.reader import read_message
from marketdata.broker_messages.reading import Choices, Line, Reading, Role
from marketdata.models import BrokerHabit, Channel, Quote
from marketdata.quotes.pool import Pool
from marketdata.quotes.selectors import terms_by_code
from marketdata.quotes.services import QUOTES
from marketdata.quotes.storing import (
    earlier_versions,
    key_of,
    not_registered,
    outside_the_pool,
    overtaken,
    quotes_insert,
    says_the_same,
)

HABITS = form_kind("habitos", noop("Brokers' habits"))

# Adds doubts to a reading from what only a higher package knows.
Questioner = Callable[[Reading], None]


class Preview:
    """A reading, beside what is already stored."""

    def __init__(self, document: Document, choices: Choices, ask: Questioner | None = None) -> None:
        self.reading = reading = read_message(document, choices)
        if ask:
            ask(reading)
        pool, sha256 = Pool(CURRENT), hashlib.sha256(document.data).hexdigest()
        earlier = earlier_versions(reading.quotes, pool)
        original = StoredFile.objects.filter(sha256=sha256).values_list("pk", flat=True).first()
        ended = {
            key_of(new): old for old, new in overtaken(reading.quotes, earlier.values(), original)
        }
        for _, item in reading.items():
            if item.quote and (old := earlier.get(key_of(item.quote))):
                is_same = says_the_same(old, item.quote)
                item.is_stored = is_same and original is not None and old.evidence_id == original
                item.replaces = None if is_same else old
            if item.quote and not item.is_stored:
                item.replaces = ended.get(key_of(item.quote), item.replaces)
        self.new = [item.quote for _, item in reading.items() if item.quote and not item.is_stored]
        self.doubtful = sum(bool(item.quote and item.doubts) for _, item in reading.items())
        outsiders = outside_the_pool(reading.quotes, pool)
        self.notices = [*notices_of(reading), *filter(None, [outsiders])]

    @property
    def seal(self) -> str:
        """What the form posts, so that a yes covers only the quotes that were shown."""
        replaced = [item.replaces.pk for _, item in self.reading.items() if item.replaces]
        figures = [(*key_of(one), one.rate, one.pu, one.benchmark) for one in self.new]
        return audit.digest([str(figures), replaced])


def message_store(
    *, actor: User, document: Document, choices: Choices, seal: str, ask: Questioner | None = None
) -> Batch:
    """Store what a `Preview` showed. The lines that were not understood are only reported."""
    with open_batch(actor=actor, kind=QUOTES, name=document.name) as batch:
        preview = Preview(document, choices, ask)
        if not preview.new:
            raise Unchanged
        if preview.seal != seal:
            raise Refused(msg("The quotes below are not those that you saw. Check them again."))
        reading, report = preview.reading, Report()
        reading_store(batch, reading, report, storage.store(document.data), preview.new)
        for note in _left_out(reading):
            report.warnings.add(note)
        labels = Labels()
        for habit, meaning in reading.learnt.items():
            BrokerHabit.objects.create(batch=batch, meaning=meaning, **habit._asdict())
            label = labels.meaning(habit.kind, meaning)
            report.additions.add(
                msg("Remembered: “%(text)s” is %(meaning)s.", text=habit.text, meaning=label)
            )
        batch.day, batch.row_count = max(quote.day for quote in preview.new), len(preview.new)
        batch.report = report.to_json()
    return batch


def reading_store(
    batch: Batch, reading: Reading, report: Report, original: StoredFile | None, quotes: list[Quote]
) -> None:
    """Insert these quotes of the reading, with the message as their evidence."""
    locks.hold(f"batch:{QUOTES}")
    subjects, wanted = {}, set(map(key_of, quotes))
    report.columns, report.preview = ["data", "contribuidor", "codigo", "taxa", "pu"], []
    for line, item in reading.items():
        if not (quote := item.quote) or key_of(quote) not in wanted:
            continue
        part, subjects[quote.code] = line.part, item.subject
        quote.evidence, quote.evidence_name = original, batch.name
        quote.channel = Channel.EMAIL if part.sender else Channel.FILE
        sent = f"{part.sent_at:%d/%m/%Y %H:%M}" if part.sent_at else ""
        quote.reference = ", ".join(filter(None, (part.sender, sent, part.name)))[:200]
        for cause in item.doubts:
            report.warnings.add(problem_at(line, item.column, cause).message)
        if len(report.preview) < PREVIEW_ROWS:
            shown = [quote.day, quote.contributor_name, item.subject, item.rate, quote.pu]
            report.preview.append([line.number, *shown])
    for notice in notices_of(reading):
        report.warnings.add(notice)
    quotes_insert(batch, quotes, report, subjects)


def problem_at(line: Line, column: str, cause: Message) -> Problem:
    return Problem(cause, line.number, column, line.part.name)


def notices_of(reading: Reading) -> Iterator[Message]:
    yield from reading.notices
    if titles := [column.title for column in reading.columns if column.title and not column.role]:
        yield msg(
            "Columns that were not understood, and not read: %(names)s.", names=listed(titles)
        )
    terms = terms_by_code({quote.code for quote in reading.quotes if not quote.family})
    if unknown := sorted(code for code in terms if terms[code] is None):
        yield not_registered(unknown)
    for day in sorted({quote.day for quote in reading.quotes}):
        if not CURRENT.calendar(day).is_business_day(day):
            yield msg("%(day)s is not a business day.", day=day)


def _left_out(reading: Reading) -> Iterator[Message]:
    for line in reading.lines:
        if line.role is Role.DROPPED:
            cause = msg("The analyst dropped it: %(text)s", text=excerpt(line.text))
            yield problem_at(line, "", cause).message
        for item in line.items:
            if item.cause:
                yield problem_at(line, item.column, left_out(item.cause)).message


def left_out(cause: Refused) -> Message:
    return msg("Left out. %(cause)s", cause=cause.message)


def habit_forget(*, actor: User, habit: BrokerHabit, reason: str) -> Batch:
    """The quotes that were read with it stay."""
    require_reason(reason)
    with open_batch(actor=actor, kind=HABITS, name=habit.text, reason=reason) as batch:
        key = Habit(habit.contributor, habit.kind, habit.text)
        if habits_in_force().get(key) != habit:
            raise Refused(msg("This habit is already forgotten or replaced."))
        BrokerHabit.objects.create(batch=batch, **key._asdict())
        batch.row_count = 1
    return batch
