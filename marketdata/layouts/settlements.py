"""B3's price reports: the futures' settlements, the DI curve that they give, and closes."""

import re
from collections import Counter
from datetime import date
from functools import partial
from typing import Any

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import BadFile, Day, Document, Integer, Number, Problem, Table, Text
from mam.core.reading.kinds import Kind, Style
from mam.core.reading.outlines import Elements, Outline
from mam.core.reading.xml import xml_records
from marketdata.futures import parse_future
from marketdata.layouts.b3_curves import Point, store_curves
from marketdata.layouts.checks import ZERO, check_days, is_bridged, lacks_vertices, too_few_vertices
from marketdata.layouts.session_closes import market_of, store_closes
from marketdata.models import Curve, Settlement

_REPORT = re.compile(rb"BizGrpTp>\s*BVBG\.(187|086)\.")
# Each field of `Settlement`, and the element that fills it.
_SETTLED: dict[str, tuple[str, Kind]] = {
    "day": ("Dt", Day()),
    "ticker": ("TckrSymb", Text(20)),
    "price": ("AdjstdQt", Number()),
    "rate": ("AdjstdQtTax", Number()),
    "status": ("AdjstdQtStin", Text(4)),
    "currency": ("AdjstdQt@Ccy", Text(3)),
    "previous_price": ("PrvsAdjstdQt", Number()),
    "previous_rate": ("PrvsAdjstdQtTax", Number()),
    "previous_status": ("PrvsAdjstdQtStin", Text(4)),
    "adjustment": ("AdjstdValCtrct", Number()),
}
FIELDS = _SETTLED | {
    "close": ("LastPric", Number()),
    "average": ("TradAvrgPric", Number()),
    "bid": ("BestBidPric", Number()),
    "ask": ("BestAskPric", Number()),
    "trades": ("RglrTxsQty", Integer(minimum=0, maximum=2 * 10**9)),
    "quantity": ("FinInstrmQty", Integer(minimum=0, maximum=10**18)),
    "volume": ("NtlFinVol", Number()),
}
# Without B3's previous values and adjustment, they are worked out from the session before.
INCIDENTAL = {
    *("status", "previous_price", "previous_rate", "previous_status", "adjustment"),
    *("bid", "ask", "trades"),
}
_WORDS = ("status", "currency", "previous_status")


def is_settlement(row: dict[str, Any]) -> bool:
    settled = row["price"] is not None or row["rate"] is not None
    return settled and parse_future(row["ticker"] or "") is not None


def is_close(row: dict[str, Any]) -> bool:
    ticker = row["ticker"] or ""
    # Trades at the settlement, such as DITF27, look like shares but have no volume.
    is_traded = row["close"] and (row["volume"] or ticker.startswith("OZ"))
    return bool(is_traded and market_of(ticker)) and not is_settlement(row)


@register
class Settlements(Layout):
    key = "b3_ajustes"
    label = noop("B3 settlement prices")
    description = noop(
        "BVBG.187 (SPRD250203.zip) or BVBG.086: every future's settlement. The DI1 rates stand in "
        "for a PRE curve that did not come. BVBG.086 also has the closes of shares and options."
    )
    # Ahead of COTAHIST, whose closes say more.
    order = 45
    subject_column, keeps_odd_rows = "ticker", True
    outline: Outline | None = Elements(("BizGrpTp", "PricRpt", "TradDt", "TckrSymb", "AdjstdQt"))
    file_names = r"(SPRD|PR)\d{6}\b|BVBG\.(086|187)"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return (1, 0) if document.is_xml and _REPORT.search(document.head) else None

    def read(self, document: Document) -> Table:
        table = _instruments(document)
        for name, (_, kind) in FIELDS.items():
            table.convert(name, partial(kind.read, style=Style(".")))
        self.check(table)
        return table

    def check(self, table: Table) -> None:
        check_days(table, "day")
        for index, row in table.records():
            if is_settlement(row):
                _check_zeros(table, index, row)
            if row["ticker"].startswith("DI1") and not -99 < (row["rate"] or 0) < 1000:
                table.refuse(
                    index, "rate", msg("%(value)s cannot be a DI rate.", value=row["rate"])
                )
            if is_close(row) and row["close"] < 0:
                table.refuse(
                    index, "close", msg("%(value)s must be above zero.", value=row["close"])
                )
        table.require_unique("ticker", "day")

    def subjects_of(self, row: dict[str, Any]) -> list[str]:
        return super().subjects_of(row) + (["PRE"] if _is_di1(row["ticker"]) else [])

    def day_of_row(self, row: dict[str, Any]) -> date | None:
        return row["day"]

    def day(self, table: Table) -> date:
        # BVBG.086 dates a few rows on the next trading day.
        return Counter(table["day"]).most_common(1)[0][0]

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        day = self.day(table)
        rows = [row for _, row in table.records() if row["day"] == day]
        store_closes(batch, day, filter(is_close, rows), report)
        rows = [{name: row[name] for name in _SETTLED} for row in rows if is_settlement(row)]
        earlier = CURRENT.latest(Settlement.objects.filter(day=day), "ticker")
        calendar, points = CURRENT.calendar(day), []
        lost = len({row["ticker"] for _, row in table.set_aside if _is_di1(row["ticker"])})
        for row in rows:
            if old := earlier.get(row["ticker"]):
                before = {"AdjstdQt": old.price, "AdjstdQtTax": old.rate}
                after = {"AdjstdQt": row["price"], "AdjstdQtTax": row["rate"]}
                report.compare(dated(old.ticker, day), before, after)
                _complete(row, old)
            row.update({name: row[name] or "" for name in _WORDS})
            future = parse_future(row["ticker"])
            if future and future.commodity == "DI1" and row["rate"] is not None:
                expiry = calendar.following(future.month)
                if (du := calendar.count(day, expiry)) > 0:
                    points.append(Point(du, (expiry - day).days, row["rate"]))
        bulk.insert(Settlement, ["batch", *_SETTLED], ((batch.pk, *row.values()) for row in rows))
        if not is_bridged(lost, lost + len(points)):
            report.warnings.add(too_few_vertices("PRE", lost))
        elif points:
            store_curves(batch, Curve.Origin.DI1, {("PRE", day): points}, report)
            if lost:
                table.warnings.append(lacks_vertices("PRE", lost))


def _is_di1(ticker: str | None) -> bool:
    future = parse_future(ticker or "")
    return future is not None and future.commodity == "DI1"


def _check_zeros(table: Table, index: int, row: dict[str, Any]) -> None:
    """A DI1's rate makes a vertex, so it is never zero. Other rates may be, beside a price."""
    if row["price"] == 0 and not row["rate"]:
        table.refuse(index, "price", msg("A settlement price of zero is no settlement."))
    elif row["rate"] == 0 and (_is_di1(row["ticker"]) or row["price"] is None):
        table.refuse(index, "rate", ZERO)
    elif row["price"] == 0:
        table.leave_blank(index, "price", ZERO)
    if row["previous_price"] == 0:
        table.leave_blank(index, "previous_price", ZERO)


def _complete(row: dict[str, Any], old: Settlement) -> None:
    """A briefer report of the same session does not erase what a fuller one said."""
    for name in ("currency", "previous_price", "previous_rate", "previous_status"):
        if row[name] is None:
            row[name] = getattr(old, name)
    unchanged = (row["price"], row["previous_price"]) == (old.price, old.previous_price)
    if unchanged and row["adjustment"] is None:
        row["adjustment"] = old.adjustment


def _instruments(document: Document) -> Table:
    """The futures that have a settlement and the tickers that have a close, still as text."""
    table = Table.empty(*FIELDS, published=True)
    table.incidental = INCIDENTAL
    table.titles = {name: element for name, (element, _) in FIELDS.items()}
    declared, count = "", 0
    for tag, line, values in xml_records(document, ("BizGrpDtls", "PricRpt")):
        if tag == "BizGrpDtls":
            declared = values.get("TtlNbOfMsg", "")
            continue
        count += 1
        row = {name: values.get(element) for name, (element, _) in FIELDS.items()}
        if is_settlement(row) or is_close(row):
            table.append(line, *row.values())
            if "Dt" not in values:
                table.refuse(len(table) - 1, "day", msg("A value is required."))
    if not any(is_settlement(row) for _, row in table.records()) and not table.odd:
        raise BadFile(
            msg("The report has no future with a settlement. It may be an early release.")
        )
    if declared != str(count):
        cause = msg(
            "It announces %(declared)s instruments and has %(count)s. Check that it is complete.",
            declared=declared or "—",
            count=count,
        )
        table.warnings.append(Problem(cause))
    return table
