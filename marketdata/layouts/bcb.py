"""Banco Central's time series (SGS), as CSV or JSON."""

import re
from decimal import Decimal

from mam.core.importing import register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError
from mam.core.reading import (
    BadFile,
    Column,
    Day,
    Document,
    Number,
    Problem,
    Table,
    Template,
    read_table,
)
from mam.core.reading.json_files import json_records, json_start, json_table
from mam.core.reading.kinds import Kind, squeeze
from mam.core.reading.outlines import Titles
from mam.core.reading.problems import CUT_OFF
from mam.core.rounding import round_half_up
from marketdata.layouts.series_files import SeriesFile

SERIES = {11: "SELIC", 12: "CDI", 1178: "SELIC", 4389: "CDI", 226: "TR", 1: "PTAX"}
_PER_DAY = (11, 12)
# INPC, IGP-M, IGP-DI, INCC, IPC-Fipe and IPCA, in % a month.
_MONTHLY_CHANGES = (188, 189, 190, 192, 193, 433)
_NUMBER_IN_NAME = re.compile(r"sgs[._ -]?([0-9]{1,6})(?![0-9])", re.IGNORECASE)

_SGS = Template(
    (
        Column("data", Day(), required=True),
        Column("datafim", Day()),
        Column("valor", Number(plausible=(0, 500)), required=True),
    ),
    published=True,
)


@register
class Sgs(SeriesFile):
    key = "bcb_sgs"
    label = noop("Banco Central series (SGS)")
    description = noop(
        "Selic, CDI, TR or PTAX, as CSV or JSON. The series is only in the file's name, such as "
        "bcdata.sgs.4389.json."
    )
    outline = Titles.of(_SGS)
    file_names = r"bcdata\.sgs"

    def fit(self, document: Document) -> tuple[int, int] | None:
        if start := json_start(document):
            return (2, 0) if re.match(r'\[\s*\{\s*"(data|valor)"', start) else None
        for header in _SGS.headers(document):
            # Any table may have a date and a value. This one has nothing else.
            if not header.missing and len(header.present) == sum(map(bool, header.titles)):
                return header.fit
        return None

    def repeats(self, batch: Batch, document: Document) -> bool:
        # The Selic and CDI files can have the same bytes, so compare the series in their names.
        return _number_in(document.name) in (None, _number_in(batch.name))

    def read(self, document: Document) -> Table:
        number = _series_number(document)
        table = _read_sgs(document)
        table.columns["serie"] = [SERIES[number]] * len(table)
        if number in _PER_DAY:
            table.convert("valor", yearly_rate)
        table.refuse_alike("data")
        table.raise_problems()
        if "datafim" in table.columns and all(table["datafim"]):
            # On the 1st the TR has several periods, for anniversaries that the month before lacks.
            # Keep only the longest period of each day.
            ends = dict(sorted(table.rows("data", "datafim")))
            periods = enumerate(table.rows("data", "datafim"))
            table.keep(index for index, (day, end) in periods if end == ends[day])
        return self.as_series(table, table["serie"])


def yearly_rate(daily: Decimal) -> Decimal:
    """The yearly rate of two decimals from which Banco Central derived this daily one."""
    if 0 <= daily < 1:
        yearly = round_half_up(((1 + daily / 100) ** 252 - 1) * 100, 2)
        if round_half_up(((1 + yearly / 100) ** (Decimal(1) / 252) - 1) * 100, 6) == daily:
            return yearly
    raise ParseError(
        msg(
            "%(value)s is not the daily form of a yearly rate with two decimals. Check the "
            "series in the file's name: 11 and 12 are daily, 1178 and 4389 yearly.",
            value=daily,
        )
    )


def _number_in(name: str) -> int | None:
    return int(found[1]) if (found := _NUMBER_IN_NAME.search(name)) else None


def _series_number(document: Document) -> int:
    number = _number_in(f"{document.member.name if document.member else ''} {document.name}")
    if number is None:
        cause = msg(
            "Nothing says which series this is. Name a Banco Central file like "
            "bcdata.sgs.4389.csv, or add the column serie of the indices template."
        )
    elif number in _MONTHLY_CHANGES:
        cause = msg(
            "Series %(number)s has rounded monthly changes, which give no exact index number. "
            "Use IBGE's table 1737, ANBIMA's indicators or the indices template.",
            number=str(number),
        )
    elif number not in SERIES:
        cause = msg(
            "Series %(number)s is not one of %(known)s. Send others in the indices template.",
            number=str(number),
            known=", ".join(f"{known} ({name})" for known, name in SERIES.items()),
        )
    else:
        return number
    raise BadFile(cause)


def _read_sgs(document: Document) -> Table:
    if json_start(document):
        records = json_records(document)
        fields: dict[str, tuple[str, Kind]] = {
            "data": ("data", Day()),
            "valor": ("valor", Number()),
        }
        if end := next(
            (key for row in records[:1] for key in row if squeeze(key) == "datafim"), None
        ):
            fields["datafim"] = end, Day()
        return json_table(enumerate(records, start=1), fields)
    table = read_table(document, _SGS)
    if document.ends_mid_line and document.text.count('"') % 2:
        raise BadFile([Problem(CUT_OFF, table.lines[-1])])
    return table
