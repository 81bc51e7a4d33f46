"""B3's consolidated trade file: a session's closes and settlements in one table."""

import re

from mam.core.importing import register
from mam.core.messages import msg, noop
from mam.core.reading import BadFile, Column, Document, Table, Template, Text, read_table
from marketdata.futures import parse_future
from marketdata.layouts.settlements import FIELDS, INCIDENTAL, Settlements, is_close, is_settlement

_TITLES = {
    "day": "RptDt",
    "ticker": "TckrSymb",
    "price": "AdjstdQt",
    "rate": "AdjstdQtTax",
    "close": "LastPric",
    "average": "TradAvrgPric",
    "trades": "TradQty",
    "quantity": "FinInstrmQty",
    "volume": "NtlFinVol",
}
_CURRENCIES = {"BGI": "BRL", "CCM": "BRL", "ETH": "BRL", "ICF": "USD", "SJC": "USD"}
_STATUS = re.compile(r"Status do Arquivo:\s*(\w+)", re.IGNORECASE)


@register
class Consolidated(Settlements):
    key = "b3_consolidado"
    label = noop("B3 consolidated trades")
    description = noop("TradeInformationConsolidatedFile: closes and futures' settlements.")
    template = Template(
        (
            *(
                Column(
                    title,
                    FIELDS[name][1],
                    True,
                    may_be_blank=name not in ("day", "ticker"),
                    incidental=name in INCIDENTAL,
                )
                for name, title in _TITLES.items()
            ),
            Column("ISIN", Text(12, upper=True), incidental=True),
            *(
                Column(t, Text(), incidental=True)
                for t in ("SgmtNm", "MinPric", "MaxPric", "OscnPctg", "RefPric")
            ),
        ),
        day_column="RptDt",
        published=True,
    )
    outline = None
    file_names = r"TradeInformationConsolidated"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return self.template.fit(document)

    def read(self, document: Document) -> Table:
        status = None if document.is_workbook else _STATUS.search(document.text[:200])
        if status and status[1].lower() != "final":
            raise BadFile(msg("This is a partial file of the session. Send the final one."))
        table = read_table(document, self.template)
        table.titles = _TITLES | {"isin": "ISIN"}
        given = {name: table[title] for name, title in table.titles.items()}
        table.columns = {name: [None] * len(table) for name in FIELDS} | given
        table.incidental = INCIDENTAL | {"isin"}
        table.refuse_alike("ticker", "day")
        table.raise_problems()
        table.keep(i for i, row in table.records() if is_settlement(row) or is_close(row))
        if not table:
            raise BadFile(msg("The file has no close and no settlement."))
        table.columns["currency"] = [_currency(ticker) for ticker in table["ticker"]]
        self.check(table)
        table.raise_problems()
        self._warn_of_other_days(table)
        return table

    def _warn_of_other_days(self, table: Table) -> None:
        session = self.day(table)
        for (day,), indexes in table.groups("day").items():
            if day != session:
                cause = msg(
                    "The rows of %(day)s were left out: only the session of %(session)s was read.",
                    day=day,
                    session=session,
                )
                table.warn(indexes[0], "day", cause)


def _currency(ticker: str) -> str | None:
    """The file does not say, and commodity paper needs to know."""
    future = parse_future(ticker)
    return _CURRENCIES.get(future.commodity) if future else None
