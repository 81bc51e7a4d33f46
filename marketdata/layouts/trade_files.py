"""What every file of trades has in common."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from instruments.products import normal_code
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report
from mam.core.importing.report import dated
from mam.core.messages import Message
from mam.core.models import Batch
from mam.core.reading import Number, Table, Text
from mam.core.rounding import round_half_up
from marketdata.layouts.checks import check_days, warn_of_closed_days
from marketdata.models import Trade

# A spread, a yield or a percentage of the DI.
RATE = Number((-50, 900), percent=True)
AMOUNT = Number(positive=True)
CODE, ISIN = Text(60, upper=True), Text(12, upper=True)

ByKey = dict[Any, list[Trade]]


class TradeFile(Layout):
    publisher: Trade.Publisher
    # After the templates with which it shares columns, so that they win a tie.
    order = 60

    def check(self, table: Table) -> None:
        table.convert("codigo", normal_code)
        check_days(table)
        warn_of_closed_days(table, (rows[0] for rows in table.groups("data").values()))

    def particulars(self, row: dict[str, Any]) -> dict[str, Any]:
        """The fields of a `Trade` that this layout fills in its own way."""
        raise NotImplementedError

    def to_store(
        self, trades: list[Trade], earlier: ByKey, table: Table, report: Report
    ) -> list[Trade]:
        """Given the file's trades, and the publisher's that stand on its days."""
        return trades

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        trades = [self._trade(batch, table.lines[index], row) for index, row in table.records()]
        stored = Trade.objects.filter(publisher=self.publisher, day__range=table.span("data"))
        earlier = by_key(bulk.instances(CURRENT.filter(stored).order_by("batch_id", "pk")))
        for key, rows in by_key(trades).items():
            if old := earlier.get(key):
                report.compare(subject_of(rows[0]), figures(old), figures(rows))
        bulk.insert_objects(Trade, self.to_store(trades, earlier, table, report))

    def _trade(self, batch: Batch, line: int, row: dict[str, Any]) -> Trade:
        return bulk.unsaved(
            Trade,
            batch_id=batch.pk,
            row=line,
            publisher=self.publisher.value,
            day=row["data"],
            code=row["codigo"],
            reference=row.get("id") or "",
            issuer_name=row.get("emissor") or "",
            isin=row["isin"] or "",
            quantity=row["quantidade"],
            pu=row["pu"],
            rate=row.get("taxa"),
            volume=row.get("volume") or round_half_up(row["quantidade"] * row["pu"], 2),
            **self.particulars(row),
        )


def subject_of(trade: Trade) -> Message:
    return dated(f"{trade.code} {trade.reference}".strip(), trade.day)


def by_key(trades: Iterable[Trade]) -> ByKey:
    """Each key's rows in the last batch that has it."""
    found: ByKey = defaultdict(list)
    for trade in trades:
        rows = found[attrgetter(*Trade.KEY)(trade)]
        if rows and rows[0].batch_id != trade.batch_id:
            rows.clear()
        rows.append(trade)
    return found


def figures(trades: list[Trade]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for place, trade in enumerate(trades, start=1):
        status = "cancelado" if trade.cancelled else "confirmado"
        own = {"taxa": trade.rate, "pu": trade.pu, "volume": trade.volume, "situacao": status}
        found |= {f"{name} ({place})" if place > 1 else name: v for name, v in own.items()}
    return found
