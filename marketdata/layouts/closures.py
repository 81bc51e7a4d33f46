"""The `bolsa_fechada` template: business days on which B3 held no session."""

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.calendars import LAST_DAY, Calendar
from mam.core.importing import Layout, Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch, Holiday
from mam.core.reading import Column, Day, Table, Template, Text
from marketdata.closures import KIND, against_closure


@register
class Closures(Layout):
    key = KIND
    label = noop("Days with the exchange shut")
    description = noop("Business days on which B3 held no session, beyond those that are built in.")
    template = Template(
        (
            Column(
                "data",
                Day(),
                required=True,
                help=noop("The day with no session."),
                example="14/08/2024",
            ),
            Column(
                "motivo",
                Text(100),
                required=True,
                help=noop("Why the exchange was shut."),
                example="Feriado municipal",
            ),
        ),
        day_column="data",
    )

    def check(self, table: Table) -> None:
        calendar, built_in = CURRENT.calendar(LAST_DAY), Calendar.national(LAST_DAY)
        for index, day in enumerate(table["data"]):
            if day and (cause := against_closure(day, calendar)):
                table.refuse(index, "data", cause)
            elif day and not built_in.is_trading_day(day):
                text = msg("The calendar already has the exchange shut on %(day)s.", day=day)
                table.warn(index, "data", text)
        table.require_unique("data")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        rows = ((batch.pk, day, name, day, True) for day, name in table.rows("data", "motivo"))
        bulk.insert(Holiday, ["batch", "day", "name", "known_from", "exchange_only"], rows)
