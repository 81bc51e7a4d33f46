"""B3's price reports: the futures' settlements, and the DI curve that they give."""

import re
from collections import Counter
from datetime import date
from functools import partial

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import BadFile, Day, Document, Number, Problem, Table, Text
from mam.core.reading.kinds import Kind, Style
from mam.core.reading.xml import xml_records
from marketdata.futures import parse_future
from marketdata.layouts.b3_curves import Point, store_curves
from marketdata.layouts.checks import check_days
from marketdata.models import Curve, Settlement

_REPORT = re.compile(rb"BizGrpTp>\s*BVBG\.(187|086)\.")
# Each field of `Settlement`, and the element that fills it.
FIELDS: dict[str, tuple[str, Kind]] = {
    "day": ("Dt", Day()),
    "ticker": ("TckrSymb", Text(20)),
    "price": ("AdjstdQt", Number()),
    "rate": ("AdjstdQtTax", Number()),
    "status": ("AdjstdQtStin", Text(4)),
    "currency": ("AdjstdQt@Ccy", Text(3)),
    "previous_price": ("PrvsAdjstdQt", Number()),
    "previous_rate": ("PrvsAdjstdQtTax", Number()),
    "previous_status": ("PrvsAdjstdQtStin", Text(4)),
}
_WORDS = ("status", "currency", "previous_status")


@register
class Settlements(Layout):
    key = "b3_ajustes"
    label = noop("B3 settlement prices")
    description = noop(
        "BVBG.187 (SPRD250203.zip) or BVBG.086: every future's settlement. The DI1 rates stand in "
        "for a PRE curve that did not come."
    )

    def fit(self, document: Document) -> tuple[int, int] | None:
        return (1, 0) if document.is_xml and _REPORT.search(document.head) else None

    def read(self, document: Document) -> Table:
        table = _futures(document)
        for name, (_, kind) in FIELDS.items():
            table.convert(name, partial(kind.read, style=Style(".")))
        check_days(table, "day")
        table.require_unique("ticker", "day")
        for index, row in table.records():
            if row["ticker"].startswith("DI1") and not -99 < (row["rate"] or 0) < 1000:
                table.refuse(
                    index, "rate", msg("%(value)s cannot be a DI rate.", value=row["rate"])
                )
        return table

    def day(self, table: Table) -> date:
        # BVBG.086 dates a few rows on the next trading day.
        return Counter(table["day"]).most_common(1)[0][0]

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        day = self.day(table)
        rows = [row for _, row in table.records() if row["day"] == day]
        earlier = CURRENT.latest(Settlement.objects.filter(day=day), "ticker")
        calendar, points = CURRENT.calendar(day), []
        for row in rows:
            row.update({name: row[name] or "" for name in _WORDS})
            if old := earlier.get(row["ticker"]):
                before = {"AdjstdQt": old.price, "AdjstdQtTax": old.rate}
                after = {"AdjstdQt": row["price"], "AdjstdQtTax": row["rate"]}
                report.compare(dated(old.ticker, day), before, after)
            future = parse_future(row["ticker"])
            if future and future.commodity == "DI1" and row["rate"] is not None:
                expiry = calendar.following(future.month)
                if (du := calendar.count(day, expiry)) > 0:
                    points.append(Point(du, (expiry - day).days, row["rate"]))
        bulk.insert(Settlement, ["batch", *FIELDS], ((batch.pk, *row.values()) for row in rows))
        if points:
            store_curves(batch, Curve.Origin.DI1, {("PRE", day): points}, report)


def _futures(document: Document) -> Table:
    """The futures that have a settlement, still as text."""
    table = Table(
        columns={name: [] for name in FIELDS},
        titles={name: element for name, (element, _) in FIELDS.items()},
        sheet_names=[""],
        sheet_starts=[0],
    )
    declared, count = "", 0
    for tag, line, values in xml_records(document, ("BizGrpDtls", "PricRpt")):
        if tag == "BizGrpDtls":
            declared = values.get("TtlNbOfMsg", "")
            continue
        count += 1
        settled = "AdjstdQt" in values or "AdjstdQtTax" in values
        if settled and parse_future(values.get("TckrSymb", "")):
            table.lines.append(line)
            for name, (element, _) in FIELDS.items():
                table[name].append(values.get(element))
            if "Dt" not in values:
                table.refuse(len(table) - 1, "day", msg("A value is required."))
    if not table:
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
