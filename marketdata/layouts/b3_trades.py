"""B3's over-the-counter trades: the daily bulletin's export, and the files that preceded it."""

from collections import Counter
from copy import copy
from dataclasses import replace
from datetime import time
from typing import Any

from mam.core.importing import Report, register
from mam.core.messages import msg, noop
from mam.core.parsing import fold
from mam.core.reading import Column, Day, Document, Number, Problem, Table, Template, Text
from mam.core.reading.template import Header
from marketdata.layouts.checks import ZERO
from marketdata.layouts.trade_files import (
    AMOUNT,
    CODE,
    ISIN,
    RATE,
    ByKey,
    TradeFile,
    by_key,
    subject_of,
)
from marketdata.models import Trade

B3_PRODUCTS = {"DEB": "DEBENTURE"}
_DONE = ("confirmado", "ajustado b3")
# A new issue of a bulletin drops a few trades. A file that lacks more is only a part of the day.
_FEW_TRADES, _FEW_SHARE = 10, 0.1


class _Bulletin(Template):
    """An export may start with the bulletin's date, under the same title as the trade's."""

    def headers(self, document: Document) -> list[Header]:
        return [self._with_one_date(header) for header in super().headers(document)]

    def _with_one_date(self, header: Header) -> Header:
        columns, day = list(header.columns), self.column("data")
        if columns.count(day) == 2:
            columns[columns.index(day)] = self.column("data_referencia")
        return replace(header, columns=columns)


B3 = _Bulletin(
    (
        Column("data", Day(), required=True, aliases=("Data Negocio",)),
        Column("codigo", CODE, required=True, aliases=("Codigo IF",)),
        Column("tipo", Text(20, upper=True), required=True, aliases=("Instrumento Financeiro",)),
        Column("emissor", Text(), incidental=True),
        Column("quantidade", AMOUNT, required=True, aliases=("Quantidade Negociada",)),
        Column("pu", AMOUNT, required=True, aliases=("Preco Negocio",)),
        Column(
            "volume",
            Number(minimum=0),
            required=True,
            aliases=("Volume Financeiro R$",),
            incidental=True,
        ),
        Column("taxa", RATE, aliases=("Taxa Negocio",), incidental=True),
        # The trades that B3 adjusted may have no number.
        Column(
            "id",
            Text(60),
            required=True,
            may_be_blank=True,
            aliases=("Cod. Identificador do Negocio",),
        ),
        Column("situacao", Text(), aliases=("Situacao Negocio",)),
        Column("isin", ISIN, aliases=("Cod. Isin", "Codigo ISIN"), incidental=True),
        Column("origem_negocio", Text(), incidental=True),
        Column("horario_negocio", Text(), incidental=True),
        Column("data_liquidacao", Day(), incidental=True),
        Column("data_referencia", Day(), incidental=True),
    ),
    day_column="data",
    published=True,
)


@register
class B3Trades(TradeFile):
    key = "b3_negocios"
    label = noop("B3 over-the-counter trades")
    description = noop("The day's fixed income trades, one by one. Cancelled ones do not count.")
    template = B3
    subject_column, keeps_odd_rows = "codigo", True
    publisher = Trade.Publisher.B3
    file_names = r"Negocios_?Balcao"

    def check(self, table: Table) -> None:
        # The files of 2022 have none of the three. In a later one, cancelled trades would count.
        if "situacao" not in table.present and table.present & {"isin", "data_liquidacao"}:
            cause = msg("The column %(name)s is missing.", name="Situação Negócio")
            table.problems.append(Problem(cause))
        super().check(table)
        for index in table.where("taxa", [0]):
            table.leave_blank(index, "taxa", ZERO)
        # With no number, each row is a trade of its own.
        numbers = table["id"]
        table.columns["id"] = [
            number or line for number, line in zip(numbers, table.lines, strict=True)
        ]
        for indexes in table.groups("data", "id").values():
            if cancelled := [i for i in indexes if _is_cancelled(table["situacao"][i])]:
                table.repeats.update(set(indexes) - {cancelled[-1]})
        table.require_unique("data", "id")
        table.columns["id"] = numbers
        for (status,), indexes in table.groups("situacao").items():
            if status and not _is_cancelled(status) and fold(status) not in _DONE:
                cause = msg("Trades marked “%(status)s” were taken as confirmed.", status=status)
                table.warn(indexes[0], "situacao", cause)

    def particulars(self, row: dict[str, Any]) -> dict[str, Any]:
        product = B3_PRODUCTS.get(row["tipo"], row["tipo"])
        return {
            "product": product,
            "cancelled": _is_cancelled(row["situacao"]),
            "settlement": row["data_liquidacao"],
            "time": _time_of(row["horario_negocio"]),
        }

    def to_store(
        self, trades: list[Trade], earlier: ByKey, table: Table, report: Report
    ) -> list[Trade]:
        """Also a cancelled copy of each trade that B3 no longer lists."""
        dropped = []
        for old in _dropped(trades, earlier, table, report):
            report.changes.add(
                msg("%(trade)s: no longer listed, so it stops counting.", trade=subject_of(old))
            )
            dropped.append(trade := copy(old))
            trade.batch_id, trade.row, trade.cancelled = trades[0].batch_id, None, True
        return trades + dropped


def _dropped(trades: list[Trade], earlier: ByKey, table: Table, report: Report) -> list[Trade]:
    """An export may be filtered, so a file speaks only for the days and products that it has."""
    listed, covered = by_key(trades), {(trade.day, trade.product) for trade in trades}
    unread = {row["codigo"] for _, row in table.set_aside}
    repeated = Counter(rows[0].day for key, rows in listed.items() if key in earlier)
    lacking = [
        old
        for key, rows in earlier.items()
        for old in rows
        if key not in listed and (old.day, old.product) in covered
        if not old.cancelled and old.code not in unread
    ]
    whole = set()
    for day, count in sorted(Counter(old.day for old in lacking).items()):
        if repeated[day] and count <= max(_FEW_TRADES, repeated[day] * _FEW_SHARE):
            whole.add(day)
        else:
            report.warnings.add(
                msg(
                    "It lacks trades that an earlier file has for %(day)s (%(count)s). It was "
                    "taken as a part of that day, so they still count. If they should not, void "
                    "the earlier file.",
                    day=day,
                    count=count,
                )
            )
    return [old for old in lacking if old.day in whole]


def _is_cancelled(status: str | None) -> bool:
    return "cancel" in fold(status or "")


def _time_of(text: str | None) -> time | None:
    """B3 writes midnight where it knows no time."""
    try:
        found = time.fromisoformat((text or "").zfill(8))
    except ValueError:
        return None
    return None if found == time.min or found.tzinfo else found
