"""Banco Central's closing exchange rates (PTAX) from Olinda, as CSV or JSON.

No row names its currency. The dollar has a service of its own, and a parity of 1 in the other.
Any other currency is known only from the file's name.
"""

import re
from datetime import date, timedelta
from decimal import Decimal

from mam.core.batches import CURRENT
from mam.core.importing import Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, excerpt, fold, parse_date
from mam.core.reading import BadFile, Column, Document, Number, Table, Template, Text, read_table
from mam.core.reading.json_files import has_keys, json_records, json_start, json_table
from mam.core.reading.kinds import squeeze
from mam.core.reading.outlines import Titles
from marketdata.layouts.series_files import SeriesFile
from marketdata.models import IndexValue

DOLLAR = "USD"
CURRENCIES = (DOLLAR, "EUR", "GBP", "CHF", "JPY", "AUD", "CAD", "DKK", "NOK", "SEK")
_NAMES = {code.lower(): code for code in CURRENCIES} | {
    "euro": "EUR",
    "libra": "GBP",
    "franco": "CHF",
    "iene": "JPY",
    "australiano": "AUD",
    "canadense": "CAD",
}
# The other bulletins are the opening, three during the day and, long ago, the interbank close.
_CLOSING = ("fechamento", "fechamentoptax")
# A rate this far from a stored one of the same week is more likely another currency's.
_UNLIKELY_GAP, _WEEK = Decimal("0.08"), timedelta(7)

_RATE = Number(plausible=("0.005", 30), positive=True)
_TEMPLATE = Template(
    (
        Column("cotacaoCompra", _RATE, incidental=True),
        Column("cotacaoVenda", _RATE, required=True),
        Column("dataHoraCotacao", Text(), required=True),
        Column("tipoBoletim", Text()),
        Column("paridadeCompra", Number(("0.005", 900)), incidental=True),
        Column("paridadeVenda", Number(("0.005", 900))),
    ),
    published=True,
)


@register
class Ptax(SeriesFile):
    key = "bcb_ptax"
    label = noop("Banco Central PTAX")
    description = noop(
        "Closing rates from the Olinda service, as CSV or JSON. Any currency but the dollar must "
        "be in the file's name, as in ptax_EUR.csv."
    )
    outline = Titles.of(_TEMPLATE)
    file_names = r"Cotacao(Dolar|Moeda)"

    def fit(self, document: Document) -> tuple[int, int] | None:
        if json_start(document):
            return (3, 0) if has_keys(document, "cotacaoVenda") else None
        return _TEMPLATE.fit(document)

    def repeats(self, batch: Batch, document: Document) -> bool:
        """A file that was sent under the wrong currency's name may come again under the right."""
        return not (named := _named_in(document.name)) or named == _named_in(batch.name)

    def read(self, document: Document) -> Table:
        table = _bulletins(document)
        table.convert("dataHoraCotacao", _day_of_stamp)
        currency = _currency(document, table)
        _keep_closes(table, currency)
        table.columns = {
            "serie": ["PTAX" if currency == DOLLAR else f"PTAX_{currency}"] * len(table),
            "valor": table["cotacaoVenda"],
            "data": table["dataHoraCotacao"],
        }
        table.titles |= {"valor": "cotacaoVenda", "data": "dataHoraCotacao"}
        table.refuse_alike("data")
        table.raise_problems()
        table.keep({day: index for index, day in enumerate(table["data"])}.values())
        return self.as_series(table, table["serie"])

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        _warn_if_far(table)
        super().store(batch, table, report)


def _bulletins(document: Document) -> Table:
    if not json_start(document):
        return read_table(document, _TEMPLATE)
    records = json_records(document)
    columns = [column for column in _TEMPLATE.columns if not column.incidental]
    table = json_table(
        enumerate(records, start=1),
        {column.name: (column.name, column.kind) for column in columns},
        optional=[column.name for column in columns if not column.required],
    )
    table.present = {key for record in records for key in record}
    return table


def _named_in(name: str) -> set[str]:
    """`EUR_USD` and `dolar_canadense` are not the dollar."""
    named = {_NAMES[word] for word in re.findall("[a-z]+", fold(name)) if word in _NAMES}
    return named - {DOLLAR} or named


def _currency(document: Document, table: Table) -> str:
    named = _named_in(f"{document.member.name if document.member else ''} {document.name}")
    parities = set(table["paridadeVenda"]) - {None}
    is_any_currency = "tipoBoletim" in table.present or "CotacaoMoeda" in json_start(document)
    if not named and (parities == {1} or not (parities or is_any_currency)):
        return DOLLAR
    if len(named) != 1:
        raise BadFile(
            msg(
                "These bulletins do not name their currency. Put one of %(codes)s in the file's "
                "name, as in ptax_EUR.csv.",
                codes=", ".join(CURRENCIES),
            )
        )
    currency = named.pop()
    if parities and (parities == {1}) != (currency == DOLLAR):
        raise BadFile(
            msg(
                "The file's name says %(currency)s, but its parity to the dollar is %(parity)s. "
                "Correct the name.",
                currency=currency,
                parity=max(parities, key=lambda parity: abs(parity - 1)),
            )
        )
    return currency


def _keep_closes(table: Table, currency: str) -> None:
    """The dollar's own service has closes only, and no `tipoBoletim`."""
    if currency == DOLLAR and table.present.isdisjoint(("tipoBoletim", "paridadeVenda")):
        return
    kinds = [squeeze(kind or "") for kind in table["tipoBoletim"]]
    closes = [index for index, kind in enumerate(kinds) if kind in _CLOSING]
    if table.problems:
        raise BadFile(table.problems)
    if not closes:
        raise BadFile(msg("It has no closing bulletin (tipoBoletim “Fechamento”)."))
    table.keep(closes)
    table.require_rows()


def _warn_if_far(table: Table) -> None:
    index = min(range(len(table)), key=table["data"].__getitem__)
    series, day, value = (table[name][index] for name in ("serie", "data", "valor"))
    near = IndexValue.objects.filter(series=series, day__range=(day - _WEEK, day))
    known = CURRENT.filter(near).order_by("day", "batch_id").last()
    if known and abs(value - known.value) > _UNLIKELY_GAP * known.value:
        cause = msg(
            "%(series)s was %(known)s on %(day)s. If this file is of another currency, void it.",
            series=series,
            known=known.value,
            day=known.day,
        )
        table.warn(index, "valor", cause)


def _day_of_stamp(text: str) -> date:
    # A date that lost its last digit would still be a date.
    if not (found := re.match(r"\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/.]\w{1,3}[-/.]\d{4}", text)):
        raise ParseError(msg("“%(text)s” is not a date and time.", text=excerpt(text)))
    return parse_date(found[0])
