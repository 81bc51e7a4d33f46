"""B3's reference premiums (Premio.txt) and each series' volatility (DeltaOpcoes.txt)."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import parse_date
from mam.core.reading import Document, Table
from mam.core.reading.outlines import Lines
from marketdata.futures import MONTH_LETTERS
from marketdata.layouts.checks import check_days, refuse_zeros
from marketdata.layouts.line_files import read_lines, starts_like
from marketdata.models import OptionPremium, OptionVolatility
from marketdata.models.options import SeriesFigure

_SERIES = r"(?P<mercadoria>[A-Z0-9]{3})(?P<mercado>[0-9])(?P<serie>[A-Z0-9]{4})"
_SIDE = r"(?P<lado>[CV])(?P<estilo>[AE])"
_KEY = ("data", "mercadoria", "mercado", "serie")
# Their ticker has the month in which they expire, and the whole strike.
_PLAIN_TICKERS = ("DOL", "WDO", "IDI")


class _OptionFile(Layout):
    name: str
    start: str
    line: re.Pattern[str]
    model: type[SeriesFigure]
    # The column of the file's own figure, and its field.
    figure: tuple[str, str]
    subject_column, keeps_odd_rows = "codigo", True

    def fit(self, document: Document) -> tuple[int, int] | None:
        return starts_like(document, self.start)

    def read(self, document: Document) -> Table:
        table = read_lines(document, self.line, self.name)
        for column in ("data", "vencimento"):
            table.convert(column, parse_date)
            check_days(table, column)
        table.convert("mercado", int)
        table.raise_problems()
        self.complete(table)
        for index, row in table.records():
            if not row["exercicio"]:
                table.refuse(index, "exercicio", msg("Must be greater than zero."))
        refuse_zeros(table, self.figure[0])
        table.require_unique(*_KEY)
        return table

    def complete(self, table: Table) -> None:
        """Give the figures their decimals, and each row its `codigo`."""
        raise NotImplementedError

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        column, field = self.figure
        held = CURRENT.filter(self.model._default_manager.filter(day__in=set(table["data"])))
        figures = held.order_by("batch_id", "pk").values_list(*self.model.KEY, field)
        earlier = {row[:-1]: row[-1] for row in figures}

        def rows() -> Iterator[tuple[Any, ...]]:
            for _, row in table.records():
                if (key := tuple(row[name] for name in _KEY)) in earlier:
                    name = row["codigo"] or f"{row['mercadoria']} {row['serie']}"
                    new = {column: row[column]}
                    report.compare(dated(name, row["data"]), {column: earlier[key]}, new)
                side = row["lado"] == "C", row["estilo"] == "A"
                terms = row["codigo"], row["vencimento"], row["exercicio"]
                yield batch.pk, *key, *side, *terms, row[column]

        fields = ["call", "american", "ticker", "expiry", "strike", field]
        bulk.insert(self.model, ["batch", *self.model.KEY, *fields], rows())


@register
class Premiums(_OptionFile):
    key = "b3_premio"
    label = noop("B3 reference premiums")
    description = noop("Options on currencies, futures and the IDI: Premio.txt, or its archive.")
    name, model, figure = "Premio.txt", OptionPremium, ("premio", "premium")
    start = rf"[0-9]{{19}}{_SERIES}{_SIDE}[0-9]{{8}}"
    line = re.compile(
        rf"[0-9]{{11}}(?P<data>[0-9]{{8}}){_SERIES}{_SIDE}(?P<vencimento>[0-9]{{8}})"
        r"(?P<exercicio>[0-9]{15})(?P<premio>[0-9]{15})(?P<decimais>[0-9])"
    )
    outline = Lines(
        line.pattern, "0000010010120250211DOL4ZGIBCE202503050000000060000000000000000120003"
    )
    file_names = r"Premio\.txt|RE\d{6}\b"

    def complete(self, table: Table) -> None:
        for name in ("exercicio", "premio"):
            pairs = table.rows(name, "decimais")
            table.columns[name] = [Decimal(digits).scaleb(-int(n)) for digits, n in pairs]
        terms = table.rows("mercadoria", "vencimento", "lado", "exercicio")
        table.columns["codigo"] = [_ticker(*row) for row in terms]


def _ticker(commodity: str, expiry: date, side: str, strike: Decimal) -> str:
    if commodity not in _PLAIN_TICKERS or strike % 1:
        return ""
    month = f"{MONTH_LETTERS[expiry.month - 1]}{expiry:%y}"
    return f"{commodity}{month}{'C' if side == 'C' else 'P'}{int(strike):06}"


@register
class SeriesVolatilities(_OptionFile):
    key = "b3_delta_opcoes"
    label = noop("B3 option volatilities")
    description = noop("Each series' ticker and volatility: DeltaOpcoes.txt, or its archive.")
    name, model, figure = "DeltaOpcoes.txt", OptionVolatility, ("volatilidade", "volatility")
    start = rf"[0-9]{{8}}{_SERIES}[0-9]{{8}}.{{20}}{_SIDE}"
    line = re.compile(
        rf"(?P<data>[0-9]{{8}}){_SERIES}(?P<vencimento>[0-9]{{8}})(?P<codigo>.{{20}}){_SIDE}..."
        r"(?P<exercicio>[0-9]{15})(?P<volatilidade>[0-9]{19})[+-][0-9]{19}"
    )
    outline = Lines(
        line.pattern,
        f"20250211DOL4ZGIB20250305DOLH25C006000       CEN02{6_000_000:015}"
        f"{200_000_000:019}+{100_000:019}",
    )
    file_names = r"DeltaOpcoes"

    def complete(self, table: Table) -> None:
        table.convert("volatilidade", lambda digits: Decimal(digits).scaleb(-7))
        # Three decimals in every commodity, unlike Premio.txt.
        table.convert("exercicio", lambda digits: Decimal(digits).scaleb(-3))
