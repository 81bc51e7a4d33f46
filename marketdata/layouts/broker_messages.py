"""A broker's message or sheet that is imported with nobody to ask, and so whole or not at all."""

import re
from dataclasses import dataclass, field
from datetime import date

from mam.core.importing import Layout, Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import BadFile, Document, Problem, Table
from marketdata.broker_messages.checks import NO_BROKER, NO_DAY
from marketdata.broker_messages.parts import MAIL
from marketdata.broker_messages.reader import read_message
from marketdata.broker_messages.reading import Reading
from marketdata.broker_messages.services import left_out, problem_at, reading_store

KEY = "mensagem_corretora"
# A larger file is some other table, and is not worth reading line by line to find that out.
_LARGEST_GUESSED = 500_000


@dataclass
class _Read(Table):
    reading: Reading = field(default_factory=Reading)


@register
class BrokerMessages(Layout):
    key = KEY
    label = noop("Broker's message")
    description = noop("A broker's run as it came: text, a sheet or an e-mail saved as .eml.")
    signature: re.Pattern[bytes] = MAIL
    is_last_resort = True
    # After the registers and the pool, whose names it needs.
    order = 60

    def fit(self, document: Document) -> tuple[int, int] | None:
        """It has figures, and names a broker or gives a bid and an ask."""
        if document.member or document.is_xml or len(document.data) > _LARGEST_GUESSED:
            return None
        try:
            reading = read_message(document)
        except BadFile:
            return None
        sides = {column.role for column in reading.columns} >= {"bid", "ask"}
        return (1, 0) if reading.has_broker or (sides and any(reading.items())) else None

    def read(self, document: Document) -> Table:
        table = _Read.empty("data")
        table.reading = read_message(document)
        # What the whole message lacks is said once.
        lacking = []
        for line, item in table.reading.items():
            if item.quote:
                table.append(line.number, item.quote.day)
            elif item.cause and not item.is_fault:
                table.warnings.append(problem_at(line, item.column, left_out(item.cause)))
            elif item.cause and item.cause.message in (NO_BROKER, NO_DAY):
                lacking.append(item.cause.message)
            elif item.cause:
                table.problems.append(problem_at(line, item.column, item.cause.message))
        table.problems.extend(map(Problem, dict.fromkeys(lacking)))
        if not (table or table.problems):
            table.problems.append(Problem(msg("No quote was found in it.")))
        return table

    def first_day(self, table: Table) -> date | None:
        return min(table["data"])

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        assert isinstance(table, _Read)
        reading_store(batch, table.reading, report, batch.file, table.reading.quotes)
