"""B3's daily list of instruments (InstrumentsConsolidatedFile): its options and futures."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from instruments import listings, registry
from instruments.models import Asset, Listing
from instruments.products.derivatives import FUTURE, FUTURE_TICKER
from instruments.products.options import LISTED_OPTION, normal_underlying
from mam.core import bulk, locks
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated, listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import BadFile, Column, Day, Integer, Number, Table, Template, Text
from mam.core.reading.kinds import Kind, Style
from mam.core.reading.sheet import Cell, text_of

_CALLS = {"CALL": True, "PUT": False}
_AMERICAN = {"AMER": True, "EURO": False}
_MARKETS = {"options on spot": Listing.ON_SPOT, "options on future": Listing.ON_A_FUTURE}
_LONGEST_TICKER = 20


@dataclass(frozen=True)
class _Expiry(Day):
    def read(self, cell: Cell, style: Style) -> Any:
        """B3 dates in 9999 what never expires."""
        return None if "9999" in text_of(cell) else super().read(cell, style)


def _needed(title: str, kind: Kind) -> Column:
    return Column(title, kind, required=True, may_be_blank=True)


TEMPLATE = Template(
    (
        Column("RptDt", Day(), required=True),
        Column("TckrSymb", Text(60, upper=True), required=True),
        _needed("Asst", Text(60, upper=True)),
        _needed("XprtnDt", _Expiry()),
        _needed("OptnTp", Text(upper=True)),
        _needed("CtrctMltplr", Number(minimum=0)),
        _needed("ExrcPric", Number()),
        _needed("OptnStyle", Text(upper=True)),
        Column("MktNm", Text()),
        Column("XprtnCd", Text(upper=True)),
        Column("TradgCcy", Text(3, upper=True)),
        Column("PricFctr", Integer(minimum=0, maximum=10**9)),
    ),
    day_column="RptDt",
    published=True,
    is_selective=True,
)


class _Terms(NamedTuple):
    """The fields of a `Listing` after its key."""

    product: str
    expiry: date
    size: Decimal | None
    currency: str
    underlying: str = ""
    call: bool | None = None
    american: bool | None = None
    strike: Decimal | None = None
    factor: int = 1
    commodity: str = ""
    market: int | None = None
    series: str = ""


@register
class B3Instruments(Layout):
    key = listings.B3_INSTRUMENTS
    label = noop("B3 instruments")
    description = noop(
        "InstrumentsConsolidatedFile: the expiry, strike, style and size of listed options and "
        "futures. What a person entered is kept."
    )
    template = TEMPLATE
    signature = re.compile(rb"(.*\n)?RptDt;TckrSymb;Asst;AsstDesc;")
    # Before terms and positions, so that their reports can tell of it.
    order = 6
    subject_column = "TckrSymb"
    file_names = r"InstrumentsConsolidated"

    def check(self, table: Table) -> None:
        table.refuse_alike("TckrSymb")
        table.raise_problems()
        rows = enumerate(table.rows("TckrSymb", "OptnTp", "XprtnDt"))
        table.keep(
            index
            for index, (ticker, side, expiry) in rows
            if side or (expiry and FUTURE_TICKER.fullmatch(ticker))
        )
        if not table:
            raise BadFile(msg("The file lists no option and no future."))
        day = self.day(table)
        for index, row in table.records():
            if row["RptDt"] != day:
                cause = msg("The rest of the file is of %(day)s.", day=day)
                table.refuse_readable([index], "RptDt", cause)
            elif row["OptnTp"]:
                _check_option(table, index, row)
        table.require_unique("TckrSymb")

    def day(self, table: Table) -> date:
        return Counter(table["RptDt"]).most_common(1)[0][0]

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        day = self.day(table)
        said = {row["TckrSymb"]: _terms(row) for _, row in table.records()}
        earlier = _standing(day)
        news = {ticker: terms for ticker, terms in said.items() if terms != earlier.get(ticker)}
        replaced = {ticker: earlier[ticker] for ticker in news.keys() & earlier.keys()}
        _insert(batch, day, news)
        _restore_after(batch, day, replaced)
        report.additions.add(
            msg(
                "Options and futures that are new or have changed: %(count)s. The rest are as "
                "B3 last listed them.",
                count=len(news),
            )
        )
        locks.hold("register")
        if typed := listings.bare_terms(Asset.objects.all()):
            registry.terms_store(batch, typed)
            note = msg(
                "Assets that now take their terms from B3 (%(count)s): %(names)s",
                count=len(typed),
                names=listed(sorted(typed)),
            )
            report.additions.add(note)
        _report_registered(day, said, replaced, report)


def _check_option(table: Table, index: int, row: dict[str, Any]) -> None:
    for title, known in (("OptnTp", _CALLS), ("OptnStyle", _AMERICAN)):
        if row[title] not in known:
            cause = msg(
                "“%(text)s” is not one of: %(options)s.",
                text=row[title] or "",
                options=", ".join(known),
            )
            table.refuse(index, title, cause)
    for title in ("Asst", "XprtnDt"):
        if row[title] is None:
            table.refuse(index, title, msg("A value is required."))
    if (row["ExrcPric"] or 0) <= 0:
        table.refuse(index, "ExrcPric", msg("Must be greater than zero."))
    if len(row["TckrSymb"]) > _LONGEST_TICKER:
        cause = msg(
            "“%(text)s” is longer than %(limit)s characters.",
            text=row["TckrSymb"],
            limit=_LONGEST_TICKER,
        )
        table.refuse(index, "TckrSymb", cause)


def _terms(row: dict[str, Any]) -> _Terms:
    shared = row["XprtnDt"], row["CtrctMltplr"] or None, row["TradgCcy"] or ""
    if not row["OptnTp"]:
        return _Terms(FUTURE, *shared)
    name, factor, series = row["Asst"], row["PricFctr"] or 1, row["XprtnCd"] or ""
    market = _MARKETS.get(fold(row["MktNm"])) if row["MktNm"] else None
    has_premium = market and len(name) == 3 and len(series) == 4
    return _Terms(
        LISTED_OPTION,
        *shared,
        # The file does not name the future, and an option's ticker starts with it.
        normal_underlying(row["TckrSymb"][:6] if market == Listing.ON_A_FUTURE else name),
        _CALLS[row["OptnTp"]],
        _AMERICAN[row["OptnStyle"]],
        row["ExrcPric"] / factor,
        factor,
        *((name, market, series) if has_premium else ()),
    )


def _standing(day: date) -> dict[str, _Terms]:
    """Of the series that have not long expired, which are all that a file lists."""
    rows = Listing.objects.filter(day__lte=day)
    live = rows.filter(expiry__gte=day.replace(day=1)).values("ticker")
    in_order = CURRENT.filter(rows.filter(ticker__in=live)).order_by("day", "batch_id", "pk")
    values = in_order.values_list("ticker", *_Terms._fields).iterator()
    return {row[0]: _Terms(*row[1:]) for row in values}


def _insert(batch: Batch, day: date, terms: dict[str, _Terms]) -> None:
    rows = ((batch.pk, day, ticker, *one) for ticker, one in terms.items())
    bulk.insert(Listing, ["batch", "day", "ticker", *_Terms._fields], rows)


def _restore_after(batch: Batch, day: date, replaced: dict[str, _Terms]) -> None:
    """A later day's file that came first stored nothing where it agreed with what stood then."""
    if not (replaced and (after := listings.files().filter(day__gt=day).first()) and after.day):
        return
    rows = CURRENT.filter(Listing.objects.filter(day=after.day))
    stored = set(rows.values_list("ticker", flat=True))
    kept = {t: old for t, old in replaced.items() if t not in stored and old.expiry >= after.day}
    _insert(batch, after.day, kept)


def _report_registered(
    day: date, said: dict[str, _Terms], replaced: dict[str, _Terms], report: Report
) -> None:
    """B3 adjusts thousands of strikes at once, so only the register's assets are named."""
    assets = Asset.objects.filter(terms__product__in=(LISTED_OPTION, FUTURE))
    for asset in assets.select_related("terms").order_by("code"):
        if not (asset.terms and asset.code in said):
            continue
        row = Listing(**said[asset.code]._asdict())
        if old := replaced.get(asset.code):
            sides = (listings.terms_of(one) for one in (Listing(**old._asdict()), row))
            report.compare(dated(asset.code, day), *sides)
        for one in listings.disagreements(asset.terms, row):
            report.warnings.add(one.message(asset.code))
